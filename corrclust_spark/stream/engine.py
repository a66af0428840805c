"""The one place that puts the stream engine's steps in order."""

from __future__ import annotations

from collections.abc import Mapping

import pyarrow as pa

from corrclust_spark.core.errors import KERNEL_MODULES, require
from corrclust_spark.core.names import CLUSTER_ID, DATASET, ID
from corrclust_spark.core.options.clustering import ClusterOptions
from corrclust_spark.core.results.summary import Summary
from corrclust_spark.core.rows.buckets import can_count_cost, require_pairs
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.core.schema.label_columns import previous_columns
from corrclust_spark.kernels.rule_tables import bound_values, gather_rules
from corrclust_spark.stream.cost import cost_of, sizes_of
from corrclust_spark.stream.graph import with_pairs
from corrclust_spark.stream.lp_rounding import round_distances
from corrclust_spark.stream.read.graph import read_graph
from corrclust_spark.stream.read.id_type import cast
from corrclust_spark.stream.read.labels import read_labels
from corrclust_spark.stream.read.table import Table
from corrclust_spark.stream.rounds import r_pivot
from corrclust_spark.stream.scratch import MemoryBudget
from corrclust_spark.stream.stable_ids import assign_stable_ids, match_previous


def run(
    tables: Mapping[str, Table],
    options: ClusterOptions,
    budget: MemoryBudget,
    run_log: RunLog,
    with_cost: bool,
) -> tuple[pa.Table, Summary]:
    """Cluster the table "edges", using any of the optional tables. Returns labels and summary."""
    seed, refinement, previous = options.pivot.seed, options.refinement, None
    if "previous" in tables:
        columns = previous_columns(
            {name: each.header for name, each in tables.items()}, options.read
        )
    if refinement:
        require("Refinement", "refine", *KERNEL_MODULES)
    with budget.files:
        with run_log.stage("read"):
            graph = pivot_graph = read_graph(
                tables, options.read, seed, budget, run_log, refinement
            )
            if refinement or "lp_solution" in tables:
                require_pairs("Refinement" if refinement else "The LP", options.read, run_log)
                graph = with_pairs(graph)
            if "previous" in tables:
                old_labels = read_labels(
                    tables["previous"], columns, run_log, cluster_type=graph.id_type.cluster_type
                )
                previous = match_previous(graph, old_labels)
                del old_labels
        if refinement:
            with run_log.stage("refine"):
                from corrclust_spark.stream.refine import refine  # It imports Numba.

                values = graph.values
                bound = None if values is None else bound_values(values, refinement, run_log)
                rules = gather_rules(graph.ids, graph.links, bound)
        if "lp_solution" in tables:
            with run_log.stage("lp"):
                distances = tables["lp_solution"]
                pivot_graph = round_distances(distances, graph, options.read, seed, run_log)
        with run_log.stage("rounds"):
            labels = r_pivot(pivot_graph, options.pivot.rounds, run_log)
        if refinement:
            with run_log.stage("refine"):
                old = previous.of_vertex if previous and refinement.warm_start else None
                labels = refine(graph, labels, rules, old, refinement, seed, run_log)
        with run_log.stage("cost"):
            sizes = sizes_of(labels)
            cost = run_log.refined_cost
            if with_cost and cost is None and can_count_cost(options.read, run_log):
                cost = cost_of(graph, labels, sizes)

    if previous is not None:
        with run_log.stage("previous"):
            names = assign_stable_ids(graph, labels, previous, run_log)
    else:
        names = graph.ids.take(labels)
    values = [*graph.id_type.to_user_types(graph.ids), cast(names, graph.id_type.cluster_type)]
    table = pa.table(values, names=[DATASET, ID, CLUSTER_ID][-len(values) :])
    return table, run_log.summarise("stream", options, sizes, cost)
