"""Reads a table in batches by its role: drops and counts the bad rows, and numbers the ids."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.core.errors import InputError, printable
from corrclust_spark.core.names import DST, SRC
from corrclust_spark.core.progress import progress_bar
from corrclust_spark.core.results.figures import RowCount
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.rows.cells import Cells, Check
from corrclust_spark.core.rows.id_type import IdType
from corrclust_spark.core.rows.roles import Role
from corrclust_spark.kernels.numbering import factorize
from corrclust_spark.kernels.types import Bools, Ints
from corrclust_spark.stream.read.layouts import TEXT
from corrclust_spark.stream.read.table import BATCH_ROWS, MAX_VERTICES, ArrowTable, BadRows
from corrclust_spark.stream.scratch import MemoryBudget


class RowReader:
    """One table as it is read, once. Its rows have the columns that the role parses."""

    def __init__(self, role: Role[ArrowTable]) -> None:
        self.role, self.name = role, role.table.name
        self._bad, self._good = BadRows(), 0

    def _drop(self, rows: pa.Table, checks: Iterable[Check], shown: Sequence[pa.Array]) -> pa.Table:
        """Drop the rows that fail a check, and count each under the first check that it fails."""
        failed = None
        for reason, failing in checks:
            if not failing.true_count:
                continue
            fresh = failing.fill_null(False)
            fresh = fresh if failed is None else pc.and_not(fresh, failed)
            failed = fresh if failed is None else pc.or_(failed, fresh)
            columns = (cells.filter(fresh)[: bad_rows.EXAMPLES].to_pylist() for cells in shown)
            texts = (
                ", ".join("null" if cell in (None, "") else str(cell) for cell in row)
                for row in zip(*columns, strict=True)
            )
            self._bad.add(reason, fresh.true_count, texts)
            self._good -= fresh.true_count
        return rows if failed is None else rows.filter(pc.invert(failed))

    def _batches(self) -> Iterator[pa.Table]:
        """Yield the good rows, in batches of which the first is empty."""
        role, table = self.role, self.role.table
        quoted = list(dict.fromkeys(i for i in role.used if i is not None))
        positions = list(dict.fromkeys([*quoted, *role.unquoted]))
        nothing = {i: pa.array([], table.arrow_type(i)) for i in positions}
        with progress_bar(f"reading {printable(table.name)}", table.size) as advance:
            for batch in chain([nothing], table.read(positions, self._bad, advance)):
                parsed = role.parse(Cells(table, batch.__getitem__))
                rows = pa.table({name: values for name, (values, _) in parsed.items()})
                self._good += len(rows)
                checks = (check for _, own in parsed.values() for check in own)
                yield self._drop(rows, checks, [batch[i] for i in quoted])

    def whole(self) -> dict[str, pa.Array]:
        """Read all rows at once, for a table that has a row for each vertex."""
        rows = pa.concat_tables(self._batches())
        return {name: rows[name].combine_chunks() for name in rows.column_names}

    def runs(self, budget: MemoryBudget, known: Callable[[], int]) -> Iterator[pa.Table]:
        """Yield runs of an eighth of the budget, or of `known()` rows if that is more.

        Arrow hashes the known vertices anew for each run, which so many rows repay.
        """
        waiting: list[pa.Table] = []
        rows = size = 0
        for batch in self._batches():
            if rows >= max(known(), BATCH_ROWS) and 8 * size >= budget.limit:
                yield pa.concat_tables(waiting)
                waiting, rows, size = [], 0, 0
            waiting.append(batch)
            rows, size = rows + len(batch), size + batch.nbytes
        yield pa.concat_tables(waiting)

    def number_listed(self, rows: pa.Table, ids: pa.Array, reason: str) -> pa.Table:
        """Replace the ids at the ends of some rows by numbers in `ids`. Drop the rows of others."""
        ends = {name: rows[name] for name in (SRC, DST) if name in rows.column_names}
        every = pa.concat_arrays([ids[:0], *(part for end in ends.values() for part in end.chunks)])
        found, checks = pc.index_in(every, value_set=ids), []
        for at, name in enumerate(ends):
            numbers = found[at * len(rows) : (at + 1) * len(rows)]
            rows = rows.set_column(at, name, numbers)
            checks.append((reason, numbers.is_null()))
        return self._drop(rows, checks, list(ends.values()))

    def report(self) -> RowCount:
        """Once all is read, refuse or count the bad rows."""
        bad = self._bad
        return self.role.report(self._good + bad.counts.total(), bad.counts, bad.examples)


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
        known = len(self.ids)
        self.ids, numbers = factorize([self.ids, *ids])
        check_count(name, len(self.ids))
        return numbers[known:]

    def runs(
        self, reader: RowReader, others: Callable[[], int] = int
    ) -> Iterator[tuple[list[Ints], pa.Table]]:
        """Read a table in runs: the numbers of its ends, and its other columns.

        `others` counts any further values that the caller hashes anew for each run.
        """
        for rows in reader.runs(self.budget, lambda: max(len(self.ids), others())):
            ends = [name for name in (SRC, DST) if name in rows.column_names]
            if self.are_listed:
                rows = reader.number_listed(rows, self.ids, bad_rows.UNLISTED)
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
