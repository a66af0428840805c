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

from corrclust_spark.core.names import (
    AFTER_ROW,
    BEFORE_ROW,
    CLUSTER_ID,
    COUNT_ROW,
    ID,
    KIND,
    MEMBER_ROW,
)
from corrclust_spark.core.options import Search
from corrclust_spark.core.summary import Cost, Journal
from corrclust_spark.spark.blocks.cluster_graph import Survey
from corrclust_spark.spark.blocks.numbered_graph import Numbered
from corrclust_spark.spark.blocks.plan import plan_blocks
from corrclust_spark.spark.blocks.tasks import many_blocks, one_block, run_blocks
from corrclust_spark.spark.graph import Graph
from corrclust_spark.spark.mpc.rounds import Labels
from corrclust_spark.spark.refine import oversize
from corrclust_spark.spark.scratch import Scratch

if TYPE_CHECKING:
    from corrclust_spark.spark.blocks.block import Block, Rows

# For each effort: the most passes, and the share of the objective that a pass must gain to go on.
PASSES = {"normal": (8, 0.003), "high": (24, 0.0002)}


def _search_block(search: Search, seed: int, edges: int | None, block: Block) -> Iterator[Rows]:
    """Runs on an executor, the only place that needs the kernel's imports."""
    from corrclust_spark.kernels.local_search import improve
    from corrclust_spark.spark.blocks.block import Rows

    found = improve(block.first, block.second, block.labels, search, seed, edges)
    clusters = block.keys[found.labels]
    member = clusters != block.keys
    yield Rows(MEMBER_ROW, block.keys[member], clusters[member])
    yield Rows.figures(COUNT_ROW, found.before.edges, int(member.sum()))
    for kind, cost in ((BEFORE_ROW, found.before), (AFTER_ROW, found.after)):
        yield Rows.figures(kind, cost.cut_edges, cost.missing_pairs)


@dataclass(frozen=True)
class _Searched:
    """The stored result of a pass, and the cost within its blocks."""

    stored: DataFrame
    member_rows: int
    before: Cost
    after: Cost

    @classmethod
    def of(cls, results: DataFrame, scratch: Scratch) -> _Searched:
        stored = scratch.keep(results)
        figures = stored.where(F.col(KIND) != MEMBER_ROW).groupBy(KIND).sum(ID, CLUSTER_ID)
        sums = {kind: (first, second) for kind, first, second in figures.collect()}
        edges, members = sums.get(COUNT_ROW, (0, 0))
        costs = (Cost(edges, *sums.get(kind, (0, 0))) for kind in (BEFORE_ROW, AFTER_ROW))
        return cls(stored, members, *costs)

    def members(self) -> DataFrame:
        return self.stored.where(F.col(KIND) == MEMBER_ROW).drop(KIND)


def _in_passes(
    graph: Numbered, members: DataFrame, search: Search, scratch: Scratch, journal: Journal
) -> tuple[DataFrame, int]:
    """The stored members and their number after all passes."""
    limit, weight = search.block_edges, search.resolution

    def surveyed(members: DataFrame, earlier: Survey | None = None) -> Survey:
        stored, rows = scratch.keep_measured(members)
        if earlier is not None:
            earlier.drop(scratch)
        return Survey.of(graph, stored, rows, scratch)

    survey = surveyed(members)
    before, objective = survey.cost, survey.cost.objective(weight)
    if survey.largest > limit:
        survey = surveyed(oversize.trimmed(survey, search, scratch), survey)
    most, enough = PASSES[search.effort]
    for turn in range(most):
        # Two clusters hold at most this many edges together, as none has more vertices.
        if survey.largest * (survey.largest + 2) > limit:
            merges, rows = scratch.keep_counted(oversize.large_merges(survey, search, scratch))
            survey = surveyed(oversize.merged(survey.members, merges), survey) if rows else survey
            scratch.drop(merges)
        salt = graph.keys.seed ^ ((turn + 1) << 32)
        plan = plan_blocks(survey, limit, salt, scratch)
        work = partial(_search_block, search, salt, survey.cost.edges)
        blocks = many_blocks(survey, plan, limit, scratch)
        searched = _Searched.of(run_blocks(blocks, graph.hash_seed, work), scratch)
        idle = survey.members.join(scratch.lookup(plan, survey.count), CLUSTER_ID, how="left_anti")
        members, rows = scratch.keep_measured(searched.members().unionByName(idle))
        survey.drop(scratch)
        scratch.drop(plan, searched.stored)

        cost = survey.cost.changed(searched.before, searched.after)
        journal.refine_pass_done(before, cost)
        gain, objective = objective - cost.objective(weight), cost.objective(weight)
        if gain <= enough * objective or turn + 1 == most:
            break
        survey = Survey.of(graph, members, rows, scratch)
    return members, rows


def refine(
    graph: Graph, labels: Labels, search: Search, scratch: Scratch, journal: Journal
) -> Labels:
    """Labels whose objective is no higher. The journal learns the cost before and after."""
    start = scratch.keep(labels.frame)
    numbered = Numbered.of(graph, start, search.block_edges, scratch)
    members = numbered.members(start)
    # After LP rounding, members need not have edges, and so may outnumber them.
    crowded = journal.rounded_lp and members.count() > search.block_edges
    if numbered.rows <= search.block_edges and not crowded:
        work = partial(_search_block, search, graph.keys.seed, None)
        block = one_block(numbered.edges, members)
        searched = _Searched.of(run_blocks(block, numbered.hash_seed, work), scratch)
        journal.refine_pass_done(searched.before, searched.after)
        members, rows = searched.members(), searched.member_rows
    else:
        if graph.edge_rows <= search.block_edges:
            numbered = replace(numbered, edges=scratch.distinct(numbered.edges))
        members, rows = _in_passes(numbered, members, search, scratch, journal)
    scratch.drop(numbered.edges)
    return Labels(numbered.labels(start, scratch.lookup(members, rows)), labels.vertices)
