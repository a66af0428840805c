"""Reads the caller's tables on Spark, once, into a checked graph."""

from __future__ import annotations

from dataclasses import dataclass, replace

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core import bad_rows
from corrclust_spark.core.bad_rows import BAD_ROW
from corrclust_spark.core.columns import (
    PairColumns,
    Record,
    pair_columns,
    vertex_columns,
)
from corrclust_spark.core.names import DST, ID, RANK, SIMILAR, SRC
from corrclust_spark.core.options import Reading
from corrclust_spark.core.summary import RunLog
from corrclust_spark.spark.graph import Graph, build_graph, is_edge, orient
from corrclust_spark.spark.ranks import VertexKeys, as_integer
from corrclust_spark.spark.read.cells import (
    Table,
    cell,
    first_failed_check,
    parse_number,
    parse_record,
    reaches_threshold,
)
from corrclust_spark.spark.read.id_type import IdType
from corrclust_spark.spark.scratch import Scratch


@dataclass(frozen=True)
class CheckedInput:
    """The graph, and what is needed to read further tables about the same records."""

    graph: Graph
    id_type: IdType
    columns: PairColumns


def drop_bad_rows(rows: DataFrame, name: str, run_log: RunLog, skip: bool | None) -> DataFrame:
    """Stored rows without FAULT; the bad ones stop the run, or are counted and dropped."""
    bad = rows.where(F.col(BAD_ROW).isNotNull()).select(BAD_ROW)
    examples = [row[0] for row in bad.take(bad_rows.EXAMPLES)]
    if not examples:
        return rows.drop(BAD_ROW)
    kinds = bad.groupBy(F.substring_index(BAD_ROW, ": ", 1)).count().collect()
    bad_rows.report_bad_rows(name, {row[0]: row[1] for row in kinds}, examples, run_log, skip)
    return rows.where(F.col(BAD_ROW).isNull()).drop(BAD_ROW)


def check_ids_are_unique(rows: DataFrame, name: str) -> None:
    """Stop unless each id has one row."""
    repeated = rows.groupBy(ID).count().where(F.col("count") > 1)
    # Sorted, it is one job on all cores; a bare `take` tries one partition first.
    if examples := repeated.orderBy(ID).take(bad_rows.EXAMPLES):
        raise bad_rows.repeated_ids_error(name, [row[ID] for row in examples])


def pair_rows(
    table: Table, columns: PairColumns, threshold: float | None, integer: bool
) -> DataFrame:
    """[src, dst, FAULT], and with a threshold [similar]."""
    table = replace(table, floats=columns.floats(table.frame.columns, table.floats))
    src, src_checks = parse_record(table, columns.src, integer)
    dst, dst_checks = parse_record(table, columns.dst, integer)
    values, checks = {SRC: src, DST: dst}, src_checks + dst_checks
    if columns.score is not None and threshold is not None:
        values[SIMILAR] = reaches_threshold(table, columns.score, threshold)
        checks.append((bad_rows.BAD_SCORE, values[SIMILAR].isNull()))
    return table.select(checks, columns.used, **values)


def _vertex_rows(table: Table, record: Record, rank: int | None, integer: bool) -> DataFrame:
    """[id, FAULT], and [rank] if the caller brings ranks."""
    value, checks = parse_record(table, record, integer)
    values = {ID: value}
    if rank is not None:
        # A DOUBLE cannot tell 64-bit ranks apart, so whole ranks break its ties.
        exact = as_integer(cell(rank).cast("string"))
        number = parse_number(table, rank)
        values[RANK] = F.struct(number.alias("number"), F.coalesce(exact, F.lit(0)).alias("whole"))
        checks.append((bad_rows.BAD_RANK, number.isNull()))
    return table.select(checks, (record.dataset, record.id, rank), **values)


def check_ids_are_listed(rows: DataFrame, listed: DataFrame, reason: str) -> DataFrame:
    """The pairs with each end's row of the vertex table, and a fault where it has none."""
    for end in (SRC, DST):
        found = listed.toDF(*(f"{end}_{name}" for name in listed.columns))
        rows = rows.join(found, F.col(end) == F.col(f"{end}_{ID}"), how="left")
    lacking = F.col(f"{SRC}_{ID}").isNull() | F.col(f"{DST}_{ID}").isNull()
    unlisted = first_failed_check([(reason, lacking)], F.concat_ws(", ", SRC, DST))
    return rows.withColumn(BAD_ROW, F.coalesce(BAD_ROW, unlisted)).drop(
        f"{SRC}_{ID}", f"{DST}_{ID}"
    )


def read_graph(
    pairs: Table,
    vertices: Table | None,
    reading: Reading,
    seed: int,
    scratch: Scratch,
    run_log: RunLog,
) -> CheckedInput:
    """Evaluate each table once, check every row, and store the graph."""
    columns = pair_columns(pairs.header, reading, run_log)
    if vertices is None and reading.rank is not None:
        raise bad_rows.ranks_without_vertices_error()
    if vertices is None and pairs.declared:
        numbered = pairs.frame.sparkSession.range(1, pairs.declared.vertices + 1)
        vertices, reading = Table(numbered, pairs.name), replace(reading, id_col=None)

    id_columns = [(pairs, columns.src.id), (pairs, columns.dst.id)]
    rank = None
    if vertices is not None:
        record, rank = vertex_columns(vertices.header, reading, columns)
        id_columns.append((vertices, record.id))
    id_type = IdType.of(id_columns, reading.id_type, columns.has_datasets)
    rows = pair_rows(pairs, columns, reading.threshold, id_type.reads_integers)
    listed, count = None, 0
    if vertices is not None:
        listed = scratch.store(_vertex_rows(vertices, record, rank, id_type.reads_integers))

    temporaries = []
    if id_type.data_type is None:
        temporaries.append(scratch.store(rows))
        id_type, (rows, *rest) = id_type.resolve(
            [*temporaries, *([] if listed is None else [listed])]
        )
        listed = rest[0] if rest else None

    keys = VertexKeys.of(seed, id_type.integer, given_ranks=rank is not None)
    run_log.given_ranks = rank is not None
    if vertices is not None and listed is not None:
        listed = drop_bad_rows(listed, vertices.name, run_log, reading.skip_bad_rows)
        listed, count = scratch.store_and_count(listed.distinct())
        if rank is not None:
            check_ids_are_unique(listed, vertices.name)
        rows = check_ids_are_listed(
            rows, scratch.hint_join(listed, count, wide=not keys.is_id), bad_rows.UNLISTED
        )

    oriented, is_bad = orient(rows, keys), F.col(BAD_ROW).isNotNull()
    stored, (total, bad, edges) = scratch.store_and_count_if(
        oriented, [is_bad, ~is_bad & is_edge(oriented)]
    )
    scratch.drop(*temporaries)
    scratch.set_graph_size(total + count)
    good = (
        drop_bad_rows(stored, pairs.name, run_log, reading.skip_bad_rows)
        if bad
        else stored.drop(BAD_ROW)
    )
    if pairs.declared:
        pairs.declared.check_rows(pairs.name, total, run_log, reading.skip_bad_rows)
    if reading.threshold is not None and total > bad and not edges:
        run_log.warn(bad_rows.no_similar_pair_warning(reading.threshold))
    return CheckedInput(build_graph(good, edges, listed, keys, scratch), id_type, columns)
