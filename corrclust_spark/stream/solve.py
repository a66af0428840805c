"""Clusters the weighed graph on arrays: r-Pivot, then any refinement and any earlier ids."""

from dataclasses import dataclass

import pyarrow as pa

from corrclust_spark.core.names import CLUSTER_ID
from corrclust_spark.core.objective.cost import Cost, Sizes
from corrclust_spark.core.options.clustering import ClusterOptions
from corrclust_spark.core.reporter import stage
from corrclust_spark.core.results.figures import SolveFigures
from corrclust_spark.kernels.rules import gather_rules
from corrclust_spark.kernels.types import Ints
from corrclust_spark.stream.graph import Graph, cost_of, sizes_of, with_pairs
from corrclust_spark.stream.lp_rounding import round_distances
from corrclust_spark.stream.rounds import r_pivot
from corrclust_spark.stream.stable_ids import assign_stable_ids
from corrclust_spark.stream.weigh import Weighed


@dataclass(frozen=True)
class StreamSolution:
    """Vertex v of the graph is in the cluster that the vertex `pivots[v]` names."""

    graph: Graph
    pivots: Ints
    labels: pa.Table
    figures: SolveFigures

    def count(self, with_cost: bool) -> tuple[Sizes, Cost | None]:
        sizes = sizes_of(self.pivots)
        return sizes, cost_of(self.graph, self.pivots, sizes) if with_cost else None


def solve(weighed: Weighed, options: ClusterOptions, with_cost: bool) -> StreamSolution:
    """Do as `Engine.solve` says. Nothing is gained by knowing that the cost is wanted."""
    loaded, refinement, seed = weighed.loaded, options.refinement, options.pivot.seed
    id_type, has_lp = loaded.id_type, "lp_solution" in loaded.inputs.tables
    refined = changes = distances = None
    with stage("read"):
        pivot_graph = weighed.graph()
        graph = with_pairs(pivot_graph) if refinement or has_lp else pivot_graph
    if refinement:
        with stage("refine"):
            from corrclust_spark.stream.refine import refine  # It imports Numba.

            rules = gather_rules(graph.ids, loaded.links, loaded.values)
    if has_lp:
        with stage("lp"):
            pivot_graph, distances = round_distances(loaded.inputs.distances(id_type), graph, seed)
    with stage("rounds"):
        labels, progress, passes = r_pivot(pivot_graph, options.pivot.rounds)
    if refinement:
        with stage("refine"):
            labels, refined = refine(weighed, graph, labels, rules, refinement, seed)
    names = graph.ids.take(labels)
    if previous := loaded.labels.get("previous"):
        with stage("previous"):
            names, changes = assign_stable_ids(names, previous, id_type.cluster_type)
    table = pa.table(id_type.for_users(graph.ids) | {CLUSTER_ID: id_type.as_cluster_ids(names)})
    figures = SolveFigures(progress, refined, changes, distances, passes)
    return StreamSolution(graph, labels, table, figures)
