"""The clusters that passes start from: an earlier run's, or any made to obey the rules."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import CLUSTER_ID, GROUP, ID, KEY, TAG
from corrclust_spark.spark.blocks.numbered_graph import NumberedGraph
from corrclust_spark.spark.graph import Graph, join_cluster, labels_of, members_of
from corrclust_spark.spark.runtime.scratch import Scratch


def previous_members(
    graph: Graph, numbered: NumberedGraph, vertices: DataFrame, previous: DataFrame
) -> DataFrame:
    """Turn earlier labels, which hold ids, into members among the keys [id] of `vertices`."""
    records = graph.with_ids(vertices.select(ID, F.col(ID).alias(KEY)), ID)
    comparable = records.withColumn(ID, F.col(ID).cast(previous.schema[ID].dataType))
    known = comparable.join(previous, ID, how="inner")
    return members_of(known.select(numbered.number(KEY), CLUSTER_ID), numbered.keys)


def obeying_rules(graph: NumberedGraph, members: DataFrame, scratch: Scratch) -> DataFrame:
    """Do as the kernel's `Rules.obeyed_by`, for clusters that need not fit in a block."""
    groups = graph.groups
    if groups is not None:
        followers = join_cluster(labels_of(groups), members, CLUSTER_ID, CLUSTER_ID)
        others = labels_of(members).join(followers, ID, how="left_anti")
        members, _ = scratch.store_with_stats(
            members_of(
                others.select(ID, CLUSTER_ID).union(followers.select(ID, CLUSTER_ID)), graph.keys
            )
        )
    if graph.tags is None:
        return members
    holders = join_cluster(graph.tags, groups, ID, GROUP).join(labels_of(members), ID, how="inner")
    firsts = holders.groupBy(CLUSTER_ID, TAG).agg(graph.keys.earliest(F.col(GROUP)).alias("first"))
    ousted = holders.join(firsts, [CLUSTER_ID, TAG], how="inner").where(
        F.col(GROUP) != F.col("first")
    )
    leaving = ousted.select(GROUP, F.lit(True).alias("leaves")).distinct()
    placed = join_cluster(members, groups, ID, GROUP).join(leaving, GROUP, how="left")
    cluster = F.when(F.col("leaves"), F.col(GROUP)).otherwise(F.col(CLUSTER_ID))
    return placed.select(ID, cluster.alias(CLUSTER_ID)).where(F.col(ID) != F.col(CLUSTER_ID))
