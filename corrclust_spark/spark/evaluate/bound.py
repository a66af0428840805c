"""A lower bound on the optimum, from packings in blocks.

Blocks share no vertex, and each has all listed pairs among its vertices. So no two use one pair,
listed or not, and a pair that a block sees as unlisted is so in the whole graph.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import CLUSTER_ID, DST, EARLIER, ID, LATER, SRC, VALUE
from corrclust_spark.core.options.clustering import PivotOptions
from corrclust_spark.core.options.tables import clustering
from corrclust_spark.core.reporter import Reporter
from corrclust_spark.kernels.bounds.bound import BoundProblem, cost_bound, objective_bound
from corrclust_spark.spark.blocks.cluster_graph import (
    ClusterGraph,
    ShardedGraph,
    cluster_tables,
    exceeds_block,
)
from corrclust_spark.spark.blocks.numbered_graph import NumberedGraph
from corrclust_spark.spark.blocks.packing import Parcel
from corrclust_spark.spark.blocks.shards import totals
from corrclust_spark.spark.blocks.tasks import Block, run_blocks, run_one_block
from corrclust_spark.spark.graph import Graph, ends, union_of, without_loops
from corrclust_spark.spark.load import Loaded
from corrclust_spark.spark.mpc.rounds import r_pivot
from corrclust_spark.spark.mpc.stages import draw_permutation
from corrclust_spark.spark.ranks import VertexKeys
from corrclust_spark.spark.read.vertices import Records
from corrclust_spark.spark.rules import gather_rules
from corrclust_spark.spark.runtime.scratch import Scratch
from corrclust_spark.spark.weigh import Weighed, weigh


def _bound_block(edges: int, penalty: float | None, block: Block) -> Iterator[Parcel]:
    """Bound one block's objective; with no penalty, its plain cost."""
    problem = BoundProblem(
        block.first, block.second, block.weights, block.rules(), len(block.keys), edges
    )
    yield Parcel.total(
        cost_bound(problem) if penalty is None else objective_bound(problem, penalty)
    )


def _pivot_clusters(
    graph: Graph, sharded: ShardedGraph, limit: int, scratch: Scratch
) -> ClusterGraph:
    """Find clusters to cut the graph along: r-Pivot's, so not those being evaluated."""
    with Reporter(is_quiet=True).listening():
        labels, _ = r_pivot(graph, PivotOptions().rounds, scratch)
    whole = ClusterGraph.of_table(sharded, sharded.numbered.members(labels.frame), scratch)
    if whole.totals.largest <= limit:
        return whole
    with cluster_tables(whole, scratch) as tables:
        large = tables.clusters.where(exceeds_block(limit))
        small = tables.members.join(large, CLUSTER_ID, how="left_anti").select(ID, CLUSTER_ID)
        whole.drop(scratch)
        return ClusterGraph.of_table(sharded, small, scratch)


def _in_rank_order(loaded: Loaded) -> tuple[Loaded, DataFrame]:
    """Give an input that has no seed the keys that the stages need. Also returns its vertices."""
    scratch, keys = loaded.scratch, VertexKeys.of(0, loaded.id_type.integer)
    ids, names, values = loaded.records[clustering(0)].select(ID), None, loaded.values
    if loaded.links:
        linked = (each.select(ends().alias(ID)) for each in loaded.links.values())
        ids = scratch.store(union_of([ids, *linked]).distinct())
    if not keys.integer:
        records = Records.of(ids, keys)
        keys = records.untied(keys)
        names = None if keys.wide else records.names(keys, scratch)

    def keyed(pairs: DataFrame) -> DataFrame:
        ordered = draw_permutation(pairs.withColumnsRenamed({EARLIER: SRC, LATER: DST}), keys)
        return ordered.drop(SRC, DST)

    key, pairs = keys.key_of(F.col(ID)).alias(ID), keyed(loaded.pairs)
    if values is not None:
        values = values.join(ids, ID, how="left_semi").select(key, VALUE)
    graph = Graph(pairs.select(EARLIER, LATER).limit(0), 0, keys, names)
    links = {name: keyed(each) for name, each in loaded.links.items()}
    return replace(loaded, pairs=pairs, graph=graph, links=links, values=values), ids.select(key)


def lower_bound(weighed: Weighed, is_plain: bool, edges: int, limit: int) -> int:
    """Do as `Engine.lower_bound` says, in blocks of at most `limit` rows."""
    loaded, vertices = _in_rank_order(weighed.loaded)
    graph = weigh(loaded, weighed.weights).graph
    scratch, objective = loaded.scratch, weighed.weights.objective
    rules, whole = gather_rules(graph, loaded), NumberedGraph.of(graph, vertices)
    whole = replace(whole, objective=objective).with_rules(rules, scratch)
    rule_rows = max(rules.tag_rows, 0 if rules.groups is None else rules.groups.count())
    work, sharded = partial(_bound_block, edges, None if is_plain else objective.penalty), None
    if max(whole.rows, rule_rows) > limit:
        # A must-link may cross two blocks. To leave them all out can only lower the bound.
        sharded = ShardedGraph.of(replace(whole, groups=None), rules.tag_rows, scratch)
    if sharded is None or max(sharded.rows, rule_rows) <= limit:
        return int(totals(run_one_block(work, whole, sharded=sharded), 1).sum())
    graph = replace(graph, pairs=scratch.store(without_loops(graph.pairs), large=True))
    clusters = _pivot_clusters(graph, sharded, limit, scratch)
    return int(totals(run_blocks(work, clusters, limit, salt=0), 1).sum())
