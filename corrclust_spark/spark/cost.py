"""The exact cost of a clustering, on Spark, without listing the pairs inside clusters."""

from __future__ import annotations

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.cost import Cost, Sizes
from corrclust_spark.core.names import (
    CLUSTER_ID,
    COPIES,
    EARLIER,
    ID,
    LATER,
    SIZE,
)
from corrclust_spark.spark.blocks.members import join_cluster
from corrclust_spark.spark.graph import Graph, Labels, without_loops
from corrclust_spark.spark.scratch import Scratch


def pairs_among(size: Column) -> Column:
    """Count the pairs in a group of this size, exactly for up to three billion members."""
    return F.shiftright(size * (size - 1), 1)


def sizes_of(labels: DataFrame) -> Sizes:
    """Count the clusters by size. n vertices give at most √(2n) sizes to bring to the driver."""
    sizes = labels.groupBy(CLUSTER_ID).agg(F.count(F.lit(1)).alias(SIZE))
    histogram = sizes.groupBy(SIZE).count().collect()
    return Sizes.of({row[SIZE]: row["count"] for row in histogram})


def cost_of(graph: Graph, labels: Labels, sizes: Sizes, scratch: Scratch) -> Cost:
    """Count the cost of these labels. Where the repeats are known, no edge is shuffled for that."""
    if labels.repeats is None:
        rows = graph.edges(scratch).withColumn(COPIES, F.lit(1))
    else:
        rows = without_loops(graph.pairs).withColumn(COPIES, F.lit(1))
        rows = rows.union(labels.repeats.withColumn(COPIES, -F.col(COPIES)))
    members = labels.frame.where(F.col(ID) != F.col(CLUSTER_ID))
    members = scratch.shuffles.hint_join(members, sizes.vertices - sizes.clusters, graph.keys.wide)
    for end in (EARLIER, LATER):
        rows = join_cluster(rows, members, end, end)
    inside = F.when(F.col(EARLIER) == F.col(LATER), F.col(COPIES))
    edges, kept = rows.agg(F.sum(COPIES), F.sum(inside)).collect()[0]
    return Cost.of(edges or 0, kept or 0, sizes)
