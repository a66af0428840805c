"""The first pass: checks every row, numbers the vertices, and finds round 1's η."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.core.names import ID, VALUE
from corrclust_spark.core.objective.rules import warn_of_new_records
from corrclust_spark.core.options.clustering import RefineOptions
from corrclust_spark.core.options.reading import ReadOptions
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.core.schema.columns import (
    vertex_columns,
    without_vertex_table,
)
from corrclust_spark.core.schema.run_columns import graph_columns
from corrclust_spark.files.machine import machine_memory
from corrclust_spark.kernels.numbering import invert_permutation
from corrclust_spark.kernels.pairs import unpack_pairs
from corrclust_spark.kernels.types import Bools, Ints, Longs
from corrclust_spark.stream.graph import Graph, orient
from corrclust_spark.stream.ranks import ranks_of
from corrclust_spark.stream.read.buckets import read_buckets
from corrclust_spark.stream.read.frames import as_table
from corrclust_spark.stream.read.id_type import IdType
from corrclust_spark.stream.read.keys import KeyTable
from corrclust_spark.stream.read.numbering import Numbering, check_count
from corrclust_spark.stream.read.pairs import Pairs
from corrclust_spark.stream.read.table import Table
from corrclust_spark.stream.read.vertices import read_vertices
from corrclust_spark.stream.scratch import EdgeBuffer, MemoryBudget
from corrclust_spark.stream.weights import ScoredPairs

# Less than any run takes, so that no graph that would fit is refused.
MIN_BYTES_PER_VERTEX = 48


def _sort_vertices(ids: pa.Array, *keys: Longs | pa.ChunkedArray) -> Ints:
    """Sort the vertices by these keys, with ties to the smaller id."""
    table = pa.table({str(i): key for i, key in enumerate((*keys, ids))})
    by_all = pc.sort_indices(table, [(name, "ascending") for name in table.column_names])
    return np.array(by_all, np.int32)


def _ranked(ranks: Longs, outranked: Bools, ids: pa.Array, seed: int) -> tuple[Longs, Bools]:
    """Extend these arrays to the ids that were met since."""
    if len(ranks) == len(ids):
        return ranks, outranked
    ranks = np.concatenate([ranks, ranks_of(ids[len(ranks) :], seed)])
    return ranks, np.pad(outranked, (0, len(ids) - len(outranked)))


def read_graph(
    tables: Mapping[str, Table],
    read_options: ReadOptions,
    seed: int,
    budget: MemoryBudget,
    run_log: RunLog,
    refinement: RefineOptions | None = None,
) -> Graph:
    """Read the pairs, any vertices and any links once, check every row, and buffer the edges."""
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
        pairs.declared.check_vertices(pairs.name, machine_memory() // MIN_BYTES_PER_VERTEX)
        check_count(pairs.name, pairs.declared.vertices)
        counted = pa.table({"id": np.arange(1, pairs.declared.vertices + 1)})
        vertices = as_table(counted, pairs.name)
    id_columns = [column for each in (reader, *link_readers.values()) for column in each.id_columns]
    if vertices is not None:
        own_columns = vertex_columns(vertices.header, read_options, columns, value_column)
        id_columns.append((vertices, own_columns.record.id))
    id_type = IdType.of(id_columns, read_options.id_type, columns.has_datasets)

    ids = values = None
    if vertices is not None:
        listed = read_vertices(vertices, own_columns, id_type, skip, run_log)
        ids = listed[ID].combine_chunks()
        values = None if value_column is None else listed[VALUE].combine_chunks()
    met = Numbering.of(ids, id_type, budget)
    ranks, outranked = _ranked(np.zeros(0, np.int64), np.zeros(0, np.bool_), met.ids, seed)
    if read_options.rank is not None:
        run_log.given_ranks = True
        given = _sort_vertices(id_type.resolve(ids)[1], listed["number"], listed["whole"])
        ranks = invert_permutation(given).astype(np.int64)

    buffer, scored, weighted = EdgeBuffer(budget), ScoredPairs(budget), None
    tied = [np.zeros(0, np.int64)]
    # Whether a pair with signed weights is similar is known only once its repeats are added up.
    is_signed = reader.as_weights and reader.threshold is None
    buckets = None
    if columns.keys:
        buckets, _ = read_buckets(KeyTable(pairs, columns, read_options), met, run_log)
    for first, second, rest in () if columns.keys else met.rows(reader):
        ranks, outranked = _ranked(ranks, outranked, met.ids, seed)
        if reader.as_weights and len(first):
            scored.append(first, second, rest[0].to_numpy())
        first, second = reader.similar(first, second, rest, len(met.ids))
        if not is_signed:
            tied.append(orient(first, second, ranks, buffer, outranked))
    reader.report(buffer.rows > 0 or any(map(len, tied)), run_log)
    if refinement and refinement.has_weights:
        found = scored.range(reader.threshold)
        weighted = scored.weigh(run_log.weigh(refinement, reader.threshold, found))
        if is_signed:
            first, second = (end[weighted.weights > 0] for end in weighted[:2])
            tied.append(orient(first, second, ranks, buffer, outranked))

    links, in_pairs = {}, len(met.ids)
    for name, link_reader in link_readers.items():
        links[name] = met.links(link_reader, run_log)
        named = np.concatenate(links[name])
        run_log.link_rows[name] = len(named) // 2
        warn_of_new_records(
            link_reader.table.name, len(np.unique(named[named >= in_pairs])), run_log
        )

    ranks, outranked = _ranked(ranks, outranked, met.ids, seed)
    id_type, ids = id_type.resolve(met.ids)
    id_type.warn_of_odd_ids(ids, run_log)
    if refinement and refinement.one_per is not None and values is None:
        values = id_type.datasets(ids)
    order = np.argsort(ranks).astype(np.int32)
    if not np.diff(ranks[order]).all():
        order = _sort_vertices(ids, ranks)
    place = invert_permutation(order)
    orient(*unpack_pairs(np.concatenate(tied)), place, buffer, outranked)
    for star in buckets.stars(place, order, np.ones(len(ids), np.bool_), iter) if buckets else ():
        orient(*star, place, buffer, outranked)
    run_log.passes = 1
    return Graph(
        ids, order, place, buffer, outranked, id_type, columns, weighted, links, values, buckets
    )
