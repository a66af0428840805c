"""The graph of clusters as plain DataFrames, for the clusters that no block can hold."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import CLUSTER_ID, EARLIER, ID, LATER, LOAD, SIZE, TAG, WEIGHT
from corrclust_spark.spark.blocks.cluster_graph import ClusterGraph
from corrclust_spark.spark.blocks.contraction import Clusters, Links
from corrclust_spark.spark.blocks.packing import Kind
from corrclust_spark.spark.blocks.shards import unpacked
from corrclust_spark.spark.ranks import VertexKeys
from corrclust_spark.spark.runtime.scratch import Scratch

LEFT, RIGHT = "left", "right"


def exceeds_block(limit: int) -> Column:
    """Test whether a row of `ClusterTables.clusters` is too large for any block."""
    return F.greatest(SIZE, LOAD) > limit


def join_both_ends(links: DataFrame, table: DataFrame) -> DataFrame:
    """Join the table to each end of the links, by its first column. Its size becomes left_size."""
    for end in (LEFT, RIGHT):
        renamed = table.toDF(end, *(f"{end}_{name}" for name in table.columns[1:]))
        links = links.join(renamed, end, how="inner")
    return links


@dataclass(frozen=True)
class ClusterTables:
    """Stored `members`, `clusters` as [cluster_id, size, load], and [id, tag, cluster_id]."""

    cluster_graph: ClusterGraph
    members: DataFrame
    clusters: DataFrame
    tags: DataFrame | None

    @property
    def keys(self) -> VertexKeys:
        """What stands for a vertex."""
        return self.cluster_graph.graph.numbered.keys

    def rank(self, name: str) -> Column:
        """Rank the cluster in a column."""
        return self.keys.order_of(F.col(name))

    def edges(self) -> DataFrame:
        """List [earlier, later, weight, cluster_id], with the cluster of the earlier end."""
        places = {EARLIER: 0, LATER: 1, WEIGHT: 2, CLUSTER_ID: -1}
        edges = unpacked(self.cluster_graph.contents, Kind.EDGE, **places)
        return edges.withColumn(WEIGHT, self.cluster_graph.graph.numbered.weight)

    def links(self) -> DataFrame:
        """List [left, right, load, weight] for each two clusters with pairs between them."""
        places = {name: Links._fields.index(name) for name in (LEFT, RIGHT, LOAD, WEIGHT)}
        if not self.cluster_graph.graph.numbered.has_weights:
            places |= dict.fromkeys((LOAD, WEIGHT), Links._fields.index("edges"))
        return unpacked(self.cluster_graph.quotient, Kind.LINK, **places)


@contextmanager
def cluster_tables(cluster_graph: ClusterGraph, scratch: Scratch) -> Iterator[ClusterTables]:
    """Unpack the tables for the length of a block."""
    members = unpacked(cluster_graph.members, Kind.MEMBER, **{ID: 0, CLUSTER_ID: 1})
    places = {CLUSTER_ID: 0} | {name: Clusters._fields.index(name) for name in (SIZE, LOAD)}
    clusters, tags = unpacked(cluster_graph.quotient, Kind.CLUSTER, **places), None
    if cluster_graph.graph.numbered.tags is not None:
        tags = unpacked(cluster_graph.contents, Kind.TAG, **{ID: 0, TAG: 1, CLUSTER_ID: 2})
        tags = scratch.store(tags)
    tables = ClusterTables(cluster_graph, scratch.store(members), scratch.store(clusters), tags)
    yield tables
    scratch.drop(tables.members, tables.clusters, tables.tags)
