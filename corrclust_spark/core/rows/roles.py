"""What each kind of table is parsed into."""

from __future__ import annotations

import sys
from dataclasses import replace

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.names import (
    CLUSTER_ID,
    DST,
    FIELDS,
    ID,
    OLD_CLUSTER_ID,
    SCORE,
    SRC,
    VALUE,
)
from corrclust_spark.core.objective import lp_rounding
from corrclust_spark.core.options.reading import ReadOptions
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.rows.cells import Cells, Checked
from corrclust_spark.core.rows.role import Role
from corrclust_spark.core.rows.table import AnyTable, ColumnType, Values
from corrclust_spark.core.schema.columns import PairColumns, VertexColumns
from corrclust_spark.core.schema.label_columns import LabelColumns
from corrclust_spark.core.schema.served import served_by

# A double cannot tell 64-bit ranks apart, so whole ranks break its ties.
RANK_PARTS = ("number", "whole")


def pair_role(
    table: AnyTable, columns: PairColumns, integer: bool, skip: bool, as_weights: bool = False
) -> Role[AnyTable]:
    """Parse [src, dst] and any [score], which must be finite to serve `as_weights`.

    Of a table of keys this gives just [src], as each engine has its own form for keys.
    """
    if table.declared:
        table.declared.check_ends(table.name, columns.has_datasets)
    ends = {SRC: columns.src} if columns.keys else {SRC: columns.src, DST: columns.dst}

    def parse(cells: Cells) -> dict[str, Checked]:
        parsed = {name: cells.record(end, integer) for name, end in ends.items()}
        if columns.score is None:
            return parsed
        ops, score = table.operations, cells.score(columns.score)
        faults, reason = [ops.is_null(score)], bad_rows.BAD_SCORE
        if as_weights:
            faults.append(ops.is_outside(score, -sys.float_info.max, sys.float_info.max))
            reason = bad_rows.BAD_WEIGHT
        return parsed | {SCORE: (score, [(reason, fault) for fault in faults])}

    floats = columns.floats(table.names, table.floats)
    return Role(replace(table, floats=floats), columns.served, parse, skip)


def vertex_role(
    table: AnyTable, columns: VertexColumns, integer: bool, options: ReadOptions
) -> Role[AnyTable]:
    """Parse [id], with any `RANK_PARTS` and [value], and each field as `fields_POSITION`."""
    ops, (number, whole) = table.operations, RANK_PARTS

    def in_order(ranks: Values, are_whole: bool) -> Values:
        return ops.turned(ranks, are_whole) if options.rank_descending else ranks

    def parse(cells: Cells) -> dict[str, Checked]:
        parsed = {ID: cells.record(columns.record, integer)}
        if columns.rank is not None:
            rank, exact = cells.rank(columns.rank)
            parsed[number] = in_order(rank, False), [(bad_rows.BAD_RANK, ops.is_null(rank))]
            if exact is not None:
                parsed[whole] = in_order(exact, True), []
        if columns.value is not None:
            parsed[VALUE] = cells.value(columns.value), []
        for position in columns.fields:
            text = ops.prefix(cells.value(position), columns.field_length)
            parsed[f"{FIELDS}_{position}"] = text, []
        return parsed

    return Role(table, columns.served, parse, options.skip_bad_rows, columns.fields)


def label_role(
    table: AnyTable, columns: LabelColumns, integer: bool, cluster_type: ColumnType | None = None
) -> Role[AnyTable]:
    """Parse [id, cluster_id]. Cluster ids that go into an output must fit its `cluster_type`."""
    integer_clusters = (cluster_type or table.type_of(columns.cluster)).holds_integers
    if cluster_type is not None and cluster_type.kind == "integer" and not integer_clusters:
        raise InputError(
            f"--previous cannot derive cluster ids of the type {cluster_type.name}, which is wider "
            "than BIGINT.\nPin the ids with --id-type bigint or --id-type string (id_type=)."
        )
    words = {bad_rows.NULL_ID: bad_rows.NULL_CLUSTER, bad_rows.NOT_INTEGER: bad_rows.UNFIT_CLUSTER}

    def parse(cells: Cells) -> dict[str, Checked]:
        cluster, checks = cells.id(columns.cluster, integer_clusters)
        if cluster_type is not None and integer_clusters:
            outside = table.operations.is_outside(cluster, cluster_type.least, cluster_type.most)
            checks.append((bad_rows.NOT_INTEGER, outside))
        checks = [(words.get(reason, reason), fault) for reason, fault in checks]
        return {ID: cells.record(columns.record, integer), CLUSTER_ID: (cluster, checks)}

    return Role(table, columns.served, parse, None)


def redirect_role(table: AnyTable) -> Role[AnyTable]:
    """Parse [old_cluster_id, cluster_id], each as BIGINT or text. The second may be null."""
    ops, remedy = table.operations, "Give the redirects of an earlier result."
    old, new = (table.header.require(name, remedy) for name in (OLD_CLUSTER_ID, CLUSTER_ID))

    def parse(cells: Cells) -> dict[str, Checked]:
        source, (target, checks) = (
            cells.id(i, table.type_of(i).holds_integers) for i in (old, new)
        )
        is_given = ops.is_present(cells.at(new))
        checks = [(reason, ops.only(is_given, fault)) for reason, fault in checks]
        return {OLD_CLUSTER_ID: source, CLUSTER_ID: (target, checks)}

    return Role(table, served_by(old=old, cluster=new), parse, None)


def distance_role(
    table: AnyTable, columns: PairColumns, integer: bool, skip: bool
) -> Role[AnyTable]:
    """Parse [src, dst, x], a solution of the LP."""
    ends = pair_role(table, replace(columns, score=None), integer, skip)

    def parse(cells: Cells) -> dict[str, Checked]:
        assert columns.score is not None
        ops, x = table.operations, cells.number(columns.score)
        faults = ops.is_null(x), ops.is_outside(x, -lp_rounding.SLACK, 1 + lp_rounding.SLACK)
        checks = [(lp_rounding.BAD_DISTANCE, fault) for fault in faults]
        return {lp_rounding.X: (x, checks)}

    return replace(ends.with_columns([parse]), served=columns.served)
