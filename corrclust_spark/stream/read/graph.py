"""The first pass: checks every row, numbers the vertices, and finds round 1's η."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.core import bad_rows
from corrclust_spark.core.columns import PairColumns, Record, pair_columns, vertex_columns
from corrclust_spark.core.errors import InputError
from corrclust_spark.core.options import Reading
from corrclust_spark.core.summary import RunLog
from corrclust_spark.kernels.numbering import factorize, invert_permutation
from corrclust_spark.kernels.pairs import pack_pairs, sort_distinct, unpack_pairs
from corrclust_spark.kernels.types import Bools, Ints, Longs
from corrclust_spark.stream.read.cells import (
    Checked,
    as_integer,
    drop_bad_rows,
    parse_number,
    parse_record,
    reaches_threshold,
    read_all_good_rows,
    read_good_rows,
)
from corrclust_spark.stream.read.id_type import IdType, ranks_of
from corrclust_spark.stream.read.table import BATCH_ROWS, TEXT, BadRows, Batch, Table, as_table
from corrclust_spark.stream.scratch import EdgeBuffer, MemoryBudget

MAX_VERTICES = 2**31 - 2


@dataclass(frozen=True)
class Graph:
    """Vertex v has `ids[v]` and is at `place[v]` in π; `order` lists the vertices by π.

    `pairs` holds (earlier, later), perhaps repeated. `outranked` marks each later end.
    """

    ids: pa.Array
    order: Ints
    place: Ints
    pairs: EdgeBuffer
    outranked: Bools
    id_type: IdType
    columns: PairColumns


def coalesce_batches(
    batches: Iterable[list[pa.Array]], budget: MemoryBudget, known: Callable[[], int]
) -> Iterator[list[pa.ChunkedArray]]:
    """The batches in runs of an eighth of the budget, or of `known()` rows if that is more.

    Arrow hashes the known vertices anew for each run, which so many rows repay.
    """
    waiting: list[list[pa.Array]] = []
    rows = size = 0
    for batch in batches:
        if rows >= max(known(), BATCH_ROWS) and 8 * size >= budget.limit:
            yield [pa.chunked_array(chunks) for chunks in zip(*waiting, strict=True)]
            waiting, rows, size = [], 0, 0
        waiting.append(batch)
        rows, size = rows + len(batch[0]), size + sum(column.nbytes for column in batch)
    yield [pa.chunked_array(chunks) for chunks in zip(*waiting, strict=True)]


def number_listed_ids(
    ids: pa.Array, rows: list[pa.ChunkedArray], reason: str, bad: BadRows
) -> list[pa.Array]:
    """Rows whose first two columns are turned to numbers; those with an id not in `ids` are bad."""
    src, dst, *rest = (column.combine_chunks() for column in rows)
    both = pc.index_in(pa.concat_arrays([src, dst]), value_set=ids)
    ends = both[: len(src)], both[len(src) :]
    return drop_bad_rows([*ends, *rest], [(reason, end.is_null()) for end in ends], [src, dst], bad)


def _listed(
    table: Table, record: Record, rank: int | None, id_type: IdType, skip: bool, run_log: RunLog
) -> pa.Table:
    """The distinct rows [id] or [id, number, whole], where the last two order given ranks."""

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


def _order(ids: pa.Array, *keys: Longs | pa.ChunkedArray) -> Ints:
    """The vertices by these keys, ties to the smaller id."""
    table = pa.table({str(i): key for i, key in enumerate((*keys, ids))})
    by_all = pc.sort_indices(table, [(name, "ascending") for name in table.column_names])
    return np.array(by_all, np.int32)


def orient(
    first: Ints, second: Ints, ranks: Longs | Ints, buffer: EdgeBuffer, outranked: Bools
) -> Longs:
    """Add pairs to the spool as (earlier, later). Returns those of equal rank, which must wait."""
    waiting = [np.zeros(0, np.int64)]
    for at in range(0, len(first), BATCH_ROWS):
        one, other = first[at : at + BATCH_ROWS], second[at : at + BATCH_ROWS]
        own, theirs = ranks.take(one), ranks.take(other)
        earlier = np.where(own < theirs, one, other)
        later = earlier ^ one ^ other
        if (tied := own == theirs).any():
            waiting.append(
                sort_distinct(pack_pairs(one[tied & (one != other)], other[tied & (one != other)]))
            )
            earlier, later = earlier[~tied], later[~tied]
        outranked[later] = True
        buffer.append(earlier, later)
    return np.concatenate(waiting)


def _pair_rows(
    table: Table, columns: PairColumns, threshold: float | None, integer: bool, bad: BadRows
) -> Iterator[list[pa.Array]]:
    """[src, dst], and with a threshold [similar]."""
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
    reading: Reading,
    seed: int,
    budget: MemoryBudget,
    run_log: RunLog,
) -> Graph:
    """Read each table once."""
    columns = pair_columns(pairs.header, reading, run_log)
    if vertices is None and reading.rank is not None:
        raise bad_rows.ranks_without_vertices_error()
    if vertices is None and pairs.declared:
        _check_count(pairs.name, pairs.declared.vertices)
        counted = pa.table({"id": np.arange(1, pairs.declared.vertices + 1)})
        vertices, reading = as_table(counted, pairs.name), replace(reading, id_col=None)
    id_columns = [(pairs, columns.src.id), (pairs, columns.dst.id)]
    if vertices is not None:
        record, rank = vertex_columns(vertices.header, reading, columns)
        id_columns.append((vertices, record.id))
    id_type = IdType.of(id_columns, reading.id_type, columns.has_datasets)

    ids = pa.array([], pa.int64() if id_type.reads_integers and not columns.has_datasets else TEXT)
    if vertices is not None:
        listed = _listed(vertices, record, rank, id_type, reading.skip_bad_rows, run_log)
        ids = listed["id"].combine_chunks()
    ranks = ranks_of(ids, seed)
    if reading.rank is not None:
        run_log.given_ranks = True
        given = _order(id_type.resolve(ids)[1], listed["number"], listed["whole"])
        ranks = invert_permutation(given).astype(np.int64)

    bad, buffer, total = BadRows(), EdgeBuffer(budget), 0
    outranked, tied = np.zeros(len(ids), np.bool_), []
    batches = _pair_rows(pairs, columns, reading.threshold, id_type.reads_integers, bad)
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

    bad_rows.report_bad_rows(pairs.name, bad.counts, bad.examples, run_log, reading.skip_bad_rows)
    if pairs.declared:
        rows_seen = total + bad.counts.total()
        pairs.declared.check_rows(pairs.name, rows_seen, run_log, reading.skip_bad_rows)
    id_type, ids = id_type.resolve(ids)
    order = np.argsort(ranks).astype(np.int32)
    if not np.diff(ranks[order]).all():
        order = _order(ids, ranks)
    place = invert_permutation(order)
    orient(*unpack_pairs(np.concatenate(tied)), place, buffer, outranked)
    if reading.threshold is not None and total and not buffer.rows:
        run_log.warn(bad_rows.no_similar_pair_warning(reading.threshold))
    run_log.passes = 1
    return Graph(ids, order, place, buffer, outranked, id_type, columns)


def edges_in_memory(graph: Graph, size: int, purpose: str, otherwise: str) -> tuple[Ints, Ints]:
    """All edges at once, perhaps repeated, for a step that needs `size` bytes for each."""
    pairs, budget = graph.pairs, graph.pairs.budget
    batches: Iterable[tuple[Ints, Ints]] = pairs
    if pairs.rows * size > budget.limit:
        budget.require(sum(len(first) for first, _ in pairs.distinct()) * size, purpose, otherwise)
        batches = pairs.distinct()
    nothing = np.zeros(0, np.int32)
    firsts, seconds = zip((nothing, nothing), *batches, strict=True)
    return np.concatenate(firsts), np.concatenate(seconds)
