"""The exact cost of a clustering, on Spark, without listing the pairs inside clusters."""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import (
    CLUSTER_ID,
    COPIES,
    EARLIER,
    EARLIER_CLUSTER,
    ID,
    LATER,
    LATER_CLUSTER,
    SIZE,
)
from corrclust_spark.core.objective.cost import Cost, Sizes
from corrclust_spark.spark.graph import Graph, Labels, join_cluster, without_loops
from corrclust_spark.spark.runtime.scratch import Scratch
from corrclust_spark.spark.runtime.shuffles import PIECE_ROWS

SHUFFLE_KEY = "shuffle_key"


def shuffle_key(largest: int) -> Column:
    """Give a cluster's own edges one key, so that one task sees all of a member's.

    Clusters have several keys where one could get more than PIECE_ROWS distinct edges. The key's
    last bit says that the edge is inside.
    """
    edge_hash = F.hash(EARLIER, LATER)
    pieces = min(largest**2 // 2 // PIECE_ROWS + 1, 2**31 - 1)
    cluster_hash = F.hash(EARLIER_CLUSTER, F.pmod(edge_hash, F.lit(pieces)))
    return (
        F.when(F.col(EARLIER_CLUSTER) == F.col(LATER_CLUSTER), cluster_hash.bitwiseOR(1))
        .otherwise(edge_hash.bitwiseAND(-2))
        .alias(SHUFFLE_KEY)
    )


def pairs_among(size: Column) -> Column:
    """Count the pairs in a group of this size, exactly for up to three billion members."""
    return F.shiftright(size * (size - 1), 1)


def _histogram(members: DataFrame) -> DataFrame:
    """Count the clusters by size: [size, count]. n vertices give at most √(2n) rows."""
    return members.groupBy(CLUSTER_ID).agg(F.count(F.lit(1)).alias(SIZE)).groupBy(SIZE).count()


def histogram_of(labels: DataFrame) -> dict[int, int]:
    """Give the number of clusters of each size."""
    return dict(map(tuple, _histogram(labels).collect()))


def sizes_of(labels: DataFrame) -> Sizes:
    """Count the clusters by size."""
    return Sizes.of(histogram_of(labels))


def sizes_and_cost(graph: Graph, labels: Labels, scratch: Scratch) -> tuple[Sizes, Cost]:
    """Count both in one query. Where the repeats are known, no edge is shuffled for that."""
    if labels.repeats is None:
        rows = graph.edges(scratch).withColumn(COPIES, F.lit(1))
    else:
        rows = without_loops(graph.pairs).withColumn(COPIES, F.lit(1))
        rows = rows.union(labels.repeats.withColumn(COPIES, -F.col(COPIES)))
    members = labels.frame.where(F.col(ID) != F.col(CLUSTER_ID))
    lookup = scratch.shuffles.hint_join(members, labels.vertices, graph.keys.wide)
    for end in (EARLIER, LATER):
        rows = join_cluster(rows, lookup, end, end)
    inside = F.when(F.col(EARLIER) == F.col(LATER), F.col(COPIES))
    sums = rows.agg(F.sum(COPIES).alias("edges"), F.sum(inside).alias("inside"))
    found = _histogram(members).unionByName(sums, allowMissingColumns=True).collect()

    # The vertex that names a cluster is not among its members here.
    histogram = {row[SIZE] + 1: row["count"] for row in found if row[SIZE]}
    alone = labels.vertices - sum(size * count for size, count in histogram.items())
    sizes = Sizes.of(histogram | ({1: alone} if alone else {}))
    [(edges, kept)] = ((row.edges or 0, row.inside or 0) for row in found if not row[SIZE])
    return sizes, Cost.of(edges, kept, sizes)
