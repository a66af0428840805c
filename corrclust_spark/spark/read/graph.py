"""Reads the caller's tables on Spark, once, into a checked graph."""

from __future__ import annotations

from dataclasses import dataclass, replace

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core import bad_rows
from corrclust_spark.core.bad_rows import BAD_ROW
from corrclust_spark.core.columns import (
    PairColumns,
    Record,
    pair_columns,
    vertex_columns,
    without_vertex_table,
)
from corrclust_spark.core.names import (
    DST,
    EARLIER,
    ID,
    KEY,
    LATER,
    RANK,
    SIMILAR,
    SRC,
)
from corrclust_spark.core.options import ReadOptions
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.spark.graph import Graph, ends, loops
from corrclust_spark.spark.mpc.stages import draw_permutation
from corrclust_spark.spark.ranks import VertexKeys, as_integer
from corrclust_spark.spark.read.cells import parse_number, parse_record, reaches_threshold
from corrclust_spark.spark.read.checks import (
    check_ids_are_listed,
    check_ids_are_unique,
    drop_bad_rows,
)
from corrclust_spark.spark.read.id_type import IdType
from corrclust_spark.spark.read.table import Table, cell
from corrclust_spark.spark.scratch import Scratch


@dataclass(frozen=True)
class CheckedInput:
    """The graph, and what is needed to read further tables about the same records."""

    graph: Graph
    id_type: IdType
    columns: PairColumns


def pair_rows(
    table: Table, columns: PairColumns, threshold: float | None, integer: bool
) -> DataFrame:
    """Parse the pairs into [src, dst, BAD_ROW], and with a threshold [similar]."""
    table = replace(table, floats=columns.floats(table.frame.columns, table.floats))
    src, src_checks = parse_record(table, columns.src, integer)
    dst, dst_checks = parse_record(table, columns.dst, integer)
    values, checks = {SRC: src, DST: dst}, src_checks + dst_checks
    if columns.score is not None and threshold is not None:
        values[SIMILAR] = reaches_threshold(table, columns.score, threshold)
        checks.append((bad_rows.BAD_SCORE, values[SIMILAR].isNull()))
    return table.select(checks, columns.used, **values)


def _vertex_rows(table: Table, record: Record, rank: int | None, integer: bool) -> DataFrame:
    """Parse the vertices into [id, BAD_ROW], and [rank] if the caller brings ranks."""
    value, checks = parse_record(table, record, integer)
    values = {ID: value}
    if rank is not None:
        # A DOUBLE cannot tell 64-bit ranks apart, so whole ranks break its ties.
        exact = as_integer(cell(rank).cast("string"))
        number = parse_number(table, rank)
        values[RANK] = F.struct(number.alias("number"), F.coalesce(exact, F.lit(0)).alias("whole"))
        checks.append((bad_rows.BAD_RANK, number.isNull()))
    return table.select(checks, (record.dataset, record.id, rank), **values)


def read_graph(
    pairs: Table,
    vertices: Table | None,
    read_options: ReadOptions,
    seed: int,
    scratch: Scratch,
    run_log: RunLog,
) -> CheckedInput:
    """Read each table once, check every row, and store the graph."""
    columns = pair_columns(pairs.header, read_options, run_log)
    if vertices is None:
        read_options = without_vertex_table(read_options)
    if vertices is None and pairs.declared:
        numbered = pairs.frame.sparkSession.range(1, pairs.declared.vertices + 1)
        vertices = Table(numbered, pairs.name)

    id_columns = [(pairs, columns.src.id), (pairs, columns.dst.id)]
    rank = None
    if vertices is not None:
        record, rank = vertex_columns(vertices.header, read_options, columns)
        id_columns.append((vertices, record.id))
    id_type = IdType.of(id_columns, read_options.id_type, columns.has_datasets)
    rows = pair_rows(pairs, columns, read_options.threshold, id_type.reads_integers)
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
        listed = drop_bad_rows(listed, vertices.name, run_log, read_options.skip_bad_rows)
        listed, count = scratch.store_and_count(listed.distinct())
        if rank is not None:
            check_ids_are_unique(listed, vertices.name)
        rows = check_ids_are_listed(
            rows, scratch.hint_join(listed, count, wide=not keys.is_id), bad_rows.UNLISTED
        )

    oriented, is_bad = draw_permutation(rows, keys), F.col(BAD_ROW).isNotNull()
    stored, (total, bad, edges) = scratch.store_and_count_if(
        oriented, [is_bad, ~is_bad & _is_edge(oriented)]
    )
    scratch.drop(*temporaries)
    scratch.set_graph_size(total + count)
    good = (
        drop_bad_rows(stored, pairs.name, run_log, read_options.skip_bad_rows)
        if bad
        else stored.drop(BAD_ROW)
    )
    if pairs.declared:
        pairs.declared.check_rows(pairs.name, total, run_log, read_options.skip_bad_rows)
    if read_options.threshold is not None and total > bad and not edges:
        run_log.warn(bad_rows.no_similar_pair_warning(read_options.threshold))
    return CheckedInput(_build_graph(good, edges, listed, keys, scratch), id_type, columns)


def _is_edge(rows: DataFrame) -> Column:
    """Test whether an oriented row joins two vertices and, if there is a threshold, reaches it."""
    apart = F.col(EARLIER) != F.col(LATER)
    return apart & F.col(SIMILAR) if SIMILAR in rows.columns else apart


def _distinct_text(ids: DataFrame) -> DataFrame:
    # Bytes skip the small first-level map of Spark's aggregation, which so many ids only miss.
    as_bytes = ids.withColumn(ID, F.col(ID).cast("binary")).distinct()
    return as_bytes.withColumn(ID, F.col(ID).cast("string"))


def _build_graph(
    rows: DataFrame, edge_rows: int, listed: DataFrame | None, keys: VertexKeys, scratch: Scratch
) -> Graph:
    """Build the graph from stored, oriented rows and any vertex table, [id] or [id, rank].

    Text ids keep their ranks as keys, unless two of them turn out to share one.
    """
    names = None
    if keys.form == "rank":
        ids = _distinct_text(rows.select(ends(SRC, DST).alias(ID))) if listed is None else listed
        names = scratch.store(ids.select(keys.key_of(F.col(ID)).alias(KEY), ID), large=True)
        groups = names.groupBy(KEY).agg(
            F.count(ID).alias("n"), F.max(F.octet_length(ID)).alias("b")
        )
        most, count, size = groups.agg(F.max("n"), F.count("n"), F.sum("b")).collect()[0]
        if not most or most == 1:
            # Each 16 bytes of text weigh as much as one more row.
            names = scratch.hint_join(names, count + (size or 0) // 16)
        else:
            scratch.drop(names)
            names, keys = None, replace(keys, form="both")
            rows = scratch.store(draw_permutation(rows.drop(EARLIER, LATER), keys), large=True)
            edge_rows = rows.where(_is_edge(rows)).count()

    pairs = rows.select(EARLIER, LATER)
    if SIMILAR in rows.columns:
        pairs = rows.where(SIMILAR).select(EARLIER, LATER)
        if listed is None:
            pairs = pairs.union(loops(rows.where(~F.col(SIMILAR)), ends()))
    if listed is not None:
        given_rank = F.col(RANK) if RANK in listed.columns else None
        pairs = pairs.union(loops(listed, keys.key_of(F.col(ID), given_rank)))
    return Graph(pairs, edge_rows, keys, names)
