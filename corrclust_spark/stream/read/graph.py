"""The first pass: checks every row, numbers the vertices, and finds round 1's η."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.core import bad_rows
from corrclust_spark.core.columns import (
    PairColumns,
    Record,
    pair_columns,
    vertex_columns,
    without_vertex_table,
)
from corrclust_spark.core.errors import InputError
from corrclust_spark.core.options import ReadOptions
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.kernels.numbering import factorize, invert_permutation
from corrclust_spark.kernels.pairs import unpack_pairs
from corrclust_spark.kernels.types import Ints, Longs
from corrclust_spark.stream.graph import Graph, orient
from corrclust_spark.stream.ranks import ranks_of
from corrclust_spark.stream.read.cells import (
    Checked,
    as_integer,
    parse_number,
    parse_record,
    reaches_threshold,
)
from corrclust_spark.stream.read.checks import (
    coalesce_batches,
    number_listed_ids,
    read_all_good_rows,
    read_good_rows,
)
from corrclust_spark.stream.read.id_type import IdType
from corrclust_spark.stream.read.table import TEXT, BadRows, Batch, Table, as_table
from corrclust_spark.stream.scratch import EdgeBuffer, MemoryBudget

MAX_VERTICES = 2**31 - 2


def _read_vertices(
    table: Table, record: Record, rank: int | None, id_type: IdType, skip: bool, run_log: RunLog
) -> pa.Table:
    """Read the vertex table's distinct rows: [id], or [id, number, whole] to order given ranks."""

    def convert(batch: Batch) -> list[Checked]:
        columns = [parse_record(table, record, batch, id_type.reads_integers)]
        if rank is not None:
            number = pc.add(parse_number(table, rank, batch), 0.0)  # The sum turns -0.0 to 0.0.
            # A double cannot tell 64-bit ranks apart, so whole ranks break its ties.
            inexact = pa.types.is_floating(batch[rank].type)
            whole = pa.nulls(len(number), TEXT) if inexact else batch[rank].cast(TEXT)
            columns.append((number, [(bad_rows.BAD_RANK, number.is_null())]))
            columns.append((as_integer(whole).fill_null(0), []))
        return columns

    bad = BadRows()
    ids, *ranks = read_all_good_rows(table, (record.dataset, record.id, rank), convert, bad)
    bad_rows.report_bad_rows(table.name, bad.counts, bad.examples, run_log, skip)
    unique, numbers = factorize([ids])
    one_row = np.empty(len(unique), np.int64)
    one_row[numbers] = np.arange(len(ids))
    for column in ranks:
        unlike = pc.not_equal(column, column.take(one_row[numbers]))
        if unlike.true_count:
            examples = ids.filter(unlike).unique()[: bad_rows.EXAMPLES]
            raise bad_rows.repeated_ids_error(table.name, examples.to_pylist())
    columns = [unique, *(column.take(one_row) for column in ranks)]
    return pa.table(columns, names=["id", "number", "whole"][: len(columns)])


def _sort_vertices(ids: pa.Array, *keys: Longs | pa.ChunkedArray) -> Ints:
    """Sort the vertices by these keys, with ties to the smaller id."""
    table = pa.table({str(i): key for i, key in enumerate((*keys, ids))})
    by_all = pc.sort_indices(table, [(name, "ascending") for name in table.column_names])
    return np.array(by_all, np.int32)


def _pair_rows(
    table: Table, columns: PairColumns, threshold: float | None, integer: bool, bad: BadRows
) -> Iterator[list[pa.Array]]:
    """Yield the pairs in batches of [src, dst], and with a threshold [similar]."""
    table = replace(table, floats=columns.floats(table.names, table.floats))

    def convert(batch: Batch) -> list[Checked]:
        values = [parse_record(table, end, batch, integer) for end in (columns.src, columns.dst)]
        if columns.score is not None and threshold is not None:
            similar = reaches_threshold(table, columns.score, batch, threshold)
            values.append((similar, [(bad_rows.BAD_SCORE, similar.is_null())]))
        return values

    return read_good_rows(table, columns.used, convert, bad)


def _check_count(name: str, vertices: int) -> None:
    if vertices > MAX_VERTICES:
        raise InputError(f"{name} has more than {MAX_VERTICES:,} vertices. Use --engine spark.")


def read_graph(
    pairs: Table,
    vertices: Table | None,
    read_options: ReadOptions,
    seed: int,
    budget: MemoryBudget,
    run_log: RunLog,
) -> Graph:
    """Read each table once, check every row, and buffer the pairs in rank order."""
    columns = pair_columns(pairs.header, read_options, run_log)
    if vertices is None:
        read_options = without_vertex_table(read_options)
    if vertices is None and pairs.declared:
        _check_count(pairs.name, pairs.declared.vertices)
        counted = pa.table({"id": np.arange(1, pairs.declared.vertices + 1)})
        vertices = as_table(counted, pairs.name)
    id_columns = [(pairs, columns.src.id), (pairs, columns.dst.id)]
    if vertices is not None:
        record, rank = vertex_columns(vertices.header, read_options, columns)
        id_columns.append((vertices, record.id))
    id_type = IdType.of(id_columns, read_options.id_type, columns.has_datasets)

    ids = pa.array([], pa.int64() if id_type.reads_integers and not columns.has_datasets else TEXT)
    if vertices is not None:
        listed = _read_vertices(
            vertices, record, rank, id_type, read_options.skip_bad_rows, run_log
        )
        ids = listed["id"].combine_chunks()
    ranks = ranks_of(ids, seed)
    if read_options.rank is not None:
        run_log.given_ranks = True
        given = _sort_vertices(id_type.resolve(ids)[1], listed["number"], listed["whole"])
        ranks = invert_permutation(given).astype(np.int64)

    bad, buffer, total = BadRows(), EdgeBuffer(budget), 0
    outranked, tied = np.zeros(len(ids), np.bool_), []
    batches = _pair_rows(pairs, columns, read_options.threshold, id_type.reads_integers, bad)
    for rows in coalesce_batches(batches, budget, lambda: len(ranks)):  # noqa: B023
        if vertices is not None:
            src, dst, *similar = number_listed_ids(ids, rows, bad_rows.UNLISTED, bad)
            first, second = src.to_numpy(), dst.to_numpy()
        else:
            known = len(ids)
            ids, numbers = factorize([ids, *rows[0].chunks, *rows[1].chunks])
            _check_count(pairs.name, len(ids))
            (first, second), similar = np.split(numbers[known:], 2), rows[2:]
            ranks = np.concatenate([ranks, ranks_of(ids[known:], seed)])
            outranked = np.pad(outranked, (0, len(ids) - known))
        total += len(first)
        if similar:
            kept = similar[0].to_numpy(zero_copy_only=False)
            first, second = first[kept], second[kept]
        tied.append(orient(first, second, ranks, buffer, outranked))

    bad_rows.report_bad_rows(
        pairs.name, bad.counts, bad.examples, run_log, read_options.skip_bad_rows
    )
    if pairs.declared:
        rows_seen = total + bad.counts.total()
        pairs.declared.check_rows(pairs.name, rows_seen, run_log, read_options.skip_bad_rows)
    id_type, ids = id_type.resolve(ids)
    order = np.argsort(ranks).astype(np.int32)
    if not np.diff(ranks[order]).all():
        order = _sort_vertices(ids, ranks)
    place = invert_permutation(order)
    orient(*unpack_pairs(np.concatenate(tied)), place, buffer, outranked)
    if read_options.threshold is not None and total and not buffer.rows:
        run_log.warn(bad_rows.no_similar_pair_warning(read_options.threshold))
    run_log.passes = 1
    return Graph(ids, order, place, buffer, outranked, id_type, columns)
