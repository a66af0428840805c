"""Finds the bad rows of each batch, counts them, and drops them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.core.errors import printable
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.stream.progress import progress_bar
from corrclust_spark.stream.read.cells import Check, Checked
from corrclust_spark.stream.read.table import BATCH_ROWS, BadRows, Batch, Table
from corrclust_spark.stream.scratch import MemoryBudget


def drop_bad_rows(
    values: Sequence[pa.Array], checks: Sequence[Check], shown: Sequence[pa.Array], bad: BadRows
) -> list[pa.Array]:
    """Drop the rows that fail a check, and count each under the first check that it fails."""
    failed = None
    for reason, failing in checks:
        if not failing.true_count:
            continue
        fresh = (
            failing.fill_null(False)
            if failed is None
            else pc.and_not(failing.fill_null(False), failed)
        )
        failed = fresh if failed is None else pc.or_(failed, fresh)
        rows = zip(
            *(cells.filter(fresh)[: bad_rows.EXAMPLES].to_pylist() for cells in shown), strict=True
        )
        texts = (
            ", ".join("null" if cell in (None, "") else str(cell) for cell in row) for row in rows
        )
        bad.add(reason, fresh.true_count, texts)
    return [value if failed is None else value.filter(pc.invert(failed)) for value in values]


def read_good_rows(
    table: Table,
    used: Sequence[int | None],
    convert: Callable[[Batch], Sequence[Checked]],
    bad: BadRows,
    unquoted: Sequence[int] = (),
) -> Iterator[list[pa.Array]]:
    """Yield the converted columns of the good rows, in batches of which the first is empty.

    The `unquoted` columns are read too, but a message about a bad row leaves them out.
    """
    quoted = list(dict.fromkeys(i for i in used if i is not None))
    positions = list(dict.fromkeys([*quoted, *unquoted]))
    yield [value for value, _ in convert({i: pa.array([], table.type_of(i)) for i in positions})]
    with progress_bar(f"reading {printable(table.name)}", table.size) as advance:
        for batch in table.read(positions, bad, advance):
            columns = convert(batch)
            checks = [check for _, own in columns for check in own]
            yield drop_bad_rows(
                [value for value, _ in columns], checks, [batch[i] for i in quoted], bad
            )


def read_all_good_rows(
    table: Table,
    used: Sequence[int | None],
    convert: Callable[[Batch], Sequence[Checked]],
    bad: BadRows,
    unquoted: Sequence[int] = (),
) -> list[pa.Array]:
    """Do as `read_good_rows` in one piece, for tables that have a row for each vertex."""
    batches = read_good_rows(table, used, convert, bad, unquoted)
    return [pa.concat_arrays(chunks) for chunks in zip(*batches, strict=True)]


def coalesce_batches(
    batches: Iterable[list[pa.Array]], budget: MemoryBudget, known: Callable[[], int]
) -> Iterator[list[pa.ChunkedArray]]:
    """Join batches into runs of an eighth of the budget, or of `known()` rows if that is more.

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
    ids: pa.Array, rows: list[pa.ChunkedArray], reason: str, bad: BadRows, ends: int = 2
) -> list[pa.Array]:
    """Replace the ids in the first `ends` columns by numbers in `ids`. Drop rows of others."""
    columns, count = [column.combine_chunks() for column in rows], len(rows[0])
    found = pc.index_in(pa.concat_arrays(columns[:ends]), value_set=ids)
    numbers = [found[end * count : (end + 1) * count] for end in range(ends)]
    checks = [(reason, each.is_null()) for each in numbers]
    return drop_bad_rows([*numbers, *columns[ends:]], checks, columns[:ends], bad)
