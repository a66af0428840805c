"""Clusters the weighed graph on arrays: r-Pivot, any refinement, and the clusters' ids."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import pyarrow as pa

from corrclust_spark.arrays.graph import Graph, cost_of, sizes_of, with_pairs
from corrclust_spark.arrays.history import history_of
from corrclust_spark.arrays.labels import no_previous
from corrclust_spark.arrays.rounds import r_pivot
from corrclust_spark.arrays.stable_ids import Matching, name_clusters
from corrclust_spark.core.names import CLUSTER_ID
from corrclust_spark.core.objective.cost import Cost, Sizes
from corrclust_spark.core.options.clustering import ClusterOptions
from corrclust_spark.core.reporter import stage
from corrclust_spark.core.results.figures import SolveFigures
from corrclust_spark.core.results.stable_ids import Naming
from corrclust_spark.core.results.stored import StoredRun
from corrclust_spark.core.results.summary import HistoryRows
from corrclust_spark.kernels.rules import gather_rules
from corrclust_spark.kernels.types import Ints
from corrclust_spark.stream.details import find_details
from corrclust_spark.stream.lp_rounding import round_distances
from corrclust_spark.stream.weigh import Weighed


@dataclass(frozen=True)
class StreamSolution:
    """Vertex v of the graph is in the cluster that the vertex `pivots[v]` names."""

    graph: Graph
    pivots: Ints
    labels: pa.Table
    figures: SolveFigures
    history: Mapping[str, pa.Table]

    def count(self, with_cost: bool) -> tuple[Sizes, Cost | None]:
        sizes = sizes_of(self.pivots)
        return sizes, cost_of(self.graph, self.pivots, sizes) if with_cost else None


def solve(
    weighed: Weighed, options: ClusterOptions, with_cost: bool, earlier: StoredRun | None = None
) -> StreamSolution:
    """Do as `Engine.solve` says. Nothing is gained by knowing that the cost is wanted."""
    loaded, refinement, seed = weighed.loaded, options.refinement, options.pivot.seed
    id_type, has_lp = loaded.id_type, "lp_solution" in loaded.inputs.tables
    refined = id_figures = distances = None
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
    nightly, history = options.nightly, dict[str, pa.Table]()
    if loaded.previous or nightly.names_clusters:
        with stage("previous"):
            previous = loaded.previous or no_previous(graph.ids, nightly.opaque_ids)
            naming = Naming(
                id_type, nightly.opaque_ids, previous.is_opaque, loaded.figures.retired, earlier
            )
            matching = Matching.of_clusters(graph.ids, labels, previous)
            ids, id_figures = name_clusters(matching, graph.ids, previous, naming)
            names = naming.for_users(ids.take(matching.of))
        if nightly.history:
            with stage("history"):
                history = history_of(matching, ids, previous, naming)
            id_figures = replace(id_figures, history=HistoryRows(*map(len, history.values())))
    else:
        names = id_type.as_cluster_ids(graph.ids.take(labels))
    columns = id_type.for_users(graph.ids) | {CLUSTER_ID: names}
    if nightly.details:
        with stage("details"):
            columns |= find_details(weighed, graph, labels, names)
    figures = SolveFigures(progress, refined, id_figures, distances, passes)
    return StreamSolution(graph, labels, pa.table(columns), figures, history)
