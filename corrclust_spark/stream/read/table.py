"""An input of the stream engine: named columns that can be read once, in batches."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.arrays.layouts import TEXT, Leaf, items_of, leaves_of, value_type
from corrclust_spark.arrays.operations import OPERATIONS, column_type
from corrclust_spark.core.machine import machine_memory
from corrclust_spark.core.names import ID
from corrclust_spark.core.progress import ReportProgress
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.rows.cells import Check
from corrclust_spark.core.rows.declared_size import DeclaredSize
from corrclust_spark.core.rows.table import ColumnType, Table
from corrclust_spark.core.schema.header import Hints

BATCH_ROWS = 1 << 18
MAX_VERTICES = 2**31 - 2
# Less than any run takes, so that no graph that would fit is refused.
MIN_BYTES_PER_VERTEX = 48

# The wanted columns of some rows, by their position in the table.
Batch = dict[int, pa.Array]
# Reads the columns at these positions, in this order.
Select = Callable[[list[int]], Iterable[pa.RecordBatch]]


@dataclass
class BadRows:
    """The rows that were not used so far, and other lines: how many for each reason, and a few.

    Threads read ahead, so each example is kept with the number of its `batch`.
    """

    counts: Counter[str] = field(default_factory=Counter)
    quoted: list[tuple[int, str, str]] = field(default_factory=list)
    batch: int = 0

    def add(self, reason: str, count: int, texts: Iterable[str], batch: int | None = None) -> None:
        """Count rows that have one reason. `texts` is read only for the first few."""
        if count:
            self.counts[reason] += count
            some = islice(texts, bad_rows.EXAMPLES - len(self.examples([reason])))
            batch = self.batch if batch is None else batch
            self.quoted += [(batch, reason, text[: bad_rows.EXAMPLE_LENGTH]) for text in some]
            self.quoted.sort(key=lambda example: example[0])

    def examples(self, reasons: Sequence[str]) -> list[str]:
        """Quote the first few rows that have one of these reasons."""
        return [text for _, reason, text in self.quoted if reason in reasons][: bad_rows.EXAMPLES]


def first_failures(checks: Iterable[Check]) -> Iterator[Check]:
    """Keep of each check the rows that fail no earlier one, if there are any."""
    failed = None
    for reason, failing in checks:
        if failing.true_count:
            fresh = failing.fill_null(False)
            fresh = fresh if failed is None else pc.and_not(fresh, failed)
            failed = fresh if failed is None else pc.or_(failed, fresh)
            yield reason, fresh


Read = Callable[[Sequence[int], BadRows, ReportProgress], Iterator[Batch]]


@dataclass(frozen=True, kw_only=True)
class ArrowTable(Table):
    """`read` yields the rows that have their cells, and reports progress through `size` bytes."""

    operations = OPERATIONS
    arrow_type: Callable[[int], pa.DataType]
    read: Read
    size: int = 0
    check_key: Callable[[int], object] = int

    def type_of(self, position: int) -> ColumnType:
        return column_type(self.arrow_type(position))

    def check_as_key(self, position: int) -> None:
        self.check_key(position)

    def _changed(self, position: int, change: Callable[[Batch], Batch]) -> ArrowTable:
        """Change each batch, and with it the type of one column."""
        own = change({position: pa.array([], self.arrow_type(position))})[position].type

        def read(
            positions: Sequence[int], bad: BadRows, advance: ReportProgress
        ) -> Iterator[Batch]:
            return map(change, self.read(positions, bad, advance))

        def arrow_type(at: int) -> pa.DataType:
            return value_type(own) if at == position else self.arrow_type(at)

        return replace(self, arrow_type=arrow_type, read=read)

    def mapped(self, position: int, change: Callable[[pa.Array], pa.Array]) -> ArrowTable:
        return self._changed(position, lambda batch: batch | {position: change(batch[position])})

    def exploded(self, position: int) -> ArrowTable:
        def explode(batch: Batch) -> Batch:
            rows, items = items_of(batch[position])
            empty = np.flatnonzero(np.bincount(rows, minlength=len(batch[position])) == 0)
            items = pa.concat_arrays([items, pa.nulls(len(empty), items.type)])
            others = {
                i: own.take(np.append(rows, empty)) for i, own in batch.items() if i != position
            }
            return others | {position: items}

        return self._changed(position, explode)

    def declared_vertices(self, size: DeclaredSize) -> ArrowTable:
        size.check_vertices(self.name, min(machine_memory() // MIN_BYTES_PER_VERTEX, MAX_VERTICES))

        def read(*_: object) -> Iterator[Batch]:
            yield {0: pa.array(np.arange(1, size.vertices + 1))}

        return ArrowTable(name=self.name, names=[ID], arrow_type=lambda _: pa.int64(), read=read)


def hints_of(leaves: Sequence[Leaf]) -> Hints:
    """Gather what the types of these columns tell."""
    booleans, texts = (
        [leaf.name for leaf in leaves if leaf.type == kind] for kind in (pa.bool_(), TEXT)
    )
    return Hints.of_types(booleans, texts)


def of_batches(name: str, fields: Sequence[pa.Field], select: Select) -> ArrowTable:
    """Make an input of columns that `select` reads in record batches."""
    leaves = leaves_of(fields)

    def read(positions: Sequence[int], *_: object) -> Iterator[Batch]:
        columns = sorted({leaves[i].column for i in positions})
        for batch in select(columns):
            for start in range(0, len(batch), BATCH_ROWS):
                some = dict(zip(columns, batch.slice(start, BATCH_ROWS).columns, strict=True))
                yield {i: leaves[i].values(some[leaves[i].column]) for i in positions}

    names, hints = [leaf.name for leaf in leaves], hints_of(leaves)
    return ArrowTable(
        name=name, names=names, arrow_type=lambda i: leaves[i].type, read=read, hints=hints
    )
