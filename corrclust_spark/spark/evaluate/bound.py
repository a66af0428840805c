"""A lower bound on the optimum, from packings in blocks.

Blocks share no vertex, and each has all edges among its vertices. So no two use one pair, adjacent
or not, and a pair that a block sees as non-adjacent is so in the whole graph.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import CLUSTER_ID, COUNT_ROW, DST, ID, SRC
from corrclust_spark.core.options import PivotOptions, ReadOptions
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.spark.blocks.cluster_graph import ClusterGraph, exceeds_block
from corrclust_spark.spark.blocks.numbered_graph import NumberedGraph
from corrclust_spark.spark.blocks.plan import plan_blocks
from corrclust_spark.spark.blocks.tasks import rows_by_block, rows_of_one_block, run_blocks
from corrclust_spark.spark.evaluate.inputs import EvaluationInput
from corrclust_spark.spark.graph import Graph, ends
from corrclust_spark.spark.mpc.rounds import r_pivot
from corrclust_spark.spark.ranks import VertexKeys
from corrclust_spark.spark.read.graph import read_graph
from corrclust_spark.spark.read.table import Table
from corrclust_spark.spark.scratch import Scratch

if TYPE_CHECKING:
    from corrclust_spark.spark.blocks.block import Block, Rows


def _pack_block(edges: int, block: Block) -> Iterator[Rows]:
    """Pack stars in one block. This runs on an executor, which alone imports the kernel."""
    from corrclust_spark.kernels.star_packing import pack
    from corrclust_spark.spark.blocks.block import Rows

    yield Rows.of_counts(COUNT_ROW, pack(block.first, block.second, len(block.keys), edges).bound)


def _in_blocks(graph: Graph, numbered: NumberedGraph, limit: int, scratch: Scratch) -> DataFrame:
    """Cut the graph into blocks along r-Pivot's clusters, so not along those being evaluated."""
    labels = r_pivot(graph, PivotOptions().rounds, scratch, RunLog(quiet=True))
    cluster_graph = ClusterGraph.of(
        numbered, *scratch.store_with_stats(numbered.members(labels.frame)), scratch
    )
    if cluster_graph.largest > limit:
        small = cluster_graph.members.join(
            cluster_graph.clusters.where(exceeds_block(limit)), CLUSTER_ID, how="left_anti"
        )
        members, rows = scratch.store_with_stats(small.select(ID, CLUSTER_ID))
        cluster_graph.drop(scratch)
        cluster_graph = ClusterGraph.of(numbered, members, rows, scratch)
    return rows_by_block(
        numbered, cluster_graph, plan_blocks(cluster_graph, limit, 0, scratch), limit, scratch
    )


def lower_bound(inputs: EvaluationInput, edges: int, limit: int, scratch: Scratch) -> int:
    """Prove a lower bound on the optimum of the pairs, which make `edges` distinct edges."""
    if inputs.id_type.integer and edges <= limit:
        # One block needs no r-Pivot, so the pairs need not be stored again in rank order.
        graph = Graph(inputs.pairs, inputs.rows, VertexKeys.of(0, integer=True, given_ranks=False))
    else:
        table = Table(inputs.pairs.toDF(SRC, DST), "the pairs")
        options = ReadOptions(id_type="bigint" if inputs.id_type.integer else "string")
        graph = read_graph({"edges": table}, options, 0, scratch, RunLog(quiet=True)).graph
    numbered = NumberedGraph.of(
        graph, graph.pairs.select(ends().alias(ID)).distinct(), limit, scratch
    )
    if edges <= limit:
        blocks = rows_of_one_block(numbered)
    else:
        blocks = _in_blocks(graph, numbered, limit, scratch)
    bounds = run_blocks(blocks, numbered.hash_seed, partial(_pack_block, edges))
    return int(bounds.agg(F.sum(ID)).collect()[0][0] or 0)
