"""Finds the columns of a run's pairs and of its rules, in one order for both engines."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from corrclust_spark.core.objective.rules import link_columns, one_per_column
from corrclust_spark.core.options.clustering import RefineOptions
from corrclust_spark.core.options.judging import EvaluateOptions
from corrclust_spark.core.options.reading import ReadOptions
from corrclust_spark.core.options.tables import Table
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.core.schema.columns import PairColumns, VertexColumns, vertex_columns
from corrclust_spark.core.schema.header import Header
from corrclust_spark.core.schema.key_columns import input_columns
from corrclust_spark.core.schema.label_columns import LabelColumns, evaluated_columns
from corrclust_spark.core.schema.score_column import find_score


def pair_columns(
    header: Header, options: ReadOptions, records: Header | None, run_log: RunLog
) -> PairColumns:
    """Find the ends of the pairs, and their score if there is a threshold; or record and keys."""
    ends = input_columns(header, options, records)
    for doubt in ends.doubts:
        run_log.warn(doubt)
    if header.hints.blank or ends.keys:
        return ends
    score = find_score(header, options, ends.used, run_log)
    run_log.score_col = None if score is None else header.names[score]
    return replace(ends, score=score)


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


class JudgedColumns(NamedTuple):
    """The columns of an evaluation. `labels` has those of each clustering, then of any truth.

    `fields` names the columns of the vertex table that a report shows.
    """

    pairs: PairColumns
    links: dict[str, PairColumns]
    vertices: VertexColumns | None
    labels: list[LabelColumns]
    fields: tuple[str, ...]

    def labelled(
        self, tables: Mapping[str, Table], clusterings: Sequence[Table]
    ) -> list[tuple[Table, LabelColumns]]:
        """Pair each of an engine's tables of labels with its columns."""
        truth = [tables["truth"]] if "truth" in tables else []
        return list(zip([*clusterings, *truth], self.labels, strict=True))

    def id_columns(
        self, tables: Mapping[str, Table], clusterings: Sequence[Table]
    ) -> list[tuple[Table, int]]:
        """List all the columns that hold ids, each with its table."""
        pairs = {"edges": self.pairs} | self.links
        found = [
            (tables[name], end.id) for name, own in pairs.items() for end in (own.src, own.dst)
        ]
        found += [(table, own.record.id) for table, own in self.labelled(tables, clusterings)]
        return found + ([(tables["vertices"], self.vertices.record.id)] if self.vertices else [])


def judged_columns(
    headers: Mapping[str, Header],
    clusterings: Sequence[Header],
    options: EvaluateOptions,
    is_plain: Callable[[int], bool],
    run_log: RunLog,
) -> JudgedColumns:
    """Find these columns. `is_plain` tells whether one of the vertex table's can be shown."""
    vertices, truth, read = headers.get("vertices"), headers.get("truth"), options.read
    records = vertices or next(iter(clusterings), truth)
    pairs = pair_columns(headers["edges"], read, records, run_log)
    value, own = one_per_column(options.objective, pairs, vertices), None
    labels = evaluated_columns(pairs, clusterings, truth, vertices, options)
    if vertices is not None:
        own = vertex_columns(vertices, read.for_records(vertices), pairs, value)
        own = own.with_fields(vertices, is_plain) if options.with_fields else own
    fields = tuple(vertices.names[i] for i in own.fields) if vertices and own else ()
    return JudgedColumns(pairs, link_columns(headers, read, pairs, run_log), own, labels, fields)
