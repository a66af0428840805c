"""What each cluster and each vertex looks like: sizes, edges inside and leaving, weak members."""

from __future__ import annotations

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.cost import Sizes
from corrclust_spark.core.names import (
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
from corrclust_spark.spark.cost import pairs_among
from corrclust_spark.spark.evaluate.inputs import EvaluationInput
from corrclust_spark.spark.graph import ends
from corrclust_spark.spark.scratch import Scratch
from corrclust_spark.spark.shuffles import PIECE_ROWS

WEAKEST, DOUBT, SHUFFLE_KEY = "weakest_member", "doubt", "shuffle_key"


def vertex_degrees(
    inputs: EvaluationInput, labels: DataFrame, sizes: Sizes, scratch: Scratch
) -> DataFrame:
    """Count each vertex's edges within its cluster and out of it.

    Returns [id, cluster_id, inside, leaving]. A vertex that `labels` lacks has a null cluster.
    """
    wide = any(kind == "string" for _, kind in labels.dtypes)
    lookup = scratch.shuffles.hint_join(labels, sizes.vertices, wide)
    # A cluster's own edges share a shuffle key, so that one task sees all of a member's. Clusters
    # have several keys where one could get more than PIECE_ROWS distinct edges. The key's last bit
    # says that the edge is inside.
    edge_hash = F.hash(EARLIER, LATER)
    pieces = min(sizes.largest**2 // 2 // PIECE_ROWS + 1, 2**31 - 1)
    cluster_hash = F.hash(EARLIER_CLUSTER, F.pmod(edge_hash, F.lit(pieces)))
    shuffle_key = (
        F.when(F.col(EARLIER_CLUSTER) == F.col(LATER_CLUSTER), cluster_hash.bitwiseOR(1))
        .otherwise(edge_hash.bitwiseAND(-2))
        .alias(SHUFFLE_KEY)
    )
    placed = inputs.pairs
    for end, cluster in ((EARLIER, EARLIER_CLUSTER), (LATER, LATER_CLUSTER)):
        placed = placed.join(lookup, F.col(end) == F.col(ID), how="left")
        placed = placed.drop(ID).withColumnRenamed(CLUSTER_ID, cluster)
    keyed = placed.select(EARLIER, LATER, shuffle_key)
    edges = scratch.shuffles.distinct(keyed, by=SHUFFLE_KEY)

    inside = F.when(F.col(EARLIER) != F.col(LATER), F.col(SHUFFLE_KEY).bitwiseAND(1) == 1)
    marked = edges.select(ends().alias(ID), inside.alias(INSIDE))
    named = labels.select(ID).union(inputs.mentioned)
    by_vertex = marked.unionByName(named, allowMissingColumns=True).groupBy(ID)
    counts = by_vertex.agg(
        F.count_if(INSIDE).alias(INSIDE), F.count_if(~F.col(INSIDE)).alias(LEAVING)
    )
    return counts.join(lookup, ID, how="left").select(ID, CLUSTER_ID, INSIDE, LEAVING)


def weakest_first() -> list[Column]:
    """Order rows of `vertex_degrees` by fewest edges inside, then by most edges leaving."""
    return [F.col(INSIDE), (-F.col(LEAVING)).alias("minus_leaving"), F.col(ID)]


def cluster_table(degrees: DataFrame) -> DataFrame:
    """Sum `vertex_degrees` up to a row for each cluster. docs/evaluate.md lists the columns."""
    clusters = degrees.groupBy(CLUSTER_ID).agg(
        F.count(ID).alias(SIZE),
        F.shiftright(F.sum(INSIDE), 1).alias(INSIDE),
        F.sum(LEAVING).alias(LEAVING),
        F.min(F.struct(*weakest_first())).alias(WEAKEST),
    )
    pairs, inside, leaving = pairs_among(F.col(SIZE)), F.col(INSIDE), F.col(LEAVING)
    has_pairs = F.col(SIZE) > 1
    return clusters.select(
        CLUSTER_ID,
        SIZE,
        F.when(has_pairs, inside / pairs).alias("density"),
        inside.alias("edges_inside"),
        leaving.alias("edges_leaving"),
        (pairs - inside).alias("missing_pairs"),
        F.when(has_pairs, F.col(WEAKEST)[ID]).alias(WEAKEST),
        F.when(has_pairs, F.col(WEAKEST)[INSIDE]).alias(f"{WEAKEST}_edges"),
        F.when(has_pairs, 1 - inside / (pairs + leaving)).alias(DOUBT),
    )
