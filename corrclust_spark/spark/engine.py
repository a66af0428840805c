"""The one place that puts the Spark engine's stages in order."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from pyspark.sql import DataFrame

from corrclust_spark.core.options.clustering import ClusterOptions
from corrclust_spark.core.rows.buckets import require_pairs
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.core.schema.label_columns import previous_columns
from corrclust_spark.spark.buckets import with_pairs
from corrclust_spark.spark.graph import Graph, Labels
from corrclust_spark.spark.lp_rounding import round_distances
from corrclust_spark.spark.mpc import bucket_rounds
from corrclust_spark.spark.mpc.rounds import r_pivot
from corrclust_spark.spark.read.cells import holds_integers
from corrclust_spark.spark.read.graph import read_graph
from corrclust_spark.spark.read.id_type import IdType
from corrclust_spark.spark.read.labels import read_labels
from corrclust_spark.spark.read.table import Table
from corrclust_spark.spark.rules import rules_of
from corrclust_spark.spark.runtime.executors import check_executors
from corrclust_spark.spark.runtime.scratch import Scratch
from corrclust_spark.spark.stable_ids import assign_stable_ids


@dataclass
class ClusteredGraph:
    """A graph and its labels as keys. `stable_labels` holds them as ids, after --previous."""

    graph: Graph
    id_type: IdType
    labels: Labels
    stable_labels: DataFrame | None


def run(
    tables: Mapping[str, Table],
    options: ClusterOptions,
    scratch: Scratch,
    run_log: RunLog,
    with_cost: bool = True,
) -> ClusteredGraph:
    """Cluster the table "edges", using any of the optional tables. A failure frees `scratch`."""
    seed, refinement, previous = options.pivot.seed, options.refinement, tables.get("previous")
    if previous is not None:
        columns = previous_columns(
            {name: each.header for name, each in tables.items()}, options.read
        )
    with scratch.released_on_failure(), run_log.doing("clustering"):
        if refinement:
            with run_log.stage("refine"):
                check_executors(scratch.spark, "Refinement")
        with run_log.stage("read"):
            checked = read_graph(tables, options.read, seed, scratch, run_log, refinement)
            pivot_graph, id_type = checked.graph, checked.id_type
            if refinement or "lp_solution" in tables:
                require_pairs("Refinement" if refinement else "The LP", options.read, run_log)
                checked = replace(checked, graph=with_pairs(pivot_graph, scratch, run_log))
            graph = checked.graph
            if previous is not None:
                # Old and new ids meet as text, unless both are integers.
                integer = id_type.integer and holds_integers(previous.type_of(columns.record.id))
                old_labels = read_labels(
                    previous,
                    columns,
                    scratch,
                    run_log,
                    integer_ids=integer,
                    cluster_type=id_type.cluster_type,
                )

        if refinement:
            with run_log.stage("refine"):
                rules = rules_of(checked, refinement, scratch, run_log)

        stable_labels = None
        if "lp_solution" in tables:
            with run_log.stage("lp"):
                distances = tables["lp_solution"]
                pivot_graph = round_distances(distances, checked, options.read, scratch, run_log)
        # Refinement counts the cost itself.
        with_repeats = with_cost and not refinement and pivot_graph is graph
        rounds, stars = options.pivot.rounds, pivot_graph.stars
        if stars is None:
            labels = r_pivot(pivot_graph, rounds, scratch, run_log, with_repeats)
        else:
            labels = bucket_rounds.r_pivot(pivot_graph, stars, rounds, scratch, run_log)
        if refinement:
            with run_log.stage("refine"):
                from corrclust_spark.spark.refine.passes import refine  # It imports NumPy.

                old = old_labels if previous is not None and refinement.warm_start else None
                labels = refine(graph, labels, rules, old, refinement, scratch, run_log)
        if previous is not None:
            with run_log.stage("previous"):
                stable_labels = assign_stable_ids(
                    graph.with_ids(labels.frame), old_labels, id_type.cluster_type, scratch, run_log
                )
        return ClusteredGraph(graph, id_type, labels, stable_labels)
