"""Moves for clusters that are too large for a block, made on DataFrames by their exact gain."""

from __future__ import annotations

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import (
    CLUSTER_ID,
    EARLIER,
    EARLIER_CLUSTER,
    EDGES,
    ID,
    INSIDE,
    LATER,
    SIZE,
)
from corrclust_spark.core.options import RefineOptions
from corrclust_spark.spark.blocks.cluster_graph import (
    LEFT,
    RIGHT,
    ClusterGraph,
    exceeds_block,
    join_both_ends,
)
from corrclust_spark.spark.blocks.numbered_graph import join_cluster
from corrclust_spark.spark.cost import is_inside, pairs_among
from corrclust_spark.spark.graph import ends
from corrclust_spark.spark.scratch import Scratch

GAIN, NAME = "gain", "name"


def trim_oversize_clusters(
    cluster_graph: ClusterGraph, refinement: RefineOptions, scratch: Scratch
) -> DataFrame:
    """Keep each oversize cluster, cut it to its core or dissolve it, whichever costs least.

    The core is the vertices that gain from being in the whole cluster. Returns the new members.
    """
    resolution = refinement.resolution
    large = cluster_graph.clusters.where(exceeds_block(refinement.block_edges)).select(
        CLUSTER_ID, SIZE, INSIDE
    )
    inside = cluster_graph.edges.where(is_inside()).withColumnRenamed(EARLIER_CLUSTER, CLUSTER_ID)
    inside = inside.join(large, CLUSTER_ID, how="left_semi")
    degrees = inside.select(CLUSTER_ID, ends().alias(ID)).groupBy(CLUSTER_ID, ID).count()
    attached = degrees.join(large, CLUSTER_ID, how="inner")
    core = scratch.store(
        attached.where(F.col("count") >= resolution * (F.col(SIZE) - 1)).select(ID, CLUSTER_ID)
    )
    for end in (EARLIER, LATER):
        inside = inside.join(core.select(F.col(ID).alias(end)), end, how="left_semi")
    core_edges = inside.groupBy(CLUSTER_ID).agg(F.count(F.lit(1)).alias(EDGES))
    cores = core.groupBy(CLUSTER_ID).agg(
        F.count(ID).alias("core"), cluster_graph.keys.earliest(F.col(ID)).alias(NAME)
    )
    options = large.join(cores, CLUSTER_ID, how="left").join(core_edges, CLUSTER_ID, how="left")
    whole = F.col(INSIDE) - resolution * pairs_among(F.col(SIZE))
    cut_down = F.greatest(F.col(EDGES) - resolution * pairs_among(F.col("core")), F.lit(0))
    changed = options.where(cut_down > whole).select(
        CLUSTER_ID, F.when(cut_down > 0, F.col(NAME)).alias(NAME)
    )
    staying = core.join(changed, CLUSTER_ID, how="inner").where(F.col(ID) != F.col(NAME))
    others = cluster_graph.members.join(changed, CLUSTER_ID, how="left_anti").select(ID, CLUSTER_ID)
    return others.union(staying.select(ID, NAME))


def find_large_merges(
    cluster_graph: ClusterGraph, refinement: RefineOptions, scratch: Scratch
) -> DataFrame:
    """Pair up the clusters that no block could hold together and that gain most from each other.

    Returns [id, cluster_id]: the name of a cluster, and of the one that it should join.
    """
    clusters = scratch.hint_join(
        cluster_graph.clusters.select(CLUSTER_ID, SIZE, INSIDE), cluster_graph.count
    )
    links = join_both_ends(cluster_graph.links(), clusters)
    sizes = F.col(f"{LEFT}_{SIZE}"), F.col(f"{RIGHT}_{SIZE}")
    together = F.col(EDGES) + F.col(f"{LEFT}_{INSIDE}") + F.col(f"{RIGHT}_{INSIDE}")
    gain = F.col(EDGES) - refinement.resolution * (sizes[0] * sizes[1])
    too_large = F.greatest(together, sizes[0] + sizes[1]) > refinement.block_edges
    ties = (cluster_graph.rank(end).alias(f"{end}_rank") for end in (LEFT, RIGHT))
    gains = links.where(too_large & (gain > 0)).select(gain.alias(GAIN), *ties, LEFT, RIGHT)
    offers = gains.withColumn("offer", F.struct(*gains.columns))
    offers = offers.select(ends(LEFT, RIGHT).alias(ID), "offer")
    best = offers.groupBy(ID).agg(F.max("offer").alias("offer"))
    agreed = best.groupBy("offer").agg(
        F.count(ID).alias("n"), cluster_graph.keys.earliest(F.col(ID)).alias(NAME)
    )
    both = agreed.where(F.col("n") == 2).select("offer.*", NAME)
    absorbed = F.when(F.col(LEFT) == F.col(NAME), F.col(RIGHT)).otherwise(F.col(LEFT))
    return both.select(absorbed.alias(ID), F.col(NAME).alias(CLUSTER_ID))


def apply_merges(members: DataFrame, merges: DataFrame) -> DataFrame:
    """Apply the merges of `find_large_merges` to a table of members."""
    return (
        join_cluster(members, merges, CLUSTER_ID, CLUSTER_ID).select(ID, CLUSTER_ID).union(merges)
    )
