"""A lower bound on the optimum, from packings in blocks.

Blocks share no vertex, and each has all listed pairs among its vertices. So no two use one pair,
listed or not, and a pair that a block sees as unlisted is so in the whole graph.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import CLUSTER_ID, EARLIER, ID, LATER, VALUE, WEIGHT
from corrclust_spark.core.options.clustering import PivotOptions
from corrclust_spark.core.options.judging import EvaluateOptions
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.kernels.bounds.bound import BoundProblem, cost_bound, objective_bound
from corrclust_spark.spark.blocks.block import Block
from corrclust_spark.spark.blocks.cluster_graph import ClusterGraph, ShardedGraph
from corrclust_spark.spark.blocks.cluster_tables import cluster_tables, exceeds_block
from corrclust_spark.spark.blocks.numbered_graph import NumberedGraph
from corrclust_spark.spark.blocks.packing import Rows
from corrclust_spark.spark.blocks.shards import totals
from corrclust_spark.spark.blocks.tasks import run_blocks, run_one_block
from corrclust_spark.spark.evaluate.problem import JudgedProblem
from corrclust_spark.spark.graph import Graph, ends, union_of, without_loops
from corrclust_spark.spark.mpc.rounds import r_pivot
from corrclust_spark.spark.ranks import VertexKeys
from corrclust_spark.spark.read.vertices import Records
from corrclust_spark.spark.rules import Rules, gather_rules
from corrclust_spark.spark.runtime.scratch import Scratch


def _bound_block(edges: int, penalty: float | None, block: Block) -> Iterator[Rows]:
    """Bound one block's objective; with no penalty, its plain cost."""
    problem = BoundProblem(
        block.first, block.second, block.weights, block.rules(), len(block.keys), edges
    )
    yield Rows.total(cost_bound(problem) if penalty is None else objective_bound(problem, penalty))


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


def _graph_and_rules(problem: JudgedProblem, scratch: Scratch) -> tuple[Graph, Rules, DataFrame]:
    """Give the problem the keys and the order that the stages need. Also returns its vertices."""
    inputs, keys = problem.inputs, VertexKeys.of(0, problem.reading.integer_ids, given_ranks=False)
    ids, names = inputs.labels[0].select(ID), None
    if inputs.links:
        linked = (each.select(ends().alias(ID)) for each in inputs.links.values())
        ids = scratch.store(union_of([ids, *linked]).distinct())
    if not keys.integer:
        records = Records.of(ids, keys)
        keys = replace(keys, form="both") if records.shares_hashes else keys
        names = None if keys.wide else records.names(keys, scratch)

    def keyed(pairs: DataFrame, *others: str) -> DataFrame:
        first, second = keys.in_order(keys.key_of(F.col(EARLIER)), keys.key_of(F.col(LATER)))
        return pairs.select(first.alias(EARLIER), second.alias(LATER), *others)

    listed, rows = without_loops(problem.listed), inputs.tally.edges
    graph = Graph(keyed(listed.where(problem.is_similar)), rows, keys, names)
    if problem.reading.weights is not None:
        merged = listed.groupBy(EARLIER, LATER).agg(problem.merged_weight)
        weighted, rows = scratch.store_and_count(keyed(merged, WEIGHT), large=True)
        graph = Graph(
            weighted.where(problem.is_similar).drop(WEIGHT), rows, keys, names, weighted, rows
        )
    links = {name: keyed(each) for name, each in inputs.links.items() if each.take(1)}
    values = problem.values
    if values is not None:
        values = values.join(ids, ID, how="left_semi")
        values = values.select(keys.key_of(F.col(ID)).alias(ID), VALUE)
    vertices = ids.select(keys.key_of(F.col(ID)).alias(ID))
    return graph, gather_rules(graph, links, values, scratch), vertices


def lower_bound(
    problem: JudgedProblem, is_plain: bool, edges: int, options: EvaluateOptions, scratch: Scratch
) -> int:
    """Prove a lower bound on the optimum of a problem that has so many distinct `edges`."""
    graph, rules, vertices = _graph_and_rules(problem, scratch)
    limit, objective = options.metrics.block_edges, problem.reading.objective
    numbered = replace(NumberedGraph.of(graph, vertices), objective=objective)
    pairs = edges if graph.weighted is None else graph.weighted_rows
    rule_rows = max(rules.tag_rows, 0 if rules.groups is None else rules.groups.count())
    work = partial(_bound_block, edges, None if is_plain else objective.penalty)
    if max(pairs, rule_rows) <= limit:
        numbered = numbered.with_rules(rules, scratch)
        sharded = ShardedGraph.of(numbered, 0, scratch) if numbered.rows > limit else None
        return int(totals(run_one_block(work, numbered, sharded=sharded), 1).sum())
    # A must-link may cross two blocks. To leave them all out can only lower the bound.
    numbered = numbered.with_rules(replace(rules, groups=None), scratch)
    sharded = ShardedGraph.of(numbered, rules.tag_rows, scratch)
    graph = replace(graph, pairs=scratch.store(graph.pairs, large=True))
    clusters = _pivot_clusters(graph, sharded, limit, scratch)
    return int(totals(run_blocks(work, clusters, limit, salt=0), 1).sum())
