"""Clusters the weighed graph on Spark: r-Pivot, then any refinement and any earlier ids."""

from dataclasses import dataclass

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import CLUSTER_ID, ID
from corrclust_spark.core.objective.cost import Cost, Sizes
from corrclust_spark.core.options.clustering import ClusterOptions
from corrclust_spark.core.reporter import stage
from corrclust_spark.core.results.figures import SolveFigures
from corrclust_spark.spark.buckets import with_pairs
from corrclust_spark.spark.cost import sizes_and_cost, sizes_of
from corrclust_spark.spark.graph import Graph, Labels
from corrclust_spark.spark.load import Loaded
from corrclust_spark.spark.lp_rounding import round_distances
from corrclust_spark.spark.mpc import bucket_rounds
from corrclust_spark.spark.mpc.rounds import r_pivot
from corrclust_spark.spark.rules import gather_rules
from corrclust_spark.spark.stable_ids import assign_stable_ids
from corrclust_spark.spark.weigh import Weighed


@dataclass(frozen=True)
class SparkSolution:
    """A graph and its labels as keys. After --previous, `stable` holds them as ids."""

    loaded: Loaded
    graph: Graph
    keyed: Labels
    stable: DataFrame | None
    figures: SolveFigures

    @property
    def labels(self) -> DataFrame:
        id_type, labels = self.loaded.id_type, self.stable
        if labels is None:
            labels = self.graph.with_ids(self.keyed.frame)
        columns = id_type.for_users(F.col(ID))
        columns[CLUSTER_ID] = id_type.as_cluster_ids(F.col(CLUSTER_ID))
        return labels.select(*(value.alias(name) for name, value in columns.items()))

    def count(self, with_cost: bool) -> tuple[Sizes, Cost | None]:
        if not with_cost:
            return sizes_of(self.keyed.frame), None
        scratch = self.loaded.scratch
        return sizes_and_cost(with_pairs(self.graph, scratch, for_cost=True), self.keyed, scratch)


def solve(weighed: Weighed, options: ClusterOptions, with_cost: bool) -> SparkSolution:
    """Do as `Engine.solve` says."""
    loaded, refinement, rounds = weighed.loaded, options.refinement, options.pivot.rounds
    scratch, previous = loaded.scratch, loaded.records.get("previous")
    has_lp = "lp_solution" in loaded.inputs.tables
    graph = pivot_graph = weighed.graph
    refined = stable = changes = distances = None
    if refinement or has_lp:
        with stage("read"):
            graph = with_pairs(graph, scratch)
    if refinement:
        with stage("refine"):
            rules = gather_rules(graph, loaded)
    if has_lp:
        with stage("lp"):
            role = loaded.inputs.distances(loaded.id_type)
            pivot_graph, distances = round_distances(role, graph, scratch)
    if pivot_graph.stars is None:
        # Refinement counts the cost itself.
        with_repeats = with_cost and not refinement and not has_lp
        labels, progress = r_pivot(pivot_graph, rounds, scratch, with_repeats)
    else:
        labels, progress = bucket_rounds.r_pivot(pivot_graph, pivot_graph.stars, rounds, scratch)
    if refinement:
        with stage("refine"):
            from corrclust_spark.spark.refine.passes import refine  # It imports NumPy.

            old, objective = previous if refinement.warm_start else None, weighed.weights.objective
            labels, refined = refine(graph, labels, rules, old, refinement, objective, scratch)
    if previous is not None:
        with stage("previous"):
            named, cluster_type = graph.with_ids(labels.frame), loaded.id_type.cluster_type
            stable, changes = assign_stable_ids(named, previous, cluster_type, scratch)
    figures = SolveFigures(progress, refined, changes, distances)
    return SparkSolution(loaded, graph, labels, stable, figures)
