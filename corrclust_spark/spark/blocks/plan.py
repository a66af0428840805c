"""Puts whole clusters into blocks of bounded size, neighbours together as far as they fit.

Each listed pair is charged to one of its clusters, and each tag to its own. A cluster's load is its
charges or its size, whichever is more. So a block has no more pairs and tags, and no more vertices,
than its load.
"""

from __future__ import annotations

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from corrclust_spark.core.names import BLOCK, CLUSTER_ID, EDGES, GROUP, INSIDE, LEAVING, LOAD, SIZE
from corrclust_spark.spark.blocks.cluster_graph import (
    LEFT,
    RIGHT,
    ClusterGraph,
    exceeds_block,
    join_both_ends,
)
from corrclust_spark.spark.cost import pairs_among
from corrclust_spark.spark.ranks import seeded_hash
from corrclust_spark.spark.scratch import Scratch

# A step joins each group that nobody wants to its closest neighbour, which about halves the groups.
STEPS = 6
TARGET, CAPACITY, AFFINITY = "target", "capacity", "affinity"
LEFT_LOAD, RIGHT_LOAD = f"{LEFT}_{LOAD}", f"{RIGHT}_{LOAD}"


def _cluster_loads(cluster_graph: ClusterGraph, limit: int, scratch: Scratch) -> DataFrame:
    """List [cluster_id, load] for the clusters that fit a block and are not isolated cliques."""
    perfect = (F.col(LEAVING) == 0) & (F.col(INSIDE) == pairs_among(F.col(SIZE)))
    clusters = cluster_graph.clusters.where(~exceeds_block(limit) & ~perfect)
    reach = scratch.hint_join(clusters.select(CLUSTER_ID, LEAVING), cluster_graph.count)
    # The end with fewer edges leaving pays, or a hub would be too heavy to share a block.
    payer = F.when(F.col(f"{LEFT}_{LEAVING}") <= F.col(f"{RIGHT}_{LEAVING}"), F.col(LEFT))
    charges = join_both_ends(cluster_graph.links(LOAD), reach).select(
        payer.otherwise(F.col(RIGHT)).alias(CLUSTER_ID), LOAD
    )
    own = clusters.select(CLUSTER_ID, LOAD, SIZE)
    by_cluster = own.unionByName(charges, allowMissingColumns=True).groupBy(CLUSTER_ID)
    return by_cluster.agg(F.greatest(F.sum(LOAD), F.max(SIZE)).alias(LOAD))


def _best_neighbour(links: DataFrame, limit: int, salt: int) -> DataFrame:
    """Find for each group the neighbour that it shares most edges with, and fits a block with.

    Returns [group, affinity, target, capacity, load], where `capacity` is the load that the
    target can still take. Noise on the affinity makes each pass cut the graph in other places.
    """
    noise = 1.5 + seeded_hash(salt, F.col(LEFT), F.col(RIGHT)) / 2.0**64
    fitting = links.where(F.col(LEFT_LOAD) + F.col(RIGHT_LOAD) <= limit)
    forth = LEFT, RIGHT, LEFT_LOAD, RIGHT_LOAD
    back = RIGHT, LEFT, RIGHT_LOAD, LEFT_LOAD
    both_ways = fitting.select(
        (F.col(EDGES) * noise).alias(AFFINITY),
        F.stack(F.lit(2), *forth, *back).alias(GROUP, TARGET, LOAD, "taken"),
    ).withColumn(CAPACITY, limit - F.col("taken"))
    best = F.max(F.struct(AFFINITY, TARGET, CAPACITY, LOAD))
    return both_ways.groupBy(GROUP).agg(best.alias("best")).select(GROUP, "best.*")


def _group_merges(best_neighbours: DataFrame, limit: int) -> DataFrame:
    """Merge groups into their best neighbours, as far as those have capacity.

    Returns [group, target, load]: each group that changes, the group that it is now in, and that
    one's load. The groups that ask to join one target are sorted in one task, on disk if need be.
    """
    requests = best_neighbours.select(F.col(TARGET).alias(GROUP), F.col(GROUP).alias("requester"))
    roles = (
        best_neighbours.unionByName(requests, allowMissingColumns=True)
        .groupBy(GROUP)
        .agg(
            *(F.max(name).alias(name) for name in (AFFINITY, TARGET, CAPACITY, LOAD, "requester")),
            F.count("requester").alias("incoming"),
        )
    )
    # No group both joins and is joined. Of two that want each other, the lower one stays.
    gives_way = (F.col("requester") == F.col(TARGET)) & (F.col(GROUP) > F.col(TARGET))
    free = roles.where((F.col("incoming") == 0) | ((F.col("incoming") == 1) & gives_way))
    queue = Window.partitionBy(TARGET).orderBy(F.desc(AFFINITY), GROUP)
    queued = free.withColumn("queued", F.sum(LOAD).over(queue))
    admitted = queued.where(F.col("queued") <= F.col(CAPACITY))
    load = limit - F.col(CAPACITY) + F.max("queued").over(Window.partitionBy(TARGET))
    loaded = admitted.select(GROUP, TARGET, load.alias(LOAD))
    return loaded.select(F.stack(F.lit(2), GROUP, TARGET).alias(GROUP), TARGET, LOAD).distinct()


def _contract(links: DataFrame, merges: DataFrame) -> DataFrame:
    """Apply the merges to the links between groups, adding up those that become parallel."""

    def end(name: str) -> Column:
        group = F.coalesce(f"{name}_{TARGET}", name).alias(GROUP)
        return F.struct(group, F.coalesce(f"{name}_new", f"{name}_{LOAD}").alias(LOAD))

    moved = join_both_ends(links, merges.withColumnRenamed(LOAD, "new"), how="left").select(
        F.least(end(LEFT), end(RIGHT)).alias(LEFT),
        F.greatest(end(LEFT), end(RIGHT)).alias(RIGHT),
        EDGES,
    )
    flat = (
        F.col(side)[part].alias(side if part == GROUP else f"{side}_{LOAD}")
        for side in (LEFT, RIGHT)
        for part in (GROUP, LOAD)
    )
    between = moved.where(F.col(LEFT) != F.col(RIGHT))
    return between.groupBy(*flat).agg(F.sum(EDGES).alias(EDGES))


def _pack_into_blocks(groups: DataFrame, total: int, limit: int, salt: int) -> DataFrame:
    """Turn [group, load] into [group, block]. Heavy groups go alone, and light ones share."""
    light, load = limit // 4, F.col(LOAD)
    bin_number = F.pmod(seeded_hash(salt, F.col(GROUP)), F.lit(total // (4 * limit) + 1))
    in_bin = Window.partitionBy("bin").orderBy(GROUP)
    ahead = F.sum(F.when(load <= light, load)).over(in_bin) - load
    shared = F.xxhash64("bin", F.floor(ahead / (limit - light)))
    block = F.when(load <= light, shared).otherwise(F.xxhash64(GROUP))
    return groups.withColumn("bin", bin_number).select(GROUP, block.alias(BLOCK))


def plan_blocks(cluster_graph: ClusterGraph, limit: int, salt: int, scratch: Scratch) -> DataFrame:
    """Give each cluster that a search could change a block, and store [cluster_id, block]."""
    loads, count = scratch.store_with_stats(_cluster_loads(cluster_graph, limit, scratch))
    links = join_both_ends(
        cluster_graph.links(EDGES).where(F.col(EDGES) > 0), scratch.hint_join(loads, count)
    )
    links = scratch.store(
        links.withColumns({end: cluster_graph.rank(end) for end in (LEFT, RIGHT)})
    )
    placed, temporaries = loads.withColumn(GROUP, cluster_graph.rank(CLUSTER_ID)), [loads]
    for step in range(STEPS):
        merges, rows = scratch.store_with_stats(
            _group_merges(_best_neighbour(links, limit, salt ^ step), limit)
        )
        temporaries.append(merges)
        if not rows:
            break
        lookup = scratch.hint_join(merges, rows)
        placed = placed.join(lookup.drop(LOAD), GROUP, how="left")
        placed = placed.select(CLUSTER_ID, LOAD, F.coalesce(TARGET, GROUP).alias(GROUP))
        if step + 1 < STEPS:
            earlier, links = links, scratch.store(_contract(links, lookup))
            scratch.drop(earlier)

    placed = scratch.store(placed)
    total = loads.agg(F.sum(LOAD)).collect()[0][0] or 0
    blocks = _pack_into_blocks(
        placed.groupBy(GROUP).agg(F.sum(LOAD).alias(LOAD)), total, limit, salt
    )
    joined = placed.join(scratch.hint_join(blocks, count), GROUP, how="inner")
    plan = scratch.store(joined.select(CLUSTER_ID, BLOCK))
    scratch.drop(links, placed, *temporaries)
    return plan
