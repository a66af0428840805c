"""Trims the clusters that are too large for a block, on DataFrames, by the exact gain."""

from __future__ import annotations

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import (
    CLUSTER_ID,
    EARLIER,
    EARLIER_CLUSTER,
    GROUP,
    ID,
    LATER,
    SIZE,
    WEIGHT,
)
from corrclust_spark.spark.blocks.cluster_graph import (
    ClusterGraph,
    exceeds_block,
)
from corrclust_spark.spark.blocks.members import join_cluster, labels_of
from corrclust_spark.spark.blocks.numbered_graph import NumberedGraph
from corrclust_spark.spark.cost import is_inside, pairs_among
from corrclust_spark.spark.graph import ends, without_loops
from corrclust_spark.spark.scratch import Scratch

GAIN, HOLD, NAME = "gain", "hold", "name"


def trim_oversize_clusters(
    graph: NumberedGraph, cluster_graph: ClusterGraph, limit: int, scratch: Scratch
) -> DataFrame:
    """Keep each oversize cluster, cut it to its core or dissolve it, whichever costs least.

    Its parts are its must-link groups and its other vertices. The core is the parts that gain from
    being in the whole cluster. Returns the new members.
    """
    penalty = float(graph.objective.penalty)

    def with_part(table: DataFrame, source: str, target: str) -> DataFrame:
        return join_cluster(table, graph.groups, source, target)

    large = cluster_graph.clusters.where(exceeds_block(limit)).select(CLUSTER_ID, SIZE)
    inside = cluster_graph.edges.where(is_inside()).withColumnRenamed(EARLIER_CLUSTER, CLUSTER_ID)
    inside = inside.join(large, CLUSTER_ID, how="left_semi").withColumn(WEIGHT, graph.weight)
    inside = without_loops(with_part(with_part(inside, EARLIER, EARLIER), LATER, LATER))
    holds = inside.select(ends().alias(GROUP), WEIGHT).groupBy(GROUP).agg(F.sum(WEIGHT).alias(HOLD))
    members = with_part(cluster_graph.members, ID, GROUP)
    records = with_part(labels_of(cluster_graph.members), ID, GROUP).join(
        large, CLUSTER_ID, "inner"
    )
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
    moved = members.join(moves, GROUP, how="left")
    moved = moved.select(ID, F.coalesce(NAME, CLUSTER_ID).alias(CLUSTER_ID))
    return moved.where(F.col(ID) != F.col(CLUSTER_ID))
