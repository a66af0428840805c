"""What each kind of table is parsed into, and what happens to its bad rows."""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Generic

from corrclust_spark.core.errors import InputError, counted, printable
from corrclust_spark.core.names import CLUSTER_ID, DST, FIELDS, ID, SCORE, SRC, VALUE
from corrclust_spark.core.objective import lp_rounding
from corrclust_spark.core.reporter import warn
from corrclust_spark.core.results.figures import RowCount
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.rows.cells import Cells, Checked
from corrclust_spark.core.rows.table import AnyTable, ColumnType
from corrclust_spark.core.schema.columns import FIELD_LENGTH, PairColumns, VertexColumns
from corrclust_spark.core.schema.label_columns import LabelColumns

# A double cannot tell 64-bit ranks apart, so whole ranks break its ties.
RANK_PARTS = ("number", "whole")


@dataclass(frozen=True)
class Role(Generic[AnyTable]):
    """How a table is read. `parse` names the columns that come out, each with its checks.

    A message about a bad row quotes the `used` cells, and none of the `unquoted`. `skip` is None
    for a table whose rows may never be skipped.
    """

    table: AnyTable
    used: Sequence[int | None]
    parse: Callable[[Cells], dict[str, Checked]]
    skip: bool | None
    unquoted: Sequence[int] = ()

    def with_columns(self, more: Sequence[Callable[[Cells], dict[str, Checked]]]) -> Role[AnyTable]:
        """Parse further columns too."""

        def parse(cells: Cells) -> dict[str, Checked]:
            return {name: own for each in (self.parse, *more) for name, own in each(cells).items()}

        return replace(self, parse=parse)

    def report(self, rows: int, bad: Mapping[str, int], examples: Sequence[str]) -> RowCount:
        """Once all `rows` are read, refuse the bad ones, counted by reason, or warn of them."""
        count, name = sum(bad.values()), self.table.name
        reasons = "; ".join(f"{each:,} with {reason}" for reason, each in sorted(bad.items()))
        found = f"{name} has {counted(count, 'bad row')}: {reasons}."
        if count and not self.skip:
            shown = "".join(f"  {printable(each.partition(': ')[2])}\n" for each in examples)
            remedy = "Fix those rows, or skip them with --skip-bad-rows (skip_bad_rows=True)."
            if self.skip is None:
                remedy = "Fix those rows."
            elif count == rows > 1:
                remedy = (
                    "That is every row, so skipping them would leave nothing. Check the "
                    "delimiter, the header and the columns that were named."
                )
            raise InputError(f"{found} For example:\n{shown}{remedy}")
        if count:
            warn(f"{found} Skipped.")
        if self.table.declared:
            self.table.declared.check_rows(name, rows, bool(self.skip))
        return RowCount(rows - count, count)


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
    return Role(replace(table, floats=floats), columns.used, parse, skip)


def vertex_role(
    table: AnyTable, columns: VertexColumns, integer: bool, skip: bool
) -> Role[AnyTable]:
    """Parse [id], with any `RANK_PARTS` and [value], and each field as `fields_POSITION`."""
    ops, (number, whole) = table.operations, RANK_PARTS

    def parse(cells: Cells) -> dict[str, Checked]:
        parsed = {ID: cells.record(columns.record, integer)}
        if columns.rank is not None:
            rank = cells.number(columns.rank)
            parsed[number] = rank, [(bad_rows.BAD_RANK, ops.is_null(rank))]
            if table.type_of(columns.rank).kind != "float":
                exact = ops.parse_integer(ops.as_text(cells.at(columns.rank)))
                parsed[whole] = ops.or_else(exact, lambda: 0), []
        if columns.value is not None:
            parsed[VALUE] = cells.value(columns.value), []
        for position in columns.fields:
            parsed[f"{FIELDS}_{position}"] = ops.prefix(cells.value(position), FIELD_LENGTH), []
        return parsed

    return Role(table, columns.used, parse, skip, columns.fields)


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

    return Role(table, columns.used, parse, None)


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

    return replace(ends.with_columns([parse]), used=columns.used)
