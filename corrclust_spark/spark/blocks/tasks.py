"""Sends each block's edges, members and rules to a Python task."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.spark.blocks.block import TABLES, Block
from corrclust_spark.spark.blocks.cluster_graph import ClusterGraph, ShardedGraph
from corrclust_spark.spark.blocks.numbered_graph import NumberedGraph
from corrclust_spark.spark.blocks.packing import ADDRESS, Inbox, Kind, Parcel, columns
from corrclust_spark.spark.blocks.plan import block_load, plan_blocks
from corrclust_spark.spark.blocks.shards import Shards, only

Work = Callable[[Block], Iterator[Parcel]]

# A task costs about as much to start as this many edges do to search.
_EDGES_PER_TASK = 200_000
_CONTENTS = Kind.MEMBER, Kind.GROUP, Kind.TAG, Kind.EDGE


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
