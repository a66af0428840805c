"""Reads the caller's tables on Spark, once, into a checked graph."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core import bad_rows
from corrclust_spark.core.bad_rows import BAD_ROW
from corrclust_spark.core.columns import (
    PairColumns,
    vertex_columns,
    without_vertex_table,
)
from corrclust_spark.core.graph_columns import graph_columns
from corrclust_spark.core.names import (
    DST,
    EARLIER,
    ID,
    KEY,
    LATER,
    SRC,
    VALUE,
)
from corrclust_spark.core.options import ReadOptions, RefineOptions
from corrclust_spark.core.rules import warn_of_new_records
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.spark.graph import Graph, ends, loops, union_of
from corrclust_spark.spark.mpc.stages import draw_permutation
from corrclust_spark.spark.ranks import VertexKeys
from corrclust_spark.spark.read.checks import (
    check_ids_are_listed,
)
from corrclust_spark.spark.read.id_type import IdType, dataset_of
from corrclust_spark.spark.read.pairs import Pairs
from corrclust_spark.spark.read.table import Table
from corrclust_spark.spark.read.vertices import distinct_vertices, key_of_listed, vertex_rows
from corrclust_spark.spark.scratch import Scratch
from corrclust_spark.spark.weights import with_weights


@dataclass(frozen=True)
class CheckedInput:
    """The graph, and what is needed to read further tables about the same records.

    For the rules, `links` has the keys [earlier, later] of each table of them, and `values` has
    [id, value] with a key for each vertex.
    """

    graph: Graph
    id_type: IdType
    columns: PairColumns
    links: Mapping[str, DataFrame]
    values: DataFrame | None


def read_graph(
    tables: Mapping[str, Table],
    read_options: ReadOptions,
    seed: int,
    scratch: Scratch,
    run_log: RunLog,
    refinement: RefineOptions | None = None,
) -> CheckedInput:
    """Read the pairs, any vertices and any links once, check every row, and store the graph."""
    pairs, vertices = tables["edges"], tables.get("vertices")
    headers = {name: table.header for name, table in tables.items()}
    columns, value_column, link_ends = graph_columns(headers, read_options, refinement, run_log)
    reader = Pairs(pairs, columns, read_options, bool(refinement and refinement.has_weights))
    skip = read_options.skip_bad_rows
    link_readers = {
        name: Pairs(tables[name], own, ReadOptions(skip_bad_rows=skip))
        for name, own in link_ends.items()
    }
    if vertices is None:
        read_options = without_vertex_table(read_options)
    if vertices is None and pairs.declared and not columns.has_datasets:
        pairs.declared.check_vertices(pairs.name)
        numbered = pairs.frame.sparkSession.range(1, pairs.declared.vertices + 1)
        vertices = Table(numbered, pairs.name)

    readers = {"edges": reader} | link_readers
    id_columns = [
        (each.table, end.id)
        for each in readers.values()
        for end in (each.columns.src, each.columns.dst)
    ]
    if vertices is not None:
        own_columns = vertex_columns(vertices.header, read_options, columns, value_column)
        id_columns.append((vertices, own_columns.record.id))
    id_type = IdType.of(id_columns, read_options.id_type, columns.has_datasets)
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

    run_log.given_ranks = read_options.rank is not None
    keys = VertexKeys.of(seed, id_type.integer, run_log.given_ranks)
    listed, count = None, 0
    if vertices is not None:
        listed, count = distinct_vertices(rows["vertices"], vertices.name, skip, scratch, run_log)
        lookup = scratch.hint_join(listed.drop(VALUE), count, wide=not keys.is_id)
        rows = {
            name: check_ids_are_listed(rows[name], lookup, bad_rows.UNLISTED) for name in readers
        }

    stored, tally = reader.store(draw_permutation(rows["edges"], keys), _joins_two(), scratch)
    scratch.set_graph_size(tally.total + count)
    good = {"edges": reader.checked(stored, tally, run_log)}
    for name, each in link_readers.items():
        stored, own_tally = each.store(draw_permutation(rows[name], keys), _joins_two(), scratch)
        good[name], run_log.link_rows[name] = (
            each.checked(stored, own_tally, run_log),
            own_tally.good,
        )
    scratch.drop(*temporaries)

    names = None
    if keys.form == "rank":
        names = _names(good.values(), listed, keys, scratch)
    if keys.form == "rank" and names is None:
        keys = replace(keys, form="both")
        good = {
            name: scratch.store(draw_permutation(each.drop(EARLIER, LATER), keys), large=True)
            for name, each in good.items()
        }
        unchecked = good["edges"].withColumn(BAD_ROW, F.lit(None).cast("string"))
        tally = unchecked.agg(*reader.tally(_joins_two())).collect()[0]

    rows_of_pairs = good.pop("edges")
    graph = Graph(rows_of_pairs.where(reader.is_similar).select(EARLIER, LATER), tally.edges, keys)
    if refinement and refinement.has_weights:
        graph = with_weights(graph, rows_of_pairs, reader, tally, refinement, scratch, run_log)
    links = {name: each.select(EARLIER, LATER) for name, each in good.items()}
    if listed is not None:
        others = [loops(listed, key_of_listed(listed, keys))]
    else:
        others = [loops(each, ends()) for each in links.values()]
        if reader.threshold is not None and columns.score is not None:
            others.append(loops(rows_of_pairs.where(~reader.is_similar), ends()))
        for name in links:
            warn_of_new_records(tables[name].name, _count_new(links[name], rows_of_pairs), run_log)
    graph = replace(graph, pairs=union_of([graph.pairs, *others]), names=names)

    records, values = _vertex_ids(graph) if listed is None else listed, None
    if not id_type.integer:
        id_type.warn_of_odd_ids(records, run_log)
    if refinement and refinement.one_per is not None:
        value = dataset_of(F.col(ID)) if value_column is None else F.col(VALUE)
        values = records.select(key_of_listed(records, keys).alias(ID), value.alias(VALUE))
    return CheckedInput(graph, id_type, columns, links, values)


def _joins_two() -> Column:
    """Test whether an oriented row is no loop."""
    return F.col(EARLIER) != F.col(LATER)


def _vertex_ids(graph: Graph) -> DataFrame:
    """List the [id] of each vertex once."""
    if graph.names is not None:
        return graph.names
    return graph.with_ids(graph.pairs.select(ends().alias(ID)).distinct(), ID)


def _distinct_text(ids: DataFrame) -> DataFrame:
    # Bytes skip the small first-level map of Spark's aggregation, which so many ids only miss.
    as_bytes = ids.withColumn(ID, F.col(ID).cast("binary")).distinct()
    return as_bytes.withColumn(ID, F.col(ID).cast("string"))


def _names(
    tables: Iterable[DataFrame], listed: DataFrame | None, keys: VertexKeys, scratch: Scratch
) -> DataFrame | None:
    """Store [key, id] for the text ids of the vertex table, or else of these tables of pairs.

    Returns None if two ids turn out to share a rank, which then cannot be their key.
    """
    if listed is None:
        ends_of_tables = (rows.select(ends(SRC, DST).alias(ID)) for rows in tables)
        listed = _distinct_text(union_of(ends_of_tables))
    names = scratch.store(listed.select(keys.key_of(F.col(ID)).alias(KEY), ID), large=True)
    groups = names.groupBy(KEY).agg(F.count(ID).alias("n"), F.max(F.octet_length(ID)).alias("b"))
    most, count, size = groups.agg(F.max("n"), F.count("n"), F.sum("b")).collect()[0]
    if most and most > 1:
        scratch.drop(names)
        return None
    # Each 16 bytes of text weigh as much as one more row.
    return scratch.hint_join(names, count + (size or 0) // 16)


def _count_new(links: DataFrame, pairs: DataFrame) -> int:
    """Count the vertices of some links that are in none of the pairs."""
    named, known = (each.select(ends().alias(ID)) for each in (links, pairs))
    return named.distinct().count() - known.join(named, ID, how="left_semi").distinct().count()
