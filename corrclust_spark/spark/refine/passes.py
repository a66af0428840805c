"""Local search on Spark: one block if the graph fits, else passes over ever different blocks.

Blocks hold whole clusters, so an edge between two blocks stays cut whatever either does, and the
gains of all blocks add up.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

from pyspark.sql import DataFrame

from corrclust_spark.core.cost import Cost
from corrclust_spark.core.names import (
    CLUSTER_ID,
    ID,
    MEMBER_ROW,
    PREVIOUS_ROW,
    TAG,
)
from corrclust_spark.core.options import RefineOptions
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.spark.blocks.cluster_graph import ClusterGraph
from corrclust_spark.spark.blocks.members import labels_of, members_of
from corrclust_spark.spark.blocks.numbered_graph import NumberedGraph
from corrclust_spark.spark.blocks.plan import plan_blocks
from corrclust_spark.spark.blocks.tasks import rows_by_block, rows_of_one_block, run_blocks
from corrclust_spark.spark.graph import Graph, Labels
from corrclust_spark.spark.refine.large_merges import apply_merges, find_large_merges
from corrclust_spark.spark.refine.oversize import trim_oversize_clusters
from corrclust_spark.spark.refine.search import BlockSearch, PassResult
from corrclust_spark.spark.refine.start import obeying_rules, previous_members
from corrclust_spark.spark.rules import Rules
from corrclust_spark.spark.scratch import Scratch

# For each effort: the most passes, and the share of the objective that a pass must gain to go on.
PASSES = {"normal": (8, 0.003), "high": (24, 0.0002)}


@dataclass(frozen=True)
class _Passes:
    """Refinement block by block, with the blocks cut anew in each pass."""

    graph: NumberedGraph
    refinement: RefineOptions
    scratch: Scratch
    run_log: RunLog

    def contract(self, members: DataFrame, earlier: ClusterGraph | None = None) -> ClusterGraph:
        """Store the members, and contract their clusters in place of the `earlier` ones."""
        stored, rows = self.scratch.store_with_stats(members)
        if earlier is not None:
            earlier.drop(self.scratch)
        return ClusterGraph.of(self.graph, stored, rows, self.scratch)

    def refine(self, members: DataFrame, previous: DataFrame | None) -> tuple[DataFrame, int]:
        """Improve the `previous` clusters, or r-Pivot's if those are absent or end up worse.

        Returns the stored members and their number.
        """
        cold = self.contract(obeying_rules(self.graph, members, self.scratch))
        if previous is not None:
            warm = self.contract(obeying_rules(self.graph, previous, self.scratch))
            members, rows, cost = self._improve(warm, cold.cost, MEMBER_ROW)
            if self.graph.objective.of(cost) <= self.graph.objective.of(cold.cost):
                cold.drop(self.scratch)
                return members, rows
            self.run_log.warm_start = False
            self.run_log.warn(
                "In blocks, the earlier clusters ended up worse than r-Pivot's, so the search "
                "began again from those. More ids may change."
            )
        return self._improve(cold, cold.cost, None)[:2]

    def _move_large(self, cluster_graph: ClusterGraph) -> ClusterGraph:
        """Trim the clusters that exceed a block, and make the merges that would."""
        limit, scratch = self.refinement.block_edges, self.scratch
        if cluster_graph.largest > limit:
            trimmed = trim_oversize_clusters(self.graph, cluster_graph, limit, scratch)
            cluster_graph = self.contract(trimmed, cluster_graph)
        # Two clusters have at most this load together, as none has more vertices.
        if cluster_graph.largest * (cluster_graph.largest + 2) <= limit:
            return cluster_graph
        penalty = float(self.graph.objective.penalty)
        merges, rows = find_large_merges(cluster_graph, penalty, limit, scratch)
        if rows:
            cluster_graph = self.contract(
                apply_merges(cluster_graph.members, merges), cluster_graph
            )
        scratch.drop(merges)
        return cluster_graph

    def _improve(
        self, cluster_graph: ClusterGraph, before: Cost, previous_kind: int | None
    ) -> tuple[DataFrame, int, Cost]:
        """Run passes until one gains too little."""
        graph, scratch, effort = self.graph, self.scratch, self.refinement.effort
        limit, objective = self.refinement.block_edges, graph.objective.of(cluster_graph.cost)
        max_passes, min_gain = PASSES[effort]
        for pass_number in range(max_passes):
            cluster_graph = self._move_large(cluster_graph)
            salt = graph.keys.seed ^ ((pass_number + 1) << 32)
            plan = plan_blocks(cluster_graph, limit, salt, scratch)
            search = BlockSearch(
                graph.objective.penalty, effort, salt, graph.has_weights, previous_kind, graph.rows
            )
            blocks = rows_by_block(graph, cluster_graph, plan, limit, scratch)
            result = PassResult.of(run_blocks(blocks, graph.hash_seed, search), scratch)
            idle = cluster_graph.members.join(
                scratch.hint_join(plan, cluster_graph.count), CLUSTER_ID, how="left_anti"
            )
            members, rows = scratch.store_with_stats(result.members().unionByName(idle))
            cluster_graph.drop(scratch)
            scratch.drop(plan, result.stored)

            cost = cluster_graph.cost.changed(result.before, result.after)
            self.run_log.refine_pass_done(before, cost)
            gain, objective = objective - graph.objective.of(cost), graph.objective.of(cost)
            if gain <= min_gain * objective or pass_number + 1 == max_passes:
                break
            cluster_graph = ClusterGraph.of(graph, members, rows, scratch)
        return members, rows, cost


def _with_rules(graph: NumberedGraph, rules: Rules, scratch: Scratch) -> NumberedGraph:
    """Number the rules' vertices, and name each group after its lowest-ranked one."""
    if rules.groups is not None:
        groups = labels_of(rules.groups).select(graph.number(ID), CLUSTER_ID)
        graph = replace(graph, groups=scratch.store_with_stats(members_of(groups, graph.keys))[0])
    if rules.tags is not None:
        graph = replace(graph, tags=rules.tags.select(graph.number(ID), TAG))
    return graph


def refine(
    graph: Graph,
    labels: Labels,
    rules: Rules,
    previous: DataFrame | None,
    refinement: RefineOptions,
    scratch: Scratch,
    run_log: RunLog,
) -> Labels:
    """Improve the labels by local search, and log the cost before and after.

    For a warm start, `previous` has the earlier labels, as ids.
    """
    start, limit = scratch.store(labels.frame), refinement.block_edges
    numbered = _with_rules(NumberedGraph.of(graph, start, limit, scratch), rules, scratch)
    numbered = replace(numbered, objective=run_log.objective(refinement))
    members = numbered.members(start)
    if previous is not None:
        run_log.warm_start = True
        previous, _ = scratch.store_with_stats(previous_members(graph, numbered, start, previous))
    # Members of these tables need not have edges, and so may outnumber them.
    loose = (members if run_log.rounded_lp else None, numbered.groups, previous)
    crowded = labels.vertices > limit and any(t is not None and t.count() > limit for t in loose)
    if max(numbered.rows, rules.tag_rows) <= limit and not crowded:
        search = BlockSearch(
            numbered.objective.penalty,
            refinement.effort,
            graph.keys.seed,
            numbered.has_weights,
            None if previous is None else PREVIOUS_ROW,
        )
        block = rows_of_one_block(numbered, members, previous)
        result = PassResult.of(run_blocks(block, numbered.hash_seed, search), scratch)
        run_log.refine_pass_done(result.before, result.after)
        members, rows = result.members(), result.member_rows
    else:
        numbered = numbered.distinct(scratch)
        if graph.keys.wide:  # The passes rank by the numbers, which are not in the order of π.
            members = members_of(labels_of(members), numbered.keys)
        members, rows = _Passes(numbered, refinement, scratch, run_log).refine(members, previous)
    scratch.drop(numbered.edges, numbered.groups, rules.tags, previous)
    return Labels(numbered.labels(start, scratch.hint_join(members, rows)), labels.vertices)
