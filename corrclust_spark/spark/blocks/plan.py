"""Puts whole clusters into blocks of bounded size, neighbours together as far as they fit.

Each edge is charged to one of its clusters, and a cluster weighs its charges or its size,
whichever is more. So a block has no more edges, and no more vertices, than its weight.
"""

from __future__ import annotations

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from corrclust_spark.core.names import BLOCK, CLUSTER_ID, EDGES, INSIDE, LEAVING, SIZE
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
GROUP, TARGET, WEIGHT, CAPACITY, AFFINITY = "group", "target", "weight", "capacity", "affinity"
LEFT_WEIGHT, RIGHT_WEIGHT = f"{LEFT}_{WEIGHT}", f"{RIGHT}_{WEIGHT}"


def _cluster_weights(cluster_graph: ClusterGraph, limit: int, scratch: Scratch) -> DataFrame:
    """Weigh the clusters that fit a block and are not isolated cliques: [cluster_id, weight]."""
    perfect = (F.col(LEAVING) == 0) & (F.col(INSIDE) == pairs_among(F.col(SIZE)))
    clusters = cluster_graph.clusters.where(~exceeds_block(limit) & ~perfect)
    reach = scratch.hint_join(clusters.select(CLUSTER_ID, LEAVING), cluster_graph.count)
    # The end with fewer edges leaving pays, or a hub would be too heavy to share a block.
    payer = F.when(F.col(f"{LEFT}_{LEAVING}") <= F.col(f"{RIGHT}_{LEAVING}"), F.col(LEFT))
    charges = join_both_ends(cluster_graph.links(), reach).select(
        payer.otherwise(F.col(RIGHT)).alias(CLUSTER_ID), EDGES
    )
    own = clusters.select(CLUSTER_ID, F.col(INSIDE).alias(EDGES), SIZE)
    by_cluster = own.unionByName(charges, allowMissingColumns=True).groupBy(CLUSTER_ID)
    return by_cluster.agg(F.greatest(F.sum(EDGES), F.max(SIZE)).alias(WEIGHT))


def _best_neighbour(links: DataFrame, limit: int, salt: int) -> DataFrame:
    """Find for each group the neighbour that it shares most edges with, and fits a block with.

    Returns [group, affinity, target, capacity, weight], where `capacity` is the weight that the
    target can still take. Noise on the affinity makes each pass cut the graph in other places.
    """
    noise = 1.5 + seeded_hash(salt, F.col(LEFT), F.col(RIGHT)) / 2.0**64
    fitting = links.where(F.col(LEFT_WEIGHT) + F.col(RIGHT_WEIGHT) <= limit)
    forth = LEFT, RIGHT, LEFT_WEIGHT, RIGHT_WEIGHT
    back = RIGHT, LEFT, RIGHT_WEIGHT, LEFT_WEIGHT
    both_ways = fitting.select(
        (F.col(EDGES) * noise).alias(AFFINITY),
        F.stack(F.lit(2), *forth, *back).alias(GROUP, TARGET, WEIGHT, "taken"),
    ).withColumn(CAPACITY, limit - F.col("taken"))
    best = F.max(F.struct(AFFINITY, TARGET, CAPACITY, WEIGHT))
    return both_ways.groupBy(GROUP).agg(best.alias("best")).select(GROUP, "best.*")


def _group_merges(best_neighbours: DataFrame, limit: int) -> DataFrame:
    """Merge groups into their best neighbours, as far as those have capacity.

    Returns [group, target, weight]: each group that changes, the group that it is now in, and that
    one's weight. The groups that ask to join one target are sorted in one task, on disk if need be.
    """
    requests = best_neighbours.select(F.col(TARGET).alias(GROUP), F.col(GROUP).alias("requester"))
    roles = (
        best_neighbours.unionByName(requests, allowMissingColumns=True)
        .groupBy(GROUP)
        .agg(
            *(
                F.max(name).alias(name)
                for name in (AFFINITY, TARGET, CAPACITY, WEIGHT, "requester")
            ),
            F.count("requester").alias("incoming"),
        )
    )
    # No group both joins and is joined. Of two that want each other, the lower one stays.
    gives_way = (F.col("requester") == F.col(TARGET)) & (F.col(GROUP) > F.col(TARGET))
    free = roles.where((F.col("incoming") == 0) | ((F.col("incoming") == 1) & gives_way))
    queue = Window.partitionBy(TARGET).orderBy(F.desc(AFFINITY), GROUP)
    queued = free.withColumn("load", F.sum(WEIGHT).over(queue))
    admitted = queued.where(F.col("load") <= F.col(CAPACITY))
    weight = limit - F.col(CAPACITY) + F.max("load").over(Window.partitionBy(TARGET))
    weighed = admitted.select(GROUP, TARGET, weight.alias(WEIGHT))
    return weighed.select(F.stack(F.lit(2), GROUP, TARGET).alias(GROUP), TARGET, WEIGHT).distinct()


def _contract(links: DataFrame, merges: DataFrame) -> DataFrame:
    """Apply the merges to the links between groups, adding up those that become parallel."""

    def end(name: str) -> Column:
        group = F.coalesce(f"{name}_{TARGET}", name).alias(GROUP)
        return F.struct(group, F.coalesce(f"{name}_new", f"{name}_{WEIGHT}").alias(WEIGHT))

    moved = join_both_ends(links, merges.withColumnRenamed(WEIGHT, "new"), how="left").select(
        F.least(end(LEFT), end(RIGHT)).alias(LEFT),
        F.greatest(end(LEFT), end(RIGHT)).alias(RIGHT),
        EDGES,
    )
    flat = (
        F.col(side)[part].alias(side if part == GROUP else f"{side}_{WEIGHT}")
        for side in (LEFT, RIGHT)
        for part in (GROUP, WEIGHT)
    )
    between = moved.where(F.col(LEFT) != F.col(RIGHT))
    return between.groupBy(*flat).agg(F.sum(EDGES).alias(EDGES))


def _pack_into_blocks(groups: DataFrame, total: int, limit: int, salt: int) -> DataFrame:
    """Turn [group, weight] into [group, block]. Heavy groups go alone, and light ones share."""
    light, weight = limit // 4, F.col(WEIGHT)
    bin_number = F.pmod(seeded_hash(salt, F.col(GROUP)), F.lit(total // (4 * limit) + 1))
    in_bin = Window.partitionBy("bin").orderBy(GROUP)
    ahead = F.sum(F.when(weight <= light, weight)).over(in_bin) - weight
    shared = F.xxhash64("bin", F.floor(ahead / (limit - light)))
    block = F.when(weight <= light, shared).otherwise(F.xxhash64(GROUP))
    return groups.withColumn("bin", bin_number).select(GROUP, block.alias(BLOCK))


def plan_blocks(cluster_graph: ClusterGraph, limit: int, salt: int, scratch: Scratch) -> DataFrame:
    """Give each cluster that a search could change a block, and store [cluster_id, block]."""
    weights, count = scratch.store_with_stats(_cluster_weights(cluster_graph, limit, scratch))
    links = join_both_ends(cluster_graph.links(), scratch.hint_join(weights, count))
    links = scratch.store(
        links.withColumns({end: cluster_graph.rank(end) for end in (LEFT, RIGHT)})
    )
    placed, temporaries = weights.withColumn(GROUP, cluster_graph.rank(CLUSTER_ID)), [weights]
    for step in range(STEPS):
        merges, rows = scratch.store_with_stats(
            _group_merges(_best_neighbour(links, limit, salt ^ step), limit)
        )
        temporaries.append(merges)
        if not rows:
            break
        lookup = scratch.hint_join(merges, rows)
        placed = placed.join(lookup.drop(WEIGHT), GROUP, how="left")
        placed = placed.select(CLUSTER_ID, WEIGHT, F.coalesce(TARGET, GROUP).alias(GROUP))
        if step + 1 < STEPS:
            earlier, links = links, scratch.store(_contract(links, lookup))
            scratch.drop(earlier)

    placed = scratch.store(placed)
    total = weights.agg(F.sum(WEIGHT)).collect()[0][0] or 0
    blocks = _pack_into_blocks(
        placed.groupBy(GROUP).agg(F.sum(WEIGHT).alias(WEIGHT)), total, limit, salt
    )
    joined = placed.join(scratch.hint_join(blocks, count), GROUP, how="inner")
    plan = scratch.store(joined.select(CLUSTER_ID, BLOCK))
    scratch.drop(links, placed, *temporaries)
    return plan
