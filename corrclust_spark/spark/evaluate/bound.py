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
from corrclust_spark.core.options import Method, Reading
from corrclust_spark.core.summary import Journal
from corrclust_spark.spark.blocks.cluster_graph import Survey, exceeds
from corrclust_spark.spark.blocks.numbered_graph import Numbered
from corrclust_spark.spark.blocks.plan import plan_blocks
from corrclust_spark.spark.blocks.tasks import many_blocks, one_block, run_blocks
from corrclust_spark.spark.evaluate.inputs import Judged
from corrclust_spark.spark.graph import Graph, ends
from corrclust_spark.spark.mpc.rounds import r_pivot
from corrclust_spark.spark.ranks import Keys
from corrclust_spark.spark.read.cells import Table
from corrclust_spark.spark.read.graph import read_graph
from corrclust_spark.spark.scratch import Scratch

if TYPE_CHECKING:
    from corrclust_spark.spark.blocks.block import Block, Rows


def _pack_block(edges: int, block: Block) -> Iterator[Rows]:
    """Runs on an executor, the only place that needs the kernel's imports."""
    from corrclust_spark.kernels.star_packing import pack
    from corrclust_spark.spark.blocks.block import Rows

    yield Rows.figures(COUNT_ROW, pack(block.first, block.second, len(block.keys), edges).bound)


def _in_blocks(graph: Graph, numbered: Numbered, limit: int, scratch: Scratch) -> DataFrame:
    """Blocks grow from r-Pivot's clusters, so the bound does not depend on those being judged."""
    labels = r_pivot(graph, Method.of().rounds, scratch, Journal(quiet=True))
    survey = Survey.of(numbered, *scratch.keep_measured(numbered.members(labels.frame)), scratch)
    if survey.largest > limit:
        small = survey.members.join(
            survey.clusters.where(exceeds(limit)), CLUSTER_ID, how="left_anti"
        )
        members, rows = scratch.keep_measured(small.select(ID, CLUSTER_ID))
        survey.drop(scratch)
        survey = Survey.of(numbered, members, rows, scratch)
    return many_blocks(survey, plan_blocks(survey, limit, 0, scratch), limit, scratch)


def lower_bound(judged: Judged, edges: int, limit: int, scratch: Scratch) -> int:
    """A bound for the judged pairs, which make `edges` distinct edges."""
    if judged.identity.integer and edges <= limit:
        # One block needs no r-Pivot, so the pairs need not be stored again in rank order.
        graph = Graph(judged.pairs, judged.rows, Keys.of(0, integer=True, given_ranks=False))
    else:
        table = Table(judged.pairs.toDF(SRC, DST), "the pairs")
        graph = read_graph(table, None, Reading(), 0, scratch, Journal(quiet=True)).graph
    numbered = Numbered.of(graph, graph.pairs.select(ends().alias(ID)).distinct(), limit, scratch)
    if edges <= limit:
        blocks = one_block(numbered.edges, numbered.edges.toDF(ID, CLUSTER_ID).limit(0))
    else:
        blocks = _in_blocks(graph, numbered, limit, scratch)
    bounds = run_blocks(blocks, numbered.hash_seed, partial(_pack_block, edges))
    return int(bounds.agg(F.sum(ID)).collect()[0][0] or 0)
