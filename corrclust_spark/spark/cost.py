"""The exact cost of a clustering, on Spark, without listing the pairs inside clusters."""

from __future__ import annotations

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.cost import Cost, Sizes
from corrclust_spark.core.names import (
    CLUSTER_ID,
    EARLIER,
    EARLIER_CLUSTER,
    ID,
    LATER,
    LATER_CLUSTER,
    SIZE,
)


def pairs_among(size: Column) -> Column:
    """Count the pairs in a group of this size, exactly for up to three billion members."""
    return F.shiftright(size * (size - 1), 1)


def cluster_sizes(labels: DataFrame) -> DataFrame:
    """Count the members of each cluster: [cluster_id, size]."""
    return labels.groupBy(CLUSTER_ID).agg(F.count(F.lit(1)).alias(SIZE))


def sizes_of(labels: DataFrame) -> Sizes:
    """Count the clusters by size. n vertices give at most √(2n) sizes to bring to the driver."""
    histogram = cluster_sizes(labels).groupBy(SIZE).count().collect()
    return Sizes.of({row[SIZE]: row["count"] for row in histogram})


def join_end_clusters(edges: DataFrame, labels: DataFrame) -> DataFrame:
    """Add to [earlier, later] the cluster of each end: [earlier_cluster, later_cluster]."""
    for end, cluster in ((EARLIER, EARLIER_CLUSTER), (LATER, LATER_CLUSTER)):
        edges = edges.join(labels, F.col(end) == F.col(ID), how="left")
        edges = edges.drop(ID).withColumnRenamed(CLUSTER_ID, cluster)
    return edges


def is_inside() -> Column:
    """Test whether a row of `join_end_clusters` lies inside a cluster."""
    return F.col(EARLIER_CLUSTER) == F.col(LATER_CLUSTER)


def cost_of(edges: DataFrame, labels: DataFrame, sizes: Sizes) -> Cost:
    """Count the cost of these labels on these distinct edges."""
    counts = join_end_clusters(edges, labels).agg(
        F.count(F.lit(1)), F.count(F.when(is_inside(), 1))
    )
    total, inside = counts.collect()[0]
    return Cost.of(total, inside, sizes)
