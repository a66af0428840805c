"""Local search on Spark: one block if the graph fits, else passes over ever different blocks.

Blocks hold whole clusters, so an edge between two blocks stays cut whatever either does, and the
gains of all blocks add up.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.cost import Cost
from corrclust_spark.core.names import (
    AFTER_ROW,
    BEFORE_ROW,
    CLUSTER_ID,
    COUNT_ROW,
    ID,
    KIND,
    MEMBER_ROW,
)
from corrclust_spark.core.options import RefineOptions
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.spark.blocks.cluster_graph import ClusterGraph
from corrclust_spark.spark.blocks.numbered_graph import NumberedGraph
from corrclust_spark.spark.blocks.plan import plan_blocks
from corrclust_spark.spark.blocks.tasks import rows_by_block, rows_of_one_block, run_blocks
from corrclust_spark.spark.graph import Graph, Labels
from corrclust_spark.spark.refine import oversize
from corrclust_spark.spark.scratch import Scratch

if TYPE_CHECKING:
    from corrclust_spark.spark.blocks.block import Block, Rows

# For each effort: the most passes, and the share of the objective that a pass must gain to go on.
PASSES = {"normal": (8, 0.003), "high": (24, 0.0002)}


def _search_block(
    refinement: RefineOptions, seed: int, edges: int | None, block: Block
) -> Iterator[Rows]:
    """Search one block. This runs on an executor, which alone imports the kernel."""
    from corrclust_spark.kernels.local_search import local_search
    from corrclust_spark.spark.blocks.block import Rows

    found = local_search(block.first, block.second, block.labels, refinement, seed, edges)
    clusters = block.keys[found.labels]
    member = clusters != block.keys
    yield Rows(MEMBER_ROW, block.keys[member], clusters[member])
    yield Rows.of_counts(COUNT_ROW, found.before.edges, int(member.sum()))
    for kind, cost in ((BEFORE_ROW, found.before), (AFTER_ROW, found.after)):
        yield Rows.of_counts(kind, cost.cut_edges, cost.missing_pairs)


@dataclass(frozen=True)
class _PassResult:
    """The stored result of a pass, and the cost within its blocks."""

    stored: DataFrame
    member_rows: int
    before: Cost
    after: Cost

    @classmethod
    def of(cls, results: DataFrame, scratch: Scratch) -> _PassResult:
        stored = scratch.store(results)
        figures = stored.where(F.col(KIND) != MEMBER_ROW).groupBy(KIND).sum(ID, CLUSTER_ID)
        sums = {kind: (first, second) for kind, first, second in figures.collect()}
        edges, members = sums.get(COUNT_ROW, (0, 0))
        costs = (Cost(edges, *sums.get(kind, (0, 0))) for kind in (BEFORE_ROW, AFTER_ROW))
        return cls(stored, members, *costs)

    def members(self) -> DataFrame:
        return self.stored.where(F.col(KIND) == MEMBER_ROW).drop(KIND)


def _refine_in_passes(
    graph: NumberedGraph,
    members: DataFrame,
    refinement: RefineOptions,
    scratch: Scratch,
    run_log: RunLog,
) -> tuple[DataFrame, int]:
    """Refine block by block, re-cutting the blocks in each pass, until a pass gains too little.

    Returns the stored members and their number.
    """
    limit, resolution = refinement.block_edges, refinement.resolution

    def contract(members: DataFrame, earlier: ClusterGraph | None = None) -> ClusterGraph:
        stored, rows = scratch.store_with_stats(members)
        if earlier is not None:
            earlier.drop(scratch)
        return ClusterGraph.of(graph, stored, rows, scratch)

    cluster_graph = contract(members)
    before, objective = cluster_graph.cost, cluster_graph.cost.objective(resolution)
    if cluster_graph.largest > limit:
        cluster_graph = contract(
            oversize.trim_oversize_clusters(cluster_graph, refinement, scratch), cluster_graph
        )
    max_passes, min_gain = PASSES[refinement.effort]
    for pass_number in range(max_passes):
        # Two clusters hold at most this many edges together, as none has more vertices.
        if cluster_graph.largest * (cluster_graph.largest + 2) > limit:
            merges, rows = scratch.store_and_count(
                oversize.find_large_merges(cluster_graph, refinement, scratch)
            )
            cluster_graph = (
                contract(oversize.apply_merges(cluster_graph.members, merges), cluster_graph)
                if rows
                else cluster_graph
            )
            scratch.drop(merges)
        salt = graph.keys.seed ^ ((pass_number + 1) << 32)
        plan = plan_blocks(cluster_graph, limit, salt, scratch)
        work = partial(_search_block, refinement, salt, cluster_graph.cost.edges)
        blocks = rows_by_block(cluster_graph, plan, limit, scratch)
        result = _PassResult.of(run_blocks(blocks, graph.hash_seed, work), scratch)
        idle = cluster_graph.members.join(
            scratch.hint_join(plan, cluster_graph.count), CLUSTER_ID, how="left_anti"
        )
        members, rows = scratch.store_with_stats(result.members().unionByName(idle))
        cluster_graph.drop(scratch)
        scratch.drop(plan, result.stored)

        cost = cluster_graph.cost.changed(result.before, result.after)
        run_log.refine_pass_done(before, cost)
        gain, objective = objective - cost.objective(resolution), cost.objective(resolution)
        if gain <= min_gain * objective or pass_number + 1 == max_passes:
            break
        cluster_graph = ClusterGraph.of(graph, members, rows, scratch)
    return members, rows


def refine(
    graph: Graph, labels: Labels, refinement: RefineOptions, scratch: Scratch, run_log: RunLog
) -> Labels:
    """Improve the labels by local search, and log the cost before and after."""
    start = scratch.store(labels.frame)
    numbered = NumberedGraph.of(graph, start, refinement.block_edges, scratch)
    members = numbered.members(start)
    # After LP rounding, members need not have edges, and so may outnumber them.
    crowded = run_log.rounded_lp and members.count() > refinement.block_edges
    if numbered.rows <= refinement.block_edges and not crowded:
        work = partial(_search_block, refinement, graph.keys.seed, None)
        block = rows_of_one_block(numbered.edges, members)
        result = _PassResult.of(run_blocks(block, numbered.hash_seed, work), scratch)
        run_log.refine_pass_done(result.before, result.after)
        members, rows = result.members(), result.member_rows
    else:
        if graph.edge_rows <= refinement.block_edges:
            numbered = replace(numbered, edges=scratch.distinct(numbered.edges))
        members, rows = _refine_in_passes(numbered, members, refinement, scratch, run_log)
    scratch.drop(numbered.edges)
    return Labels(numbered.labels(start, scratch.hint_join(members, rows)), labels.vertices)
