"""Parses the tables of one graph on Spark, with one type for all their ids."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from pyspark.sql import DataFrame

from corrclust_spark.core.options.clustering import RefineOptions
from corrclust_spark.core.options.reading import ReadOptions
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.core.schema.columns import vertex_columns, without_vertex_table
from corrclust_spark.core.schema.run_columns import graph_columns
from corrclust_spark.spark.read.id_type import IdType
from corrclust_spark.spark.read.keys import KeyTable
from corrclust_spark.spark.read.pairs import Pairs
from corrclust_spark.spark.read.table import Table
from corrclust_spark.spark.read.vertices import vertex_rows
from corrclust_spark.spark.runtime.scratch import Scratch


@dataclass(frozen=True)
class ParsedInput:
    """A reader and the parsed rows for the table "edges" and each table of links.

    `vertices` are stored. `temporaries` can go once the rows have been stored again.
    """

    readers: Mapping[str, Pairs]
    rows: Mapping[str, DataFrame]
    vertices: DataFrame | None
    vertices_name: str
    id_type: IdType
    temporaries: list[DataFrame]


def parse_input(
    tables: Mapping[str, Table],
    read_options: ReadOptions,
    refinement: RefineOptions | None,
    scratch: Scratch,
    run_log: RunLog,
) -> ParsedInput:
    """Find the columns and the type of the ids. Rows are stored only where that needs a look."""
    pairs, vertices = tables["edges"], tables.get("vertices")
    headers = {name: table.header for name, table in tables.items()}
    columns, value_column, link_ends = graph_columns(headers, read_options, refinement, run_log)
    as_weights = bool(refinement and refinement.has_weights)
    readers = {"edges": Pairs(pairs, columns, read_options, as_weights)} | {
        name: Pairs(tables[name], own, ReadOptions(skip_bad_rows=read_options.skip_bad_rows))
        for name, own in link_ends.items()
    }
    if vertices is None:
        read_options = without_vertex_table(read_options)
    if vertices is None and pairs.declared and not columns.has_datasets:
        pairs.declared.check_vertices(pairs.name)
        numbered = pairs.frame.sparkSession.range(1, pairs.declared.vertices + 1)
        vertices = Table(numbered, pairs.name)
    run_log.given_ranks = read_options.rank is not None

    id_columns = [column for each in readers.values() for column in each.id_columns]
    if vertices is not None:
        own_columns = vertex_columns(vertices.header, read_options, columns, value_column)
        id_columns.append((vertices, own_columns.record.id))
    id_type = IdType.of(id_columns, read_options.id_type, columns.has_datasets)
    if columns.keys:
        is_final = bool(id_type.integer) and vertices is None
        readers["edges"] = KeyTable(pairs, columns, readers["edges"].options, is_final=is_final)
    rows = {name: each.rows(id_type.reads_integers) for name, each in readers.items()}
    if vertices is not None:
        rows["vertices"] = scratch.store(vertex_rows(vertices, own_columns, id_type.reads_integers))

    temporaries = []
    for name, each in readers.items():
        if id_type.data_type is None or each.columns.two_tables is not None:
            rows[name] = scratch.store(rows[name])
            temporaries.append(rows[name])
            each.warn_of_two_tables(rows[name], run_log)
    id_type, resolved = id_type.resolve([*rows.values()])
    rows = dict(zip(rows, resolved, strict=True))
    listed, name = rows.pop("vertices", None), "" if vertices is None else vertices.name
    return ParsedInput(readers, rows, listed, name, id_type, temporaries)
