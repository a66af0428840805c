"""What each cluster and each vertex looks like: sizes, edges inside and leaving, weak members."""

from __future__ import annotations

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from corrclust_spark.mpc.names import (
    CLUSTER_ID,
    EARLIER,
    EARLIER_CLUSTER,
    ID,
    INSIDE,
    LATER,
    LATER_CLUSTER,
    LEAVING,
    SIZE,
)
from corrclust_spark.quality.cost import cluster_sizes, is_inside, pairs_among, with_clusters
from corrclust_spark.quality.scores import SizeRange
from corrclust_spark.summary import Sizes

WEAKEST, DOUBT = "weakest_member", "doubt"


def size_ranges(labels: DataFrame) -> tuple[Sizes, tuple[SizeRange, ...]]:
    """The totals, and the counts for the sizes 1, 2, 3 to 4, 5 to 8 and so on."""
    size = F.col(SIZE)
    bits = F.when(size == 1, 0).otherwise(F.length(F.bin(size - 1))).alias("bits")
    totals = F.count(size), F.sum(size), F.max(size), F.sum(pairs_among(size))
    rows = sorted(map(tuple, cluster_sizes(labels).groupBy(bits).agg(*totals).collect()))
    _, clusters, vertices, largest, pairs = zip((0,) * 5, *rows, strict=True)
    ranges = (SizeRange(2**bits // 2 + 1, 2**bits, count, held) for bits, count, held, *_ in rows)
    return Sizes(sum(vertices), sum(clusters), max(largest), sum(pairs)), tuple(ranges)


def degrees(pairs: DataFrame, labels: DataFrame, lookup: DataFrame) -> DataFrame:
    """[id, cluster_id, inside, leaving]: each vertex's edges within its cluster and out of it.

    `pairs` are distinct. `lookup` is `labels` with its hint for joins. A vertex that `labels` lacks
    has a null cluster.
    """
    edge = F.col(EARLIER) != F.col(LATER)
    both_ends = F.stack(F.lit(2), EARLIER, EARLIER_CLUSTER, LATER, LATER_CLUSTER)
    marked = with_clusters(pairs, lookup).select(
        both_ends.alias(ID, CLUSTER_ID),
        (edge & is_inside()).alias(INSIDE),
        (~is_inside()).alias(LEAVING),
    )
    by_vertex = marked.unionByName(labels, allowMissingColumns=True).groupBy(ID, CLUSTER_ID)
    return by_vertex.agg(*(F.count_if(name).alias(name) for name in (INSIDE, LEAVING)))


def weakness() -> list[Column]:
    """Sorts rows of `degrees`, weakest first: fewest edges inside, then most leaving."""
    return [F.col(INSIDE), (-F.col(LEAVING)).alias("pull"), F.col(ID)]


def cluster_table(vertices: DataFrame) -> DataFrame:
    """A row for each cluster, from `degrees`. docs/evaluate.md lists the columns."""
    clusters = vertices.groupBy(CLUSTER_ID).agg(
        F.count(ID).alias(SIZE),
        F.shiftright(F.sum(INSIDE), 1).alias(INSIDE),
        F.sum(LEAVING).alias(LEAVING),
        F.min(F.struct(*weakness())).alias(WEAKEST),
    )
    pairs, inside, leaving = pairs_among(F.col(SIZE)), F.col(INSIDE), F.col(LEAVING)
    shared = F.col(SIZE) > 1
    return clusters.select(
        CLUSTER_ID,
        SIZE,
        F.when(shared, inside / pairs).alias("density"),
        inside.alias("edges_inside"),
        leaving.alias("edges_leaving"),
        (pairs - inside).alias("missing_pairs"),
        F.when(shared, F.col(WEAKEST)[ID]).alias(WEAKEST),
        F.when(shared, F.col(WEAKEST)[INSIDE]).alias(f"{WEAKEST}_edges"),
        F.when(shared, 1 - inside / (pairs + leaving)).alias(DOUBT),
    )
