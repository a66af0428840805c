"""The graph of clusters: their sizes, and the pairs that lie in and between them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import CLUSTER_ID, EARLIER, ID, LATER, LOAD, SIZE, TAG, WEIGHT
from corrclust_spark.core.objective.cost import Cost
from corrclust_spark.spark.blocks import contraction
from corrclust_spark.spark.blocks.contraction import Clusters, Links, Totals
from corrclust_spark.spark.blocks.numbered_graph import NumberedGraph
from corrclust_spark.spark.blocks.packing import Kind, pair_keys
from corrclust_spark.spark.blocks.shards import Shards, only, totals, unpacked
from corrclust_spark.spark.graph import union_of
from corrclust_spark.spark.ranks import VertexKeys
from corrclust_spark.spark.runtime.scratch import Scratch

LEFT, RIGHT = "left", "right"


@dataclass(frozen=True)
class ShardedGraph:
    """A graph as stored, packed tables: its `rows` distinct `edges`, and any groups and tags."""

    numbered: NumberedGraph
    shards: Shards
    edges: DataFrame
    rows: int
    rules: DataFrame | None

    @classmethod
    def of(cls, graph: NumberedGraph, other_rows: int, scratch: Scratch) -> ShardedGraph:
        """Drop the repeated edges. No table of vertices or tags has more than `other_rows`."""
        shards = Shards.for_rows(max(graph.rows, other_rows), scratch.spark)
        step = partial(contraction.drop_repeats, graph.has_weights)
        edges = shards.run(step, shards.pack(graph.edges, Kind.EDGE, pair_keys))
        edges = scratch.store(edges, large=True)
        tables = {Kind.GROUP: graph.groups, Kind.TAG: graph.tags}
        rules = [shards.pack(table, kind) for kind, table in tables.items() if table is not None]
        stored_rules = scratch.store(union_of(rules)) if rules else None
        return cls(graph, shards, edges, int(totals(edges, 1).sum()), stored_rules)


@dataclass(frozen=True)
class ClusterGraph:
    """Stored, packed tables about one clustering, whose rows `contraction.py` describes.

    - `members`: MEMBER rows by vertex, and after a search also HOLD rows.
    - `contents`: each cluster's MEMBER, GROUP, TAG and EDGE rows.
    - `quotient`: the CLUSTER and LINK rows.
    """

    graph: ShardedGraph
    members: DataFrame
    contents: DataFrame
    quotient: DataFrame
    totals: Totals

    @classmethod
    def of(cls, graph: ShardedGraph, members: DataFrame, scratch: Scratch) -> ClusterGraph:
        """Contract each cluster to a vertex, given a stored, packed table of members."""
        run, numbered, lookup = graph.shards.run, graph.numbered, only(members, Kind.MEMBER)
        edges = run(contraction.label_earlier, lookup, only(graph.edges, Kind.EDGE))
        step = partial(contraction.label_later, numbered.objective.penalty)
        contents = scratch.store(run(step, lookup, graph.rules, edges), large=True)
        links = run(partial(contraction.sum_links, numbered.has_weights), only(contents, Kind.LINK))
        sums = only(contents, Kind.CLUSTER), only(members, Kind.HOLD), links
        quotient = scratch.store(run(contraction.sum_clusters, *sums), large=True)
        found = totals(quotient, len(Totals._fields))
        figures = *found[:, :-2].sum(axis=0), *found[:, -2:].max(axis=0, initial=0)
        return cls(graph, members, contents, quotient, Totals(*map(int, figures)))

    @classmethod
    def of_table(cls, graph: ShardedGraph, members: DataFrame, scratch: Scratch) -> ClusterGraph:
        """Do as `of`, for a table of members that is neither packed nor stored."""
        return cls.of(graph, scratch.store(graph.shards.pack(members, Kind.MEMBER)), scratch)

    @property
    def cost(self) -> Cost:
        """The cost of the clustering."""
        inside, cut = self.totals.inside, self.totals.leaving // 2
        return Cost(inside + cut, cut, self.totals.pairs - inside, self.totals.lost_weight)

    @property
    def largest_merge(self) -> int:
        """A bound on the load of any two clusters together."""
        return 2 * self.totals.largest + self.totals.heaviest_link

    def drop(self, scratch: Scratch) -> None:
        """Free the tables, the members too."""
        scratch.drop(self.members, self.contents, self.quotient)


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
    """The graph of clusters as plain DataFrames, for the clusters that no block can hold.

    They are stored: `members`, `clusters` as [cluster_id, size, load], and [id, tag, cluster_id].
    """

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
