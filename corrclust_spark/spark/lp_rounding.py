"""Rounds a table of distances to a graph, on Spark. `core/objective/lp_rounding.py` has the rule."""

from __future__ import annotations

from dataclasses import replace

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import DST, EARLIER, ID, KEY, LATER, SRC
from corrclust_spark.core.objective import lp_rounding
from corrclust_spark.core.objective.lp_rounding import X
from corrclust_spark.core.options.reading import ReadOptions
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.spark.graph import Graph, ends, loops
from corrclust_spark.spark.ranks import rank_of, seeded_hash
from corrclust_spark.spark.read.cells import parse_number, parse_record
from corrclust_spark.spark.read.checks import check_ids_are_listed, drop_bad_rows
from corrclust_spark.spark.read.graph import CheckedInput
from corrclust_spark.spark.read.table import Table
from corrclust_spark.spark.runtime.scratch import Scratch

DRAW = "draw"


def _distances(table: Table, checked: CheckedInput, read_options: ReadOptions) -> DataFrame:
    """Parse the table into [src, dst, x, BAD_ROW]."""
    columns = lp_rounding.distance_columns(table.header, read_options, checked.columns)
    assert columns.score is not None
    src, src_checks = parse_record(table, columns.src, checked.id_type.reads_integers)
    dst, dst_checks = parse_record(table, columns.dst, checked.id_type.reads_integers)
    x = parse_number(table, columns.score)
    unusable = x.isNull() | ~x.between(-lp_rounding.SLACK, 1 + lp_rounding.SLACK)
    checks = [*src_checks, *dst_checks, (lp_rounding.BAD_DISTANCE, unusable)]
    return table.select(checks, columns.used, src=src, dst=dst, x=x)


def _draw(graph: Graph) -> Column:
    """Draw a pair's number in [0, 1), from the seed and the ranks of its ends."""
    ranks = [rank_of(F.col(end), graph.keys.seed, graph.keys.integer) for end in (SRC, DST)]
    hashed = seeded_hash(graph.keys.seed, F.least(*ranks), F.greatest(*ranks))
    return F.shiftrightunsigned(hashed, 11) / 2.0**53


def round_distances(
    table: Table,
    checked: CheckedInput,
    read_options: ReadOptions,
    scratch: Scratch,
    run_log: RunLog,
) -> Graph:
    """Draw a graph on the same vertices, whose edges follow the distances at random."""
    graph, keys = checked.graph, checked.graph.keys
    own = graph.pairs.select(ends().alias(KEY)).distinct()
    vertices, count = scratch.store_and_count(graph.with_ids(own.withColumn(ID, F.col(KEY)), ID))
    listed = scratch.shuffles.hint_join(vertices.select(ID, KEY), count, wide=not keys.is_id)
    rows = scratch.store(
        check_ids_are_listed(_distances(table, checked, read_options), listed, lp_rounding.UNKNOWN),
        large=True,
    )
    good = drop_bad_rows(rows, table.name, run_log, read_options.skip_bad_rows)

    one, other = F.col(f"{SRC}_{KEY}"), F.col(f"{DST}_{KEY}")
    earlier, later = keys.in_order(one, other)
    by_pair = good.where(one != other).groupBy(earlier.alias(EARLIER), later.alias(LATER))
    pairs = scratch.store(
        by_pair.agg(F.min(X).alias(X), F.max(X).alias("most"), F.min(_draw(graph)).alias(DRAW)),
        large=True,
    )
    for row in graph.with_ids(pairs.where(F.col(X) < F.col("most")), EARLIER, LATER).take(1):
        raise lp_rounding.conflicting_distances_error(table.name, row[EARLIER], row[LATER])

    given = graph.edges(scratch).withColumn("edge", F.lit(True))
    marked = pairs.join(given, [EARLIER, LATER], how="left")
    part = F.greatest(F.lit(0.0), (F.col(X) - lp_rounding.A) / (lp_rounding.B - lp_rounding.A))
    cutoff = F.when(F.col("edge"), part * part).otherwise(F.col(X))
    edges, edge_rows = scratch.store_and_count(
        marked.where(F.col(DRAW) >= cutoff).select(EARLIER, LATER), large=True
    )
    scratch.drop(rows, pairs)
    run_log.rounded_lp = True
    return replace(graph, pairs=edges.union(loops(vertices, F.col(KEY))), edge_rows=edge_rows)
