"""Clusters the weighed graph on Spark: r-Pivot, any refinement, and the clusters' ids."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import CLUSTER_ID, DETAILS, ID, KEY, RIVAL
from corrclust_spark.core.objective.cost import Cost, Sizes
from corrclust_spark.core.options.clustering import ClusterOptions
from corrclust_spark.core.reporter import stage
from corrclust_spark.core.results.figures import IdFigures, Rounds, SolveFigures
from corrclust_spark.core.results.stable_ids import Naming
from corrclust_spark.core.results.stored import StoredRun
from corrclust_spark.core.rows.id_type import IdType
from corrclust_spark.spark.buckets import with_pairs
from corrclust_spark.spark.cost import sizes_and_cost, sizes_of
from corrclust_spark.spark.details import find_details
from corrclust_spark.spark.graph import Graph, Labels
from corrclust_spark.spark.history import history_of
from corrclust_spark.spark.load import Loaded
from corrclust_spark.spark.lp_rounding import round_distances
from corrclust_spark.spark.mpc import bucket_rounds
from corrclust_spark.spark.mpc.rounds import r_pivot
from corrclust_spark.spark.read.previous import no_previous
from corrclust_spark.spark.rules import gather_rules
from corrclust_spark.spark.runtime.scratch import Scratch
from corrclust_spark.spark.stable_ids import HEIR_OF, NAME, Matching, name_clusters
from corrclust_spark.spark.weigh import Weighed


@dataclass(frozen=True)
class SparkSolution:
    """A graph and its labels as keys."""

    graph: Graph
    keyed: Labels
    scratch: Scratch
    labels: DataFrame
    figures: SolveFigures
    history: Mapping[str, DataFrame]

    def count(self, with_cost: bool) -> tuple[Sizes, Cost | None]:
        if not with_cost:
            return self.keyed.sizes or sizes_of(self.keyed.frame), None
        graph = with_pairs(self.graph, self.scratch, for_cost=True)
        return sizes_and_cost(graph, self.keyed, self.scratch)


def for_users(
    rows: DataFrame, id_type: IdType, as_cluster_ids: Callable[[Column], Column]
) -> DataFrame:
    """Give [id, cluster_id] and any `DETAILS` the types of the output."""
    columns = id_type.for_users(F.col(ID))
    for name in filter(rows.columns.__contains__, (CLUSTER_ID, *DETAILS)):
        columns[name] = as_cluster_ids(F.col(name)) if name in (CLUSTER_ID, RIVAL) else F.col(name)
    if RIVAL in columns:
        columns[RIVAL] = F.when(F.col(RIVAL) != F.col(CLUSTER_ID), columns[RIVAL])
    return rows.select(*(value.alias(name) for name, value in columns.items()))


def _named(
    rows: DataFrame, graph: Graph, loaded: Loaded, earlier: StoredRun | None
) -> tuple[DataFrame, IdFigures | None, Mapping[str, DataFrame]]:
    """Turn labels with any details from keys into the output. Also makes any history."""
    nightly, id_type, scratch = loaded.inputs.options.nightly, loaded.id_type, loaded.scratch
    rows = rows.withColumn(KEY, F.col(CLUSTER_ID))
    if not (loaded.previous or nightly.names_clusters):
        rows = graph.with_ids(rows, ID, CLUSTER_ID, *[RIVAL] * nightly.details)
        return for_users(rows, id_type, id_type.as_cluster_ids), None, {}
    with stage("previous"):
        rows = scratch.store(graph.with_ids(rows), large=True)
        previous = loaded.previous or no_previous(rows, nightly.opaque_ids)
        naming = Naming(
            id_type, nightly.opaque_ids, previous.is_opaque, loaded.figures.retired, earlier
        )
        matching = Matching.of(rows, previous.labels, naming, scratch)
        names, figures = name_clusters(matching, rows, previous, naming)
    history: Mapping[str, DataFrame] = {}
    if nightly.history:
        with stage("history"):
            history, counts = history_of(matching, names, previous.redirects, naming)
        figures = replace(figures, history=counts)
    for key, name in ((KEY, CLUSTER_ID), (RIVAL, RIVAL))[: 1 + nightly.details]:
        own = names.toDF("_key", NAME, HEIR_OF)
        rows = rows.join(own, F.col(key) == F.col("_key"), how="inner")
        rows = rows.withColumn(name, F.col(NAME)).drop(*own.columns)
    return for_users(rows, id_type, naming.for_users), figures, history


def _rounds(
    graph: Graph, rounds: int, scratch: Scratch, with_repeats: bool
) -> tuple[Labels, Rounds]:
    if graph.stars is None:
        return r_pivot(graph, rounds, scratch, with_repeats)
    return bucket_rounds.r_pivot(graph, graph.stars, rounds, scratch)


def solve(
    weighed: Weighed, options: ClusterOptions, with_cost: bool, earlier: StoredRun | None = None
) -> SparkSolution:
    """Do as `Engine.solve` says."""
    loaded, refinement, rounds = weighed.loaded, options.refinement, options.pivot.rounds
    scratch, previous = loaded.scratch, loaded.previous
    has_lp = "lp_solution" in loaded.inputs.tables
    graph = pivot_graph = weighed.graph
    refined = distances = labels = None
    if refinement or has_lp:
        with stage("read"):
            graph = with_pairs(graph, scratch)
    if refinement:
        with stage("refine"):
            from corrclust_spark.spark.refine import passes, whole  # They import NumPy.

            rules = gather_rules(graph, loaded)
            old = previous.labels if previous and refinement.warm_start else None
            if not has_lp and whole.fits_one_block(weighed, rules, refinement):
                labels, progress, refined = whole.solve_whole(weighed, rules, old, options)
    if has_lp:
        with stage("lp"):
            role = loaded.inputs.distances(loaded.id_type)
            pivot_graph, distances = round_distances(role, graph, scratch)
    if labels is None:
        # Refinement counts the cost itself.
        with_repeats = with_cost and not refinement and not has_lp
        labels, progress = _rounds(pivot_graph, rounds, scratch, with_repeats)
    if refinement and refined is None:
        with stage("refine"):
            objective = weighed.weights.objective
            labels, refined = passes.refine(
                graph, labels, rules, old, refinement, objective, scratch
            )
    rows = labels.frame
    if options.nightly.details:
        with stage("details"):
            sizes = labels.sizes or sizes_of(labels.frame)
            labels = replace(labels, sizes=sizes)
            rows = find_details(weighed, graph, labels, sizes)
    rows, id_figures, history = _named(rows, graph, loaded, earlier)
    figures = SolveFigures(progress, refined, id_figures, distances)
    return SparkSolution(graph, labels, scratch, rows, figures, history)
