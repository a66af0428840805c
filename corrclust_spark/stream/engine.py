"""The one place that puts the stream engine's steps in order."""

from __future__ import annotations

from collections.abc import Mapping

import pyarrow as pa

from corrclust_spark.core.columns import DATASET, check_previous_id
from corrclust_spark.core.errors import KERNEL_MODULES, require
from corrclust_spark.core.names import CLUSTER_ID, ID
from corrclust_spark.core.options import Method, Reading
from corrclust_spark.core.summary import Journal, Summary
from corrclust_spark.stream.cost import cost_of, sizes_of
from corrclust_spark.stream.lp_rounding import rounded
from corrclust_spark.stream.read.graph import read_graph
from corrclust_spark.stream.read.id_type import cast
from corrclust_spark.stream.read.table import Table
from corrclust_spark.stream.rounds import r_pivot
from corrclust_spark.stream.scratch import Room
from corrclust_spark.stream.stable_ids import read_previous, steady_ids


def run(
    tables: Mapping[str, Table],
    reading: Reading,
    method: Method,
    room: Room,
    journal: Journal,
    with_cost: bool,
) -> tuple[pa.Table, Summary]:
    """The steps in order. `tables` holds input, and perhaps vertices, previous and lp_solution."""
    check_previous_id(reading.id_col, {name: table.header for name, table in tables.items()})
    if method.search:
        require("Refinement", "refine", *KERNEL_MODULES)
    with room.files:
        with journal.stage("read"):
            pairs, vertices = tables["input"], tables.get("vertices")
            graph = drawn = read_graph(pairs, vertices, reading, method.seed, room, journal)
            if "previous" in tables:
                previous = read_previous(tables["previous"], graph, reading.id_col, journal)
        if "lp_solution" in tables:
            with journal.stage("lp"):
                drawn = rounded(tables["lp_solution"], graph, reading, method.seed, journal)
        with journal.stage("rounds"):
            labels = r_pivot(drawn, method.rounds, journal)
        if method.search:
            with journal.stage("refine"):
                from corrclust_spark.stream.refine import refine

                labels = refine(graph, labels, method.search, method.seed, journal)
        with journal.stage("cost"):
            sizes = sizes_of(labels)
            cost = journal.refined_cost
            if with_cost and cost is None:
                cost = cost_of(graph.pairs, labels, sizes)

    if "previous" in tables:
        with journal.stage("previous"):
            names = steady_ids(graph, labels, previous, journal)
    else:
        names = graph.ids.take(labels)
    columns = [*graph.identity.present(graph.ids), cast(names, graph.identity.cluster_type)]
    table = pa.table(columns, names=[DATASET, ID, CLUSTER_ID][-len(columns) :])
    return table, journal.summarise("stream", method, sizes, cost)
