"""Finds the columns of all the tables of a run, in one order for every command and engine."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.objective.rules import link_columns, one_per_column
from corrclust_spark.core.options.clustering import LoadOptions
from corrclust_spark.core.options.reading import ReadOptions
from corrclust_spark.core.options.tables import clustering
from corrclust_spark.core.reporter import warn
from corrclust_spark.core.schema.columns import PairColumns, VertexColumns, vertex_columns
from corrclust_spark.core.schema.header import Header
from corrclust_spark.core.schema.key_columns import input_columns
from corrclust_spark.core.schema.label_columns import (
    LabelColumns,
    evaluated_columns,
    previous_columns,
)
from corrclust_spark.core.schema.score_column import find_score


@dataclass(frozen=True)
class RunColumns:
    """`pairs` has those of "edges" and of each table of links, by the table's name.

    `labels` has those of each `clustering` that is judged, and then those of any "truth".
    """

    pairs: Mapping[str, PairColumns]
    vertices: VertexColumns | None
    labels: Mapping[str, LabelColumns]
    previous: LabelColumns | None


def _pair_columns(header: Header, options: ReadOptions, records: Header | None) -> PairColumns:
    """Find the ends of the pairs, and their score if there is a threshold; or record and keys."""
    ends = input_columns(header, options, records)
    warn(*ends.doubts)
    if header.hints.blank or ends.keys:
        return ends
    return replace(ends, score=find_score(header, options, ends.used))


def find_columns(headers: Mapping[str, Header], options: LoadOptions) -> RunColumns:
    """Find them, given the header of each table by its name."""
    vertices, read = headers.get("vertices"), options.read
    records = vertices or headers.get(clustering(0)) or headers.get("truth")
    pairs = _pair_columns(headers["edges"], read, records)
    previous = listed = None
    if "previous" in headers:
        previous = previous_columns(pairs, headers["previous"], vertices, read.id_col)
    value = one_per_column(options.objective, pairs, vertices)
    labels = evaluated_columns(pairs, headers, options)
    links = link_columns(headers, read, pairs)
    if vertices is not None:
        # --id-col may be meant for the keys or the labels alone.
        own = read.for_records(vertices) if pairs.keys or labels else read
        listed = vertex_columns(vertices, own, pairs, value)
    elif read.rank is not None:
        raise InputError("Ranks are a column of the vertex table. Give --vertices (vertices=).")
    return RunColumns({"edges": pairs} | links, listed, labels, previous)
