"""Rounds a table of distances to a graph, on Spark. `scheme.py` has the rule."""

from __future__ import annotations

from dataclasses import replace

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core import lp_rounding as scheme
from corrclust_spark.core.lp_rounding import X
from corrclust_spark.core.names import DST, EARLIER, ID, KEY, LATER, SRC
from corrclust_spark.core.options import Reading
from corrclust_spark.core.summary import Journal
from corrclust_spark.spark.graph import Graph, ends, loops
from corrclust_spark.spark.ranks import rank_of, seeded_hash
from corrclust_spark.spark.read.cells import Table, number_of, record_of
from corrclust_spark.spark.read.graph import Intake, against, good_rows
from corrclust_spark.spark.scratch import Scratch

DRAW = "draw"


def _distances(table: Table, intake: Intake, reading: Reading) -> DataFrame:
    """[src, dst, x, FAULT]."""
    columns = scheme.distance_columns(table.header, reading, intake.columns)
    assert columns.score is not None
    src, src_checks = record_of(table, columns.src, intake.identity.reads_integers)
    dst, dst_checks = record_of(table, columns.dst, intake.identity.reads_integers)
    x = number_of(table, columns.score)
    unusable = x.isNull() | ~x.between(-scheme.SLACK, 1 + scheme.SLACK)
    checks = [*src_checks, *dst_checks, (scheme.BAD_DISTANCE, unusable)]
    return table.select(checks, columns.used, src=src, dst=dst, x=x)


def _draw(graph: Graph) -> Column:
    ranks = [rank_of(F.col(end), graph.keys.seed, graph.keys.integer) for end in (SRC, DST)]
    hashed = seeded_hash(graph.keys.seed, F.least(*ranks), F.greatest(*ranks))
    return F.shiftrightunsigned(hashed, 11) / 2.0**53


def rounded(
    table: Table, intake: Intake, reading: Reading, scratch: Scratch, journal: Journal
) -> Graph:
    """The graph on the same vertices whose edges are drawn from the distances."""
    graph, keys = intake.graph, intake.graph.keys
    own = graph.pairs.select(ends().alias(KEY)).distinct()
    vertices, count = scratch.keep_counted(graph.with_ids(own.withColumn(ID, F.col(KEY)), ID))
    listed = scratch.lookup(vertices, count, wide=not keys.is_id)
    rows = scratch.keep(
        against(_distances(table, intake, reading), listed, scheme.UNKNOWN), bulky=True
    )
    good = good_rows(rows, table.name, journal, reading.skip_bad_rows)

    one, other = F.col(f"{SRC}_{KEY}"), F.col(f"{DST}_{KEY}")
    earlier, later = keys.in_order(one, other)
    by_pair = good.where(one != other).groupBy(earlier.alias(EARLIER), later.alias(LATER))
    pairs = scratch.keep(
        by_pair.agg(F.min(X).alias(X), F.max(X).alias("most"), F.min(_draw(graph)).alias(DRAW)),
        bulky=True,
    )
    for row in graph.with_ids(pairs.where(F.col(X) < F.col("most")), EARLIER, LATER).take(1):
        raise scheme.two_distances(table.name, row[EARLIER], row[LATER])

    given = graph.edges(scratch).withColumn("edge", F.lit(True))
    marked = pairs.join(given, [EARLIER, LATER], how="left")
    part = F.greatest(F.lit(0.0), (F.col(X) - scheme.A) / (scheme.B - scheme.A))
    bar = F.when(F.col("edge"), part * part).otherwise(F.col(X))
    edges, edge_rows = scratch.keep_counted(
        marked.where(F.col(DRAW) >= bar).select(EARLIER, LATER), bulky=True
    )
    scratch.drop(rows, pairs)
    journal.rounded_lp = True
    return replace(graph, pairs=edges.union(loops(vertices, F.col(KEY))), edge_rows=edge_rows)
