"""A lower bound on the optimum, from packings in blocks.

Blocks share no vertex, and each has all edges among its vertices. So no two use one pair, adjacent
or not, and a pair that a block sees as non-adjacent is so in the whole graph.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from corrclust_spark.core.names import CLUSTER_ID, DST, ID, SRC
from corrclust_spark.core.options import PivotOptions, ReadOptions
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.kernels.star_packing import pack
from corrclust_spark.spark.blocks.block import Block
from corrclust_spark.spark.blocks.cluster_graph import ClusterGraph, ShardedGraph
from corrclust_spark.spark.blocks.cluster_tables import cluster_tables, exceeds_block
from corrclust_spark.spark.blocks.numbered_graph import NumberedGraph
from corrclust_spark.spark.blocks.packing import Rows
from corrclust_spark.spark.blocks.shards import totals
from corrclust_spark.spark.blocks.tasks import run_blocks, run_one_block
from corrclust_spark.spark.evaluate.inputs import EvaluationInput
from corrclust_spark.spark.graph import Graph, ends
from corrclust_spark.spark.mpc.rounds import r_pivot
from corrclust_spark.spark.ranks import VertexKeys
from corrclust_spark.spark.read.graph import read_graph
from corrclust_spark.spark.read.table import Table
from corrclust_spark.spark.scratch import Scratch


def _pack_block(edges: int, block: Block) -> Iterator[Rows]:
    """Pack stars in one block."""
    yield Rows.total(pack(block.first, block.second, len(block.keys), edges).bound)


def _pivot_clusters(
    graph: Graph, sharded: ShardedGraph, limit: int, scratch: Scratch
) -> ClusterGraph:
    """Find clusters to cut the graph along: r-Pivot's, so not those being evaluated."""
    labels = r_pivot(graph, PivotOptions().rounds, scratch, RunLog(quiet=True))
    whole = ClusterGraph.of_table(sharded, sharded.numbered.members(labels.frame), scratch)
    if whole.totals.largest <= limit:
        return whole
    with cluster_tables(whole, scratch) as tables:
        large = tables.clusters.where(exceeds_block(limit))
        small = tables.members.join(large, CLUSTER_ID, how="left_anti").select(ID, CLUSTER_ID)
        whole.drop(scratch)
        return ClusterGraph.of_table(sharded, small, scratch)


def lower_bound(inputs: EvaluationInput, edges: int, limit: int, scratch: Scratch) -> int:
    """Prove a lower bound on the optimum of the pairs, which make `edges` distinct edges."""
    if inputs.id_type.integer and edges <= limit:
        # One block needs no r-Pivot, so the pairs need not be stored again in rank order.
        graph = Graph(inputs.pairs, inputs.rows, VertexKeys.of(0, integer=True, given_ranks=False))
    else:
        table = Table(inputs.pairs.toDF(SRC, DST), "the pairs")
        options = ReadOptions(id_type="bigint" if inputs.id_type.integer else "string")
        graph = read_graph({"edges": table}, options, 0, scratch, RunLog(quiet=True)).graph
    numbered = NumberedGraph.of(graph, graph.pairs.select(ends().alias(ID)).distinct())
    work = partial(_pack_block, edges)
    sharded = ShardedGraph.of(numbered, 0, scratch) if numbered.rows > limit else None
    if sharded is None or edges <= limit:
        bounds = run_one_block(work, numbered, sharded=sharded)
    else:
        bounds = run_blocks(work, _pivot_clusters(graph, sharded, limit, scratch), limit, salt=0)
    return int(totals(bounds, 1).sum())
