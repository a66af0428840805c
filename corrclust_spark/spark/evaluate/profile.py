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
    INSIDE_WEIGHT,
    LATER,
    LATER_CLUSTER,
    LEAVING,
    LEAVING_WEIGHT,
    LISTED_WEIGHT,
    SIZE,
    WEAKEST,
    WEIGHT,
)
from corrclust_spark.core.objective.cost import Sizes
from corrclust_spark.core.objective.worths import Objective
from corrclust_spark.judge.tables import CLUSTER_COLUMNS, WEIGHT_SUMS, doubt_parts
from corrclust_spark.spark.blocks.members import with_clusters
from corrclust_spark.spark.cost import pairs_among
from corrclust_spark.spark.graph import ends, joins_two
from corrclust_spark.spark.runtime.shuffles import PIECE_ROWS
from corrclust_spark.spark.weigh import Weighed

SHUFFLE_KEY = "shuffle_key"


def _shuffle_key(largest: int) -> Column:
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


def vertex_degrees(weighed: Weighed, labels: DataFrame, sizes: Sizes) -> DataFrame:
    """Count each vertex's edges within its cluster and out of it, and add up their weights.

    Returns [id, cluster_id, inside, leaving] and the `WEIGHT_SUMS`. A vertex that `labels` lacks
    has a null cluster.
    """
    scratch, wide = weighed.loaded.scratch, any(kind == "string" for _, kind in labels.dtypes)
    lookup = scratch.shuffles.hint_join(labels, sizes.vertices, wide)
    listed, named = weighed.listed, labels.select(ID)
    has_weights = weighed.weights.is_weighted
    if not has_weights:
        named = named.union(listed.where(~weighed.is_similar).select(ends().alias(ID)))
        listed = listed.where(weighed.is_similar)
    placed = with_clusters(listed, lookup, **{EARLIER: EARLIER_CLUSTER, LATER: LATER_CLUSTER})
    keyed = placed.select(EARLIER, LATER, _shuffle_key(sizes.largest), *[WEIGHT] * has_weights)
    if has_weights:
        repeats = scratch.shuffles.in_pieces(keyed, SHUFFLE_KEY).groupBy(
            EARLIER, LATER, SHUFFLE_KEY
        )
        pairs = scratch.shuffles.in_tasks(repeats.agg(F.max(WEIGHT).alias(WEIGHT)))
    else:
        pairs = scratch.shuffles.distinct(keyed, by=SHUFFLE_KEY).withColumn(WEIGHT, F.lit(1))

    within = F.when(joins_two(), F.col(SHUFFLE_KEY).bitwiseAND(1) == 1)
    marked = pairs.select(ends().alias(ID), within.alias("within"), WEIGHT)
    within = F.col("within")
    inside, leaving = within & weighed.is_similar, ~within & weighed.is_similar
    sums = {INSIDE: F.count_if(inside), LEAVING: F.count_if(leaving)}
    for name, test in ((INSIDE_WEIGHT, inside), (LISTED_WEIGHT, within), (LEAVING_WEIGHT, leaving)):
        counted = sums[LEAVING if name == LEAVING_WEIGHT else INSIDE]
        sums[name] = F.sum(F.when(test, F.col(WEIGHT)).otherwise(0)) if has_weights else counted
    by_vertex = marked.unionByName(named, allowMissingColumns=True).groupBy(ID)
    counts = by_vertex.agg(*(value.alias(name) for name, value in sums.items()))
    return counts.join(lookup, ID, how="left").select(ID, CLUSTER_ID, *sums)


def cluster_table(degrees: DataFrame, objective: Objective) -> DataFrame:
    """Sum `vertex_degrees` up to a row for each cluster. docs/evaluate.md lists the columns."""
    at_both_ends = INSIDE, INSIDE_WEIGHT, LISTED_WEIGHT
    clusters = degrees.groupBy(CLUSTER_ID).agg(
        F.count(ID).alias(SIZE),
        F.min(F.struct(INSIDE, (-F.col(LEAVING)).alias(LEAVING), ID)).alias(WEAKEST),
        *(
            F.shiftright(F.sum(name), int(name in at_both_ends)).alias(name)
            for name in (INSIDE, LEAVING, *WEIGHT_SUMS)
        ),
    )
    pairs, inside, has_pairs = pairs_among(F.col(SIZE)), F.col(INSIDE), F.col(SIZE) > 1
    right, at_stake = doubt_parts(objective, F.col, pairs)
    values = (
        F.when(has_pairs, inside / pairs),
        inside,
        F.col(LEAVING),
        pairs - inside,
        F.when(has_pairs, F.col(WEAKEST)[ID]),
        F.when(has_pairs, F.col(WEAKEST)[INSIDE]),
        F.when(has_pairs, F.when(at_stake > 0, 1 - right / at_stake).otherwise(0.0)),
    )
    named = (value.alias(name) for name, value in zip(CLUSTER_COLUMNS, values, strict=True))
    return clusters.select(CLUSTER_ID, SIZE, *named)
