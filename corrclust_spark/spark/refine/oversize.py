"""Trims the clusters that are too large for a block, on DataFrames, by the exact gain."""

from __future__ import annotations

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import (
    CLUSTER_ID,
    EARLIER,
    GROUP,
    ID,
    LATER,
    LATER_CLUSTER,
    SIZE,
    WEIGHT,
)
from corrclust_spark.spark.blocks.cluster_tables import ClusterTables, exceeds_block
from corrclust_spark.spark.blocks.members import join_cluster, labels_of
from corrclust_spark.spark.cost import pairs_among
from corrclust_spark.spark.graph import ends, without_loops
from corrclust_spark.spark.runtime.scratch import Scratch

GAIN, HOLD, NAME = "gain", "hold", "name"


def trim_oversize_clusters(tables: ClusterTables, limit: int, scratch: Scratch) -> DataFrame | None:
    """Keep each oversize cluster, cut it to its core or dissolve it, whichever costs least.

    Its parts are its must-link groups and its other vertices. The core is the parts that gain from
    being in the whole cluster. Returns the stored new members, or None if all are kept.
    """
    graph = tables.cluster_graph.graph.numbered
    penalty = float(graph.objective.penalty)

    def with_part(table: DataFrame, source: str, target: str) -> DataFrame:
        return join_cluster(table, graph.groups, source, target)

    large = tables.clusters.where(exceeds_block(limit)).select(CLUSTER_ID, SIZE)
    edges = tables.edges().join(large, CLUSTER_ID, how="left_semi")
    edges = join_cluster(edges, tables.members, LATER, LATER_CLUSTER)
    edges = inside = scratch.store(
        edges.where(F.col(CLUSTER_ID) == F.col(LATER_CLUSTER)), large=True
    )
    inside = without_loops(with_part(with_part(inside, EARLIER, EARLIER), LATER, LATER))
    holds = inside.select(ends().alias(GROUP), WEIGHT).groupBy(GROUP).agg(F.sum(WEIGHT).alias(HOLD))
    members = with_part(tables.members, ID, GROUP)
    records = with_part(labels_of(tables.members), ID, GROUP).join(large, CLUSTER_ID, "inner")
    parts = records.groupBy(CLUSTER_ID, SIZE, GROUP).count().join(holds, GROUP, how="left")
    hold, own = F.coalesce(HOLD, F.lit(0)), F.col("count")
    parts = scratch.store(
        parts.withColumn(GAIN, hold - penalty * (own * (F.col(SIZE) - own))).withColumn(HOLD, hold)
    )

    core = parts.where(F.col(GAIN) >= 0)
    for end in (EARLIER, LATER):
        inside = inside.join(core.select(F.col(GROUP).alias(end)), end, how="left_semi")
    core_weights = inside.groupBy(CLUSTER_ID).agg(F.sum(WEIGHT).alias(WEIGHT))
    pairs_between = pairs_among(F.sum(own)) - F.sum(pairs_among(own))
    wholes = parts.groupBy(CLUSTER_ID).agg(
        (F.shiftright(F.sum(HOLD), 1) - penalty * pairs_between).alias("whole")
    )
    cores = core.groupBy(CLUSTER_ID).agg(
        pairs_between.alias("pairs"), graph.keys.earliest(F.col(GROUP)).alias(NAME)
    )
    options = wholes.join(cores, CLUSTER_ID, how="left").join(core_weights, CLUSTER_ID, how="left")
    cut_down = F.greatest(F.col(WEIGHT) - penalty * F.col("pairs"), F.lit(0))
    changed = options.where(cut_down > F.col("whole")).select(
        CLUSTER_ID, F.when(cut_down > 0, F.col(NAME)).alias(NAME)
    )
    moves = parts.join(changed, CLUSTER_ID, how="inner").select(
        GROUP, F.coalesce(F.when(F.col(GAIN) >= 0, F.col(NAME)), GROUP).alias(NAME)
    )
    moves, rows = scratch.store_with_stats(moves)
    moved = members.join(moves, GROUP, how="left")
    moved = moved.select(ID, F.coalesce(NAME, CLUSTER_ID).alias(CLUSTER_ID))
    trimmed = scratch.store(moved.where(F.col(ID) != F.col(CLUSTER_ID))) if rows else None
    scratch.drop(edges, parts, moves)
    return trimmed
