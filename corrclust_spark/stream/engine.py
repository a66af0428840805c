"""The one place that puts the stream engine's steps in order."""

from __future__ import annotations

from collections.abc import Mapping

import pyarrow as pa

from corrclust_spark.core.columns import DATASET, check_previous_id
from corrclust_spark.core.errors import KERNEL_MODULES, require
from corrclust_spark.core.names import CLUSTER_ID, ID
from corrclust_spark.core.options import Method, Reading
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.core.summary import Summary
from corrclust_spark.stream.cost import cost_of, sizes_of
from corrclust_spark.stream.lp_rounding import round_distances
from corrclust_spark.stream.read.graph import read_graph
from corrclust_spark.stream.read.id_type import cast
from corrclust_spark.stream.read.table import Table
from corrclust_spark.stream.rounds import r_pivot
from corrclust_spark.stream.scratch import MemoryBudget
from corrclust_spark.stream.stable_ids import assign_stable_ids, read_previous


def run(
    tables: Mapping[str, Table],
    reading: Reading,
    method: Method,
    budget: MemoryBudget,
    run_log: RunLog,
    with_cost: bool,
) -> tuple[pa.Table, Summary]:
    """The steps in order. `tables` holds input, and perhaps vertices, previous and lp_solution."""
    check_previous_id(reading.id_col, {name: table.header for name, table in tables.items()})
    if method.search:
        require("Refinement", "refine", *KERNEL_MODULES)
    with budget.files:
        with run_log.stage("read"):
            pairs, vertices = tables["input"], tables.get("vertices")
            graph = pivot_graph = read_graph(pairs, vertices, reading, method.seed, budget, run_log)
            if "previous" in tables:
                previous = read_previous(tables["previous"], graph, reading.id_col, run_log)
        if "lp_solution" in tables:
            with run_log.stage("lp"):
                pivot_graph = round_distances(
                    tables["lp_solution"], graph, reading, method.seed, run_log
                )
        with run_log.stage("rounds"):
            labels = r_pivot(pivot_graph, method.rounds, run_log)
        if method.search:
            with run_log.stage("refine"):
                from corrclust_spark.stream.refine import refine

                labels = refine(graph, labels, method.search, method.seed, run_log)
        with run_log.stage("cost"):
            sizes = sizes_of(labels)
            cost = run_log.refined_cost
            if with_cost and cost is None:
                cost = cost_of(graph.pairs, labels, sizes)

    if "previous" in tables:
        with run_log.stage("previous"):
            names = assign_stable_ids(graph, labels, previous, run_log)
    else:
        names = graph.ids.take(labels)
    columns = [*graph.id_type.to_user_types(graph.ids), cast(names, graph.id_type.cluster_type)]
    table = pa.table(columns, names=[DATASET, ID, CLUSTER_ID][-len(columns) :])
    return table, run_log.summarise("stream", method, sizes, cost)
