"""Numbers the vertices as the tables of pairs name them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.names import DST, SRC
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.rows.id_type import IdType
from corrclust_spark.kernels.numbering import factorize
from corrclust_spark.kernels.types import Bools, Ints
from corrclust_spark.stream.read.layouts import TEXT
from corrclust_spark.stream.read.rows import RowReader
from corrclust_spark.stream.read.table import MAX_VERTICES
from corrclust_spark.stream.scratch import MemoryBudget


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
