"""Reads a table in batches by its role: drops and counts the bad rows, and numbers the ids."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.arrays.layouts import TEXT
from corrclust_spark.arrays.scratch import MemoryBudget
from corrclust_spark.core.errors import InputError, printable
from corrclust_spark.core.names import DST, SRC
from corrclust_spark.core.progress import progress_bar
from corrclust_spark.core.results.summary import TableRead
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.rows.cells import Cells, Check
from corrclust_spark.core.rows.id_type import IdType
from corrclust_spark.core.rows.role import Role, Tally
from corrclust_spark.core.rows.signs import COMMONEST, PICK, Picked
from corrclust_spark.core.schema.served import positions_in
from corrclust_spark.kernels.hash_index import HashIndex, number_after
from corrclust_spark.kernels.threads import in_threads
from corrclust_spark.kernels.types import Bools, Ints
from corrclust_spark.stream.read.table import (
    BATCH_ROWS,
    MAX_VERTICES,
    ArrowTable,
    BadRows,
    Batch,
    first_failures,
)

# So many threads keep up with the one that reads.
_PARSERS = 4
# The ids that a row may name, and why one that names another is bad.
Listed = tuple[pa.Array, str]


class RowReader:
    """One table as it is read, once. Its rows have the columns that the role parses."""

    def __init__(self, role: Role[ArrowTable]) -> None:
        self.role, self.name = role, role.table.name
        self._bad, self._used = BadRows(), 0
        self._picked: dict[str, list[pa.Array]] = defaultdict(list)

    def _drop(
        self, rows: pa.Table, checks: Iterable[Check], shown: Sequence[pa.Array], batch: int
    ) -> pa.Table:
        """Drop the rows that fail a check, and count each under the first check that it fails."""
        failures = list(first_failures(checks))
        for reason, fresh in failures:
            columns = (cells.filter(fresh)[: bad_rows.EXAMPLES].to_pylist() for cells in shown)
            texts = (
                ", ".join("null" if cell in (None, "") else str(cell) for cell in row)
                for row in zip(*columns, strict=True)
            )
            self._bad.add(reason, fresh.true_count, texts, batch)
        if not failures:
            return rows
        return rows.filter(pc.invert(reduce(pc.or_, (fresh for _, fresh in failures))))

    def _batches(self) -> Iterator[pa.Table]:
        """Yield the good rows with their picks, in batches of which the first is empty."""
        role, table, quoted = self.role, self.role.table, positions_in(self.role.served)
        searched = (position for sign in role.signs for position in sign.columns)
        positions = list(dict.fromkeys([*quoted, *role.fields, *searched]))
        nothing = {i: pa.array([], table.arrow_type(i)) for i in positions}

        def parse(batch: Batch) -> tuple[pa.Table, list[Check], list[pa.Array]]:
            cells = Cells(table, batch.__getitem__)
            parsed = role.parse(cells)
            columns = {name: values for name, (values, _) in parsed.items()}
            checks = [check for _, own in parsed.values() for check in own]
            return pa.table(columns | role.picks(cells)), checks, [batch[i] for i in quoted]

        def read() -> Iterator[Batch]:
            for batch in table.read(positions, self._bad, advance):
                self._bad.batch += 1
                yield batch

        yield self._drop(*parse(nothing), 0)
        with progress_bar(f"reading {printable(table.name)}", table.size) as advance:
            for batch, parsed in enumerate(in_threads(parse, read(), _PARSERS)):
                yield self._drop(*parsed, batch)

    def _use(self, rows: pa.Table) -> pa.Table:
        """Count rows that have passed all checks, and take their picks from them."""
        self._used += len(rows)
        picks = [name for name in rows.column_names if name.startswith(PICK)]
        for name in picks:
            self._picked[name].append(rows[name].drop_null().value_counts())
        return rows.drop_columns(picks)

    def batches(self, least: int) -> Iterator[pa.Table]:
        """Yield the good rows, so many at least at a time. The first batch is empty."""
        waiting: list[pa.Table] = []
        for at, batch in enumerate(self._batches()):
            waiting.append(self._use(batch))
            if not at or sum(map(len, waiting)) >= least:
                yield pa.concat_tables(waiting)
                waiting = []
        yield from waiting

    def whole(self) -> dict[str, pa.Array]:
        """Read all rows at once, for a table that has a row for each vertex."""
        rows = self._use(pa.concat_tables(self._batches()))
        return {name: rows[name].combine_chunks() for name in rows.column_names}

    def runs(
        self, budget: MemoryBudget, known: Callable[[], int], listed: Listed | None
    ) -> Iterator[pa.Table]:
        """Yield runs of an eighth of the budget, or of `known()` rows if that is more.

        The known vertices are hashed anew for each run, which so many rows repay. If the ids are
        `listed`, they are hashed once, and the ends are their numbers.
        """
        batches = self._numbered(*listed) if listed else ((b, b.nbytes) for b in self._batches())
        waiting: list[pa.Table] = []
        rows = size = 0
        for batch, nbytes in batches:
            if rows >= max(known(), BATCH_ROWS) and 8 * size >= budget.limit:
                yield self._use(pa.concat_tables(waiting))
                waiting, rows, size = [], 0, 0
            waiting.append(batch)
            rows, size = rows + len(batch), size + nbytes
        yield self._use(pa.concat_tables(waiting))

    def _numbered(self, ids: pa.Array, reason: str) -> Iterator[tuple[pa.Table, int]]:
        """Replace the ids at the ends by numbers in `ids`, and drop the rows of others.

        Each batch comes with the bytes that it had.
        """
        index = HashIndex(ids)

        def one(column: pa.ChunkedArray) -> pa.Array:
            return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()

        def find(rows: pa.Table) -> tuple[pa.Table, dict[str, Ints]]:
            ends = (name for name in (SRC, DST) if name in rows.column_names)
            return rows, {name: index.places(one(rows[name])) for name in ends}

        # The empty batch comes first, so that the table's own batches count from 0.
        for batch, (given, found) in enumerate(in_threads(find, self._batches()), -1):
            rows = given
            for at, (name, numbers) in enumerate(found.items()):
                rows = rows.set_column(at, name, pa.array(numbers))
            checks = [(reason, pa.array(numbers < 0)) for numbers in found.values()]
            yield self._drop(rows, checks, [given[name] for name in found], batch), given.nbytes

    def report(self) -> TableRead:
        """Once all is read, do as `Role.report` says."""
        picked = {name: _picked(counts) for name, counts in self._picked.items()}
        return self.role.report(Tally(self._used, self._bad.counts, self._bad.examples, picked))


def _picked(value_counts: list[pa.Array]) -> Picked:
    """Add up how often each value was picked, from run to run."""
    table = pa.Table.from_struct_array(pa.concat_arrays(value_counts))
    if len(value_counts) > 1:
        table = table.group_by("values").aggregate([("counts", "sum")])
    values, counts = table["values"], table.drop_columns("values")[0].to_numpy()
    span = pc.min_max(values).as_py() if pa.types.is_integer(values.type) else {}

    def commonest() -> list[tuple[str, int]]:
        order = [("rows", "descending"), ("value", "ascending")]
        rows = pa.table({"value": values, "rows": counts})
        top = rows.take(pc.select_k_unstable(rows, COMMONEST, order)) if len(rows) else rows
        return list(zip(*top.to_pydict().values(), strict=True))

    least, most = (span.get(end) or 0 for end in ("min", "max"))
    return Picked(int(counts.sum()), least, most, commonest, lambda: len(values))


def check_count(name: str, count: int, what: str = "vertices") -> None:
    """Refuse more vertices, or keys, than 32 bits can number."""
    if count > MAX_VERTICES:
        raise InputError(f"{name} has more than {MAX_VERTICES:,} {what}. Use --engine spark.")


@dataclass
class Numbering:
    """The ids that were met so far, by number. If they `are_listed`, a pair can name no others."""

    ids: pa.Array
    are_listed: bool
    budget: MemoryBudget

    @classmethod
    def of(cls, listed: pa.Array | None, id_type: IdType, budget: MemoryBudget) -> Numbering:
        """Start from the ids of a vertex table, or from none."""
        ids = pa.array([], pa.int64() if id_type.integer else TEXT) if listed is None else listed
        return cls(ids, listed is not None, budget)

    def add(self, name: str, *ids: pa.Array) -> Ints:
        """Number these ids of a table, laid end to end."""
        self.ids, numbers = number_after(self.ids, ids)
        check_count(name, len(self.ids))
        return numbers

    def runs(
        self, reader: RowReader, others: Callable[[], int] = int
    ) -> Iterator[tuple[list[Ints], pa.Table]]:
        """Read a table in runs: the numbers of its ends, and its other columns.

        `others` counts any further values that the caller hashes anew for each run.
        """
        listed = (self.ids, bad_rows.UNLISTED) if self.are_listed else None
        for rows in reader.runs(self.budget, lambda: max(len(self.ids), others()), listed):
            ends = [name for name in (SRC, DST) if name in rows.column_names]
            if self.are_listed:
                numbers = [rows[end].to_numpy() for end in ends]
            else:
                every = self.add(reader.name, *(part for end in ends for part in rows[end].chunks))
                numbers = np.split(every, len(ends))
            yield numbers, rows.drop_columns(ends)

    def marking(self, marks: Bools, *vertices: Ints) -> Bools:
        """Extend some marks to all the vertices so far, and set those of these."""
        marks = np.pad(marks, (0, len(self.ids) - len(marks)))
        for some in vertices:
            marks[some] = True
        return marks
