"""Sends each block's edges, members and rules to a Python task, as a graph on arrays."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.arrays.scratch import Spool, in_memory
from corrclust_spark.kernels.numbering import factorize, invert_permutation
from corrclust_spark.kernels.pairs import pack_pairs
from corrclust_spark.kernels.rules import Rules
from corrclust_spark.kernels.types import Ints, Longs
from corrclust_spark.spark.blocks.cluster_graph import ClusterGraph, ShardedGraph
from corrclust_spark.spark.blocks.contraction import ranks_of
from corrclust_spark.spark.blocks.numbered_graph import NumberedGraph
from corrclust_spark.spark.blocks.packing import ADDRESS, Inbox, Kind, Parcel, columns
from corrclust_spark.spark.blocks.plan import block_load, plan_blocks
from corrclust_spark.spark.blocks.shards import Shards, only

TABLES = Kind.MEMBER, Kind.PREVIOUS, Kind.GROUP, Kind.TAG


# A task costs about as much to start as this many edges do to search.
_EDGES_PER_TASK = 200_000
_CONTENTS = Kind.MEMBER, Kind.GROUP, Kind.TAG, Kind.EDGE


@dataclass(frozen=True)
class Block:
    """Edges on the vertices 0 to n - 1, in rank order. `keys` are Spark's for the vertices.

    `weights` lie beside the edges, if the rows have any. Vertex `holders[i]` has `tags[i]`.
    """

    first: Ints
    second: Ints
    weights: Longs | None
    keys: Longs
    tables: Mapping[Kind, tuple[Ints, Ints]]
    holders: Ints
    tags: Longs

    @classmethod
    def of(
        cls, tables: Mapping[Kind, Longs], chunks: Iterable[Longs], hash_seed: int | None
    ) -> Block:
        """Number the vertices of the `TABLES` and the edges. A seed turns keys into ranks."""
        holders, tags = tables[Kind.TAG].T
        tables = {kind: rows for kind, rows in tables.items() if kind != Kind.TAG}
        firsts, seconds, weights = [], [], []
        for edges in chunks:
            firsts.append(pa.array(edges[:, 0]))
            seconds.append(pa.array(edges[:, 1]))
            weights += [column.copy() for column in edges.T[2:]]
        others = [holders, *(column for rows in tables.values() for column in rows.T)]
        ends = np.cumsum([sum(map(len, firsts))] * 2 + [*map(len, others)])
        distinct, numbers = factorize([*firsts, *seconds, *map(pa.array, others)])
        del firsts, seconds
        pa.default_memory_pool().release_unused()

        keys = distinct.to_numpy()
        order = np.argsort(ranks_of(keys, hash_seed)).astype(np.int32)
        first, second, numbered_holders, *rest = np.split(
            invert_permutation(order)[numbers], ends[:-1]
        )
        numbered = dict(zip(tables, zip(rest[::2], rest[1::2], strict=True), strict=True))
        weight = np.concatenate(weights) if weights else None
        return cls(first, second, weight, keys[order], numbered, numbered_holders, tags)

    def pairs(self) -> Spool:
        """Pack the edges, beside any weights."""
        weights = [] if self.weights is None else [self.weights]
        return in_memory(pack_pairs(self.first, self.second), *weights)

    def rules(self) -> Rules | None:
        """Gather the block's rules, if it has any."""
        if not (len(self.tags) or len(self.tables[Kind.GROUP][0])):
            return None
        return Rules(self.labels(Kind.GROUP), self.holders, factorize([pa.array(self.tags)])[1])

    def labels(self, kind: Kind) -> Ints:
        """Turn a table of members into a label for each vertex."""
        labels, (members, clusters) = np.arange(len(self.keys), dtype=np.int32), self.tables[kind]
        labels[members] = clusters
        return labels


Work = Callable[[Block], Iterator[Parcel]]


def _route(inbox: Inbox) -> Iterator[Parcel]:
    """By cluster: send its rows to its block. The members of one with none go to a negative one."""
    clusters, blocks = inbox.whole(Kind.PLAN, 2).T
    yield Parcel(Kind.MEMBER, columns(clusters, clusters), to=blocks)
    index, idle = pd.Index(clusters), -1 - inbox.address
    blocks = np.append(blocks, idle)
    for holds in inbox.chunks(Kind.HOLD):
        yield Parcel(Kind.HOLD, holds[index.get_indexer(holds[:, 0]) < 0], to=idle)
    for kind in _CONTENTS:
        for rows in inbox.chunks(kind):
            to = blocks[index.get_indexer(rows[:, -1])]
            sent = (to >= 0) | (kind == Kind.MEMBER)
            yield Parcel(kind, rows[:, :-1].compress(sent, axis=0), to=to[sent])


def _visit_whole(work: Work, hash_seed: int | None, inbox: Inbox) -> Iterator[Parcel]:
    tables = {kind: inbox.whole(kind, 2) for kind in TABLES}
    return work(Block.of(tables, inbox.chunks(Kind.EDGE), hash_seed))


def _visit(
    work: Work, hash_seed: int | None, with_crossing: bool, inbox: Inbox
) -> Iterator[Parcel]:
    """By block: do the work. The clusters that have no block come back as they were."""
    if inbox.address < 0:
        for kind in (Kind.HOLD, Kind.MEMBER):
            for rows in inbox.chunks(kind):
                yield Parcel(kind, rows, by=rows[:, 0])
        return
    tables = {kind: inbox.whole(kind, 2) for kind in TABLES}
    own, inner = pd.Index(tables[Kind.MEMBER][:, 0]), []
    for edges in inbox.chunks(Kind.EDGE):
        crosses = own.get_indexer(edges[:, 1]) < 0
        inner.append(edges.compress(~crosses, axis=0))
        if with_crossing:
            yield Parcel(Kind.EDGE, edges[crosses], by=edges[crosses, 0])
    # Each chunk is freed as soon as the block has it.
    yield from work(Block.of(tables, (inner.pop() for _ in range(len(inner))), hash_seed))


def run_one_block(
    work: Work,
    graph: NumberedGraph,
    members: DataFrame | None = None,
    previous: DataFrame | None = None,
    sharded: ShardedGraph | None = None,
) -> DataFrame:
    """Run `work` on a graph that fits one block. `sharded` has its edges with no repeats."""
    one = Shards(1, 1)
    tables = {
        Kind.MEMBER: members,
        Kind.PREVIOUS: previous,
        Kind.GROUP: graph.groups,
        Kind.TAG: graph.tags,
        Kind.EDGE: graph.edges if sharded is None else None,
    }
    packed = [one.pack(table, kind) for kind, table in tables.items() if table is not None]
    if sharded is not None:
        packed.append(only(sharded.edges, Kind.EDGE).withColumn(ADDRESS, F.lit(0).cast("long")))
    return one.run(partial(_visit_whole, work, graph.hash_seed), *packed)


def run_blocks(
    work: Work,
    cluster_graph: ClusterGraph,
    limit: int,
    salt: int,
    selective: bool = False,
    with_crossing: bool = False,
) -> DataFrame:
    """Cut the graph into blocks, and run `work` on each. Edges between blocks are left out.

    Returns the packed rows of the work, and the members of the clusters that were in no block.
    `with_crossing`, the edges that leave a block come back too. `plan.py` explains `selective`.
    """
    graph, plan = cluster_graph.graph, plan_blocks(cluster_graph, limit, salt, selective)
    holds = only(cluster_graph.members, Kind.HOLD)
    contents = only(cluster_graph.contents, *_CONTENTS)
    rows = graph.shards.run(_route, plan, holds, contents)
    blocks = graph.rows // block_load(cluster_graph, limit) + 1
    tasks = min(blocks + 1, graph.rows // _EDGES_PER_TASK + 2)
    return graph.shards.run(
        partial(_visit, work, graph.numbered.hash_seed, with_crossing), rows, tasks=tasks
    )
