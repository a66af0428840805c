"""The graph of clusters: their sizes, and how many edges lie in and between them."""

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
    INSIDE,
    LATER,
    LATER_CLUSTER,
    LEAVING,
    SIZE,
)
from corrclust_spark.spark.blocks.numbered_graph import NumberedGraph, join_cluster
from corrclust_spark.spark.cost import cluster_sizes, pairs_among
from corrclust_spark.spark.graph import ends
from corrclust_spark.spark.ranks import VertexKeys
from corrclust_spark.spark.scratch import Scratch

LEFT, RIGHT = "left", "right"


def exceeds_block(limit: int) -> Column:
    """Test whether a row of `ClusterGraph.clusters` is too large for any block."""
    return F.greatest(SIZE, INSIDE) > limit


def join_both_ends(links: DataFrame, table: DataFrame, how: str = "inner") -> DataFrame:
    """Join the table to each end of the links, by its first column. Its size becomes left_size."""
    for end in (LEFT, RIGHT):
        renamed = table.toDF(end, *(f"{end}_{name}" for name in table.columns[1:]))
        links = links.join(renamed, end, how=how)
    return links


@dataclass(frozen=True)
class ClusterGraph:
    """Stored tables about one clustering, and its cost.

    - `edges`: [earlier, later, earlier_cluster, later_cluster].
    - `clusters`: [cluster_id, size, inside, leaving], in `count` rows, for those with an edge.
    - `quotient`: [left, right, edges] where `left` does not rank above `right`.
    """

    members: DataFrame
    edges: DataFrame
    quotient: DataFrame
    clusters: DataFrame
    count: int
    largest: int
    cost: Cost
    keys: VertexKeys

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
        quotient = scratch.store(by_pair.agg(F.count(F.lit(1)).alias(EDGES)))

        loop = F.col(LEFT) == F.col(RIGHT)
        touching = quotient.select(
            ends(LEFT, RIGHT).alias(CLUSTER_ID),
            F.when(loop, F.col(EDGES)).alias(INSIDE),
            F.when(~loop, F.col(EDGES)).alias(LEAVING),
        )
        stats = touching.unionByName(cluster_sizes(members), allowMissingColumns=True)
        clusters = scratch.store(
            stats.groupBy(CLUSTER_ID).agg(
                (F.coalesce(F.max(SIZE), F.lit(0)) + 1).alias(SIZE),
                F.coalesce(F.max(INSIDE), F.lit(0)).alias(INSIDE),
                F.coalesce(F.sum(LEAVING), F.lit(0)).alias(LEAVING),
            )
        )
        count, largest, inside, leaving, pairs = clusters.agg(
            F.count(SIZE),
            F.max(F.greatest(SIZE, INSIDE)),
            F.sum(INSIDE),
            F.sum(LEAVING),
            F.sum(pairs_among(F.col(SIZE))),
        ).collect()[0]
        edge_count = inside + leaving // 2
        cost = Cost(edge_count, edge_count - inside, pairs - inside)
        return cls(members, edges, quotient, clusters, count, largest, cost, graph.keys)

    def rank(self, name: str) -> Column:
        """Rank the cluster in a column. Unlike a key, the rank is the same for 7 and "7"."""
        return self.keys.order_of(F.col(name))

    def links(self) -> DataFrame:
        """List [left, right, edges] for each two clusters with edges between them."""
        return self.quotient.where(F.col(LEFT) != F.col(RIGHT))

    def drop(self, scratch: Scratch) -> None:
        """Free the tables, the members too."""
        scratch.drop(self.members, self.edges, self.quotient, self.clusters)
