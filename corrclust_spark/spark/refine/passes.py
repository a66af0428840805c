"""Local search on Spark: one block if the graph fits, else passes over ever different blocks.

Blocks hold whole clusters, so an edge between two blocks stays cut whatever either does, and the
gains of all blocks add up.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from pyspark.sql import DataFrame

from corrclust_spark.arrays.passes import WORSE_THAN_COLD
from corrclust_spark.core.names import CLUSTER_ID, ID
from corrclust_spark.core.objective.cost import Cost
from corrclust_spark.core.objective.worths import Objective
from corrclust_spark.core.options.clustering import RefineOptions
from corrclust_spark.core.reporter import doing, warn
from corrclust_spark.core.results.figures import Refinement
from corrclust_spark.kernels.search.local_search import Search
from corrclust_spark.spark.blocks.cluster_graph import (
    ClusterGraph,
    ClusterTables,
    ShardedGraph,
    cluster_tables,
)
from corrclust_spark.spark.blocks.numbered_graph import NumberedGraph
from corrclust_spark.spark.blocks.packing import Kind
from corrclust_spark.spark.blocks.plan import possible_share
from corrclust_spark.spark.blocks.shards import unpacked
from corrclust_spark.spark.blocks.tasks import run_blocks, run_one_block
from corrclust_spark.spark.graph import Graph, Labels, labels_of, members_of
from corrclust_spark.spark.refine.large_moves import merge_large_clusters, trim_oversize_clusters
from corrclust_spark.spark.refine.search import PassResult, search_block
from corrclust_spark.spark.refine.start import obeying_rules, previous_members
from corrclust_spark.spark.rules import Rules
from corrclust_spark.spark.runtime.scratch import Scratch

# For each effort: the most passes, and the share of the objective that a pass must gain to go on.
PASSES = {"normal": (8, 0.003), "high": (24, 0.0002)}
# A move on DataFrames, given the limit. It returns the stored members, or None if none changed.
_LargeMove = Callable[[ClusterTables, int, Scratch], DataFrame | None]


@dataclass(frozen=True)
class _Passes:
    """Refinement block by block, with the blocks cut anew in each pass."""

    graph: ShardedGraph
    refinement: RefineOptions
    scratch: Scratch

    def refine(
        self, members: DataFrame, previous: DataFrame | None
    ) -> tuple[DataFrame, Refinement]:
        """Improve the `previous` clusters, or r-Pivot's if those are absent or end up worse.

        Returns the stored, packed members.
        """
        objective, cold = self.graph.numbered.objective, self._start(members)
        done = Refinement.start(cold.cost, warm_start=previous is not None)
        if previous is not None:
            members, done = self._improve(self._start(previous), done)
            if objective.of(done.after) <= objective.of(cold.cost):
                cold.drop(self.scratch)
                return members, done
            self.scratch.drop(members)
            warn(WORSE_THAN_COLD)
        return self._improve(cold, replace(done, warm_start=False))

    def _start(self, members: DataFrame) -> ClusterGraph:
        members = obeying_rules(self.graph.numbered, members, self.scratch)
        return ClusterGraph.of_table(self.graph, members, self.scratch)

    def _moved(self, cluster_graph: ClusterGraph, move: _LargeMove) -> ClusterGraph:
        """Make a move on DataFrames, and contract the clusters anew if it changes any."""
        with cluster_tables(cluster_graph, self.scratch) as tables:
            members = move(tables, self.refinement.block_edges, self.scratch)
        if members is None:
            return cluster_graph
        cluster_graph.drop(self.scratch)
        moved = ClusterGraph.of_table(self.graph, members, self.scratch)
        self.scratch.drop(members)
        return moved

    def _move_large(self, cluster_graph: ClusterGraph) -> ClusterGraph:
        """Trim the clusters that exceed a block, and make the merges that would."""
        if cluster_graph.totals.largest > self.refinement.block_edges:
            cluster_graph = self._moved(cluster_graph, trim_oversize_clusters)
        if cluster_graph.largest_merge > self.refinement.block_edges:
            cluster_graph = self._moved(cluster_graph, merge_large_clusters)
        return cluster_graph

    def _is_settled(self, result: DataFrame, cost: Cost, min_gain: float) -> bool:
        """Tell whether the edges that the first pass left out could gain too little."""
        objective = self.graph.numbered.objective.of(cost)
        # Where many edges are cut, to find out would cost as much as a pass.
        if 4 * cost.cut_edges > cost.edges:
            return False
        crossing = ClusterGraph.of(
            replace(self.graph, edges=result, rules=None), result, self.scratch
        )
        is_settled = not objective or possible_share(crossing, objective) <= min_gain
        self.scratch.drop(crossing.contents, crossing.quotient)
        return is_settled

    def _improve(
        self, cluster_graph: ClusterGraph, done: Refinement
    ) -> tuple[DataFrame, Refinement]:
        """Run passes until one gains too little."""
        graph, scratch, effort = self.graph, self.scratch, self.refinement.effort
        objective, limit = graph.numbered.objective, self.refinement.block_edges
        cost, previous_kind = cluster_graph.cost, Kind.MEMBER if done.warm_start else None
        max_passes, min_gain = PASSES[effort]
        # Under rules, a chain of exchanges can pay where none of its links would alone.
        trusts_prospects = effort == "normal" and graph.rules is None
        for number in range(1, max_passes + 1):
            moved = self._move_large(cluster_graph)
            selective = trusts_prospects and number > 1 and moved is cluster_graph
            may_settle = trusts_prospects and number == 1 and moved.largest_merge <= limit
            salt = graph.numbered.keys.seed ^ (number << 32)
            work = partial(
                search_block, Search(objective.penalty, effort, salt, graph.rows), previous_kind
            )
            blocks = run_blocks(work, moved, limit, salt, selective, with_crossing=may_settle)
            with doing(f"searching the blocks of pass {number}"):
                result = PassResult.of(blocks, scratch)
            moved.drop(scratch)

            earlier, cost = cost, moved.cost.changed(result.before, result.after)
            done = done.then(cost)
            gain = objective.of(earlier) - objective.of(cost)
            if gain <= min_gain * objective.of(cost) or number == max_passes:
                break
            if may_settle and self._is_settled(result.members, cost, min_gain):
                break
            cluster_graph = ClusterGraph.of(graph, result.members, scratch)
        return result.members, done


def refine(
    graph: Graph,
    labels: Labels,
    rules: Rules,
    previous: DataFrame | None,
    refinement: RefineOptions,
    objective: Objective,
    scratch: Scratch,
) -> tuple[Labels, Refinement]:
    """Improve the labels by local search.

    For a warm start, `previous` has the earlier labels, as ids.
    """
    start, limit = labels.frame, refinement.block_edges
    numbered = NumberedGraph.of(graph, start).with_rules(rules, scratch)
    numbered = replace(numbered, objective=objective)
    members = numbered.members(start)
    if previous is not None:
        previous, _ = scratch.store_with_stats(previous_members(graph, numbered, start, previous))
    # Members need not have edges, if they come from an LP, a rule or an earlier run.
    loose = members, numbered.groups, previous
    crowded = labels.vertices > limit and any(t is not None and t.count() > limit for t in loose)
    sharded, is_crowded = None, crowded or rules.tag_rows > limit
    if numbered.rows > limit or is_crowded:
        sharded = ShardedGraph.of(numbered, max(labels.vertices, rules.tag_rows), scratch)
    if sharded is not None and (sharded.rows > limit or is_crowded):
        if graph.keys.wide:  # The passes rank by the numbers, which are not in the order of π.
            members = members_of(labels_of(members), numbered.keys)
        packed, done = _Passes(sharded, refinement, scratch).refine(members, previous)
    else:
        search = Search(numbered.objective.penalty, refinement.effort, graph.keys.seed)
        work = partial(search_block, search, None if previous is None else Kind.PREVIOUS)
        result = PassResult.of(run_one_block(work, numbered, members, previous, sharded), scratch)
        done = Refinement.start(result.before, previous is not None).then(result.after)
        packed = result.members
    members, rows = scratch.store_and_count(unpacked(packed, Kind.MEMBER, **{ID: 0, CLUSTER_ID: 1}))
    scratch.drop(packed, numbered.groups, rules.tags, previous)
    if sharded is not None:
        scratch.drop(sharded.edges, sharded.rules)
    refined = scratch.store(numbered.labels(start, scratch.shuffles.hint_join(members, rows)))
    scratch.drop(start, members)
    return Labels(refined, labels.vertices), done
