"""The graph of clusters: their sizes, and the pairs that lie in and between them."""

from __future__ import annotations

from dataclasses import dataclass

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.cost import Cost
from corrclust_spark.core.names import (
    CLUSTER_ID,
    EARLIER,
    EARLIER_CLUSTER,
    EDGES,
    ID,
    INSIDE,
    LATER,
    LATER_CLUSTER,
    LEAVING,
    LOAD,
    SIZE,
    WEIGHT,
)
from corrclust_spark.spark.blocks.members import join_cluster
from corrclust_spark.spark.blocks.numbered_graph import NumberedGraph
from corrclust_spark.spark.cost import cluster_sizes, pairs_among
from corrclust_spark.spark.ranks import VertexKeys
from corrclust_spark.spark.scratch import Scratch

LEFT, RIGHT, EDGE_WEIGHT = "left", "right", "edge_weight"


def exceeds_block(limit: int) -> Column:
    """Test whether a row of `ClusterGraph.clusters` is too large for any block."""
    return F.greatest(SIZE, LOAD) > limit


def _total(column: Column | str) -> Column:
    return F.coalesce(F.sum(column), F.lit(0))


def _with_all_sums(quotient: DataFrame) -> DataFrame:
    """Add the sums that a graph with no weights does not store, as they all equal its edges."""
    if WEIGHT in quotient.columns:
        return quotient
    return quotient.withColumns(dict.fromkeys((LOAD, WEIGHT, EDGE_WEIGHT), F.col(EDGES)))


def join_both_ends(links: DataFrame, table: DataFrame, how: str = "inner") -> DataFrame:
    """Join the table to each end of the links, by its first column. Its size becomes left_size."""
    for end in (LEFT, RIGHT):
        renamed = table.toDF(end, *(f"{end}_{name}" for name in table.columns[1:]))
        links = links.join(renamed, end, how=how)
    return links


@dataclass(frozen=True)
class ClusterGraph:
    """Stored tables about one clustering, and its cost.

    - `edges`: the graph's, with [earlier_cluster, later_cluster].
    - `quotient`: [left, right, edges, load, weight, edge_weight], where `left` does not rank above
      `right`. `load` counts all listed pairs and `weight` adds them up; the others, the similar.
    - `clusters`: [cluster_id, size, inside, leaving, load, weight], in `count` rows, for those with
      a pair or a tag. `inside` and `leaving` count similar pairs. `load` counts the rows that a
      block needs for the cluster itself: its listed pairs and its tags.
    - `tags`: [id, tag, cluster_id], if the graph has tags.
    """

    members: DataFrame
    edges: DataFrame
    quotient: DataFrame
    clusters: DataFrame
    count: int
    largest: int
    cost: Cost
    keys: VertexKeys
    tags: DataFrame | None

    @classmethod
    def of(
        cls, graph: NumberedGraph, members: DataFrame, rows: int, scratch: Scratch
    ) -> ClusterGraph:
        """Contract each cluster to a vertex, given a stored table of members of `rows` rows."""
        lookup = scratch.hint_join(members, rows)
        edges = join_cluster(graph.edges, lookup, EARLIER, EARLIER_CLUSTER)
        edges = scratch.store(join_cluster(edges, lookup, LATER, LATER_CLUSTER), large=True)
        one, other = graph.keys.in_order(F.col(EARLIER_CLUSTER), F.col(LATER_CLUSTER))
        by_pair = edges.groupBy(one.alias(LEFT), other.alias(RIGHT))
        sums = {EDGES: F.count(F.lit(1))}
        if graph.has_weights:
            similar = F.when(graph.weight > graph.objective.penalty, graph.weight)
            sums = {
                EDGES: F.count(similar),
                LOAD: F.count(F.lit(1)),
                WEIGHT: F.sum(WEIGHT),
                EDGE_WEIGHT: F.coalesce(F.sum(similar), F.lit(0)),
            }
        quotient = scratch.store(by_pair.agg(*(each.alias(name) for name, each in sums.items())))

        loop = F.col(LEFT) == F.col(RIGHT)
        own = loop & F.col("first")
        # A row counts at both its ends, but a cluster's own pairs count just at the first.
        touching = (
            _with_all_sums(quotient)
            .select(
                F.stack(F.lit(2), LEFT, F.lit(True), RIGHT, F.lit(False)).alias(
                    CLUSTER_ID, "first"
                ),
                "*",
            )
            .select(
                CLUSTER_ID,
                F.when(~loop, F.col(EDGES)).alias(LEAVING),
                F.when(own, F.col(EDGES)).alias(INSIDE),
                *(F.when(own, F.col(name)).alias(name) for name in (LOAD, WEIGHT)),
                EDGE_WEIGHT,
            )
        )
        stats = touching.unionByName(cluster_sizes(members), allowMissingColumns=True)
        tags = None
        if graph.tags is not None:
            tags = scratch.store(join_cluster(graph.tags, lookup, ID, CLUSTER_ID))
            tag_loads = tags.select(CLUSTER_ID, F.lit(1).alias(LOAD))
            stats = stats.unionByName(tag_loads, allowMissingColumns=True)
        names = INSIDE, LEAVING, LOAD, WEIGHT, EDGE_WEIGHT
        clusters = scratch.store(
            stats.groupBy(CLUSTER_ID).agg(
                (_total(SIZE) + 1).alias(SIZE), *(_total(name).alias(name) for name in names)
            )
        )
        count, largest, pairs, inside, leaving, weight, edge_weight = clusters.agg(
            F.count(SIZE),
            F.coalesce(F.max(F.greatest(SIZE, LOAD)), F.lit(0)),
            _total(pairs_among(F.col(SIZE))),
            *map(_total, (INSIDE, LEAVING, WEIGHT, EDGE_WEIGHT)),
        ).collect()[0]
        cost = Cost(inside + leaving // 2, leaving // 2, pairs - inside, edge_weight // 2 - weight)
        return cls(members, edges, quotient, clusters, count, largest, cost, graph.keys, tags)

    def rank(self, name: str) -> Column:
        """Rank the cluster in a column. Unlike a key, the rank is the same for 7 and "7"."""
        return self.keys.order_of(F.col(name))

    def links(self, *sums: str) -> DataFrame:
        """List [left, right, ...these sums] for each two clusters with pairs between them."""
        return (
            _with_all_sums(self.quotient)
            .where(F.col(LEFT) != F.col(RIGHT))
            .select(LEFT, RIGHT, *sums)
        )

    def drop(self, scratch: Scratch) -> None:
        """Free the tables, the members too."""
        scratch.drop(self.members, self.edges, self.quotient, self.clusters, self.tags)
