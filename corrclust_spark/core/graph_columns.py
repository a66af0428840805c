"""Finds the columns of a run's pairs and of its rules, in one order for both engines."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from corrclust_spark.core.columns import PairColumns, pair_columns
from corrclust_spark.core.header import Header
from corrclust_spark.core.options import ReadOptions, RefineOptions
from corrclust_spark.core.rules import link_columns, one_per_column
from corrclust_spark.core.run_log import RunLog


class GraphColumns(NamedTuple):
    """The columns of the pairs, of --one-per in the vertex table, and of each table of links."""

    pairs: PairColumns
    value: int | None
    links: dict[str, PairColumns]


def graph_columns(
    headers: Mapping[str, Header],
    read_options: ReadOptions,
    refinement: RefineOptions | None,
    run_log: RunLog,
) -> GraphColumns:
    """Find these columns, given the headers of all the tables of a run."""
    vertices = headers.get("vertices")
    pairs = pair_columns(headers["edges"], read_options, vertices, run_log)
    value = one_per_column(refinement, pairs, vertices)
    return GraphColumns(pairs, value, link_columns(headers, read_options, pairs, run_log))
