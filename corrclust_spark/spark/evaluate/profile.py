"""What each cluster and each vertex looks like: sizes, edges inside and leaving, weak members."""

from __future__ import annotations

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import (
    CLUSTER_ID,
    EARLIER,
    EARLIER_CLUSTER,
    ID,
    INSIDE,
    LATER,
    LEAVING,
    SIZE,
)
from corrclust_spark.core.scores import SizeRange
from corrclust_spark.core.summary import Sizes
from corrclust_spark.spark.cost import cluster_sizes, is_inside, pairs_among, with_clusters
from corrclust_spark.spark.evaluate.inputs import Judged
from corrclust_spark.spark.graph import ends
from corrclust_spark.spark.scratch import PIECE_ROWS, Scratch

WEAKEST, DOUBT, HOME = "weakest_member", "doubt", "home"


def size_ranges(labels: DataFrame) -> tuple[Sizes, tuple[SizeRange, ...]]:
    """The totals, and the counts for the sizes 1, 2, 3 to 4, 5 to 8 and so on."""
    size = F.col(SIZE)
    bits = F.when(size == 1, 0).otherwise(F.length(F.bin(size - 1))).alias("bits")
    totals = F.count(size), F.sum(size), F.max(size), F.sum(pairs_among(size))
    rows = sorted(map(tuple, cluster_sizes(labels).groupBy(bits).agg(*totals).collect()))
    _, clusters, vertices, largest, pairs = zip((0,) * 5, *rows, strict=True)
    ranges = (SizeRange(2**bits // 2 + 1, 2**bits, count, held) for bits, count, held, *_ in rows)
    return Sizes(sum(vertices), sum(clusters), max(largest), sum(pairs)), tuple(ranges)


def degrees(judged: Judged, labels: DataFrame, sizes: Sizes, scratch: Scratch) -> DataFrame:
    """[id, cluster_id, inside, leaving]: each vertex's edges within its cluster and out of it.

    A vertex that `labels` lacks has a null cluster.
    """
    wide = any(kind == "string" for _, kind in labels.dtypes)
    lookup = scratch.lookup(labels, sizes.vertices, wide)
    # A cluster's own edges share a home, so that one task sees all of a member's. Clusters have
    # several homes where one could get more than PIECE_ROWS distinct edges. The last bit says that
    # the edge is inside.
    own = F.hash(EARLIER, LATER)
    homes = min(sizes.largest**2 // 2 // PIECE_ROWS + 1, 2**31 - 1)
    shared = F.hash(EARLIER_CLUSTER, F.pmod(own, F.lit(homes)))
    home = F.when(is_inside(), shared.bitwiseOR(1)).otherwise(own.bitwiseAND(-2)).alias(HOME)
    homed = with_clusters(judged.pairs, lookup).select(EARLIER, LATER, home)
    edges = scratch.distinct(homed, by=HOME)

    inside = F.when(F.col(EARLIER) != F.col(LATER), F.col(HOME).bitwiseAND(1) == 1)
    marked = edges.select(ends().alias(ID), inside.alias(INSIDE))
    named = labels.select(ID).union(judged.mentioned)
    by_vertex = marked.unionByName(named, allowMissingColumns=True).groupBy(ID)
    counts = by_vertex.agg(
        F.count_if(INSIDE).alias(INSIDE), F.count_if(~F.col(INSIDE)).alias(LEAVING)
    )
    return counts.join(lookup, ID, how="left").select(ID, CLUSTER_ID, INSIDE, LEAVING)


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
