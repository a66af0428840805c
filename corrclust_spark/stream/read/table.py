"""An input of the stream engine: named columns that can be read once, in batches."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from corrclust_spark.core.names import ID
from corrclust_spark.core.progress import ReportProgress
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.rows.declared_size import DeclaredSize
from corrclust_spark.core.rows.table import ColumnType, Table
from corrclust_spark.core.schema.header import Hints
from corrclust_spark.files.machine import machine_memory
from corrclust_spark.stream.read.layouts import TEXT, Leaf
from corrclust_spark.stream.read.operations import OPERATIONS, column_type

BATCH_ROWS = 1 << 18
MAX_VERTICES = 2**31 - 2
# Less than any run takes, so that no graph that would fit is refused.
MIN_BYTES_PER_VERTEX = 48

# The wanted columns of some rows, by their position in the table.
Batch = dict[int, pa.Array]


@dataclass
class BadRows:
    """The bad rows met so far: how many for each reason, and the first few."""

    counts: Counter[str] = field(default_factory=Counter)
    examples: list[str] = field(default_factory=list)

    def add(self, reason: str, count: int, texts: Iterable[str]) -> None:
        """Count rows that are bad for one reason. `texts` is read only for the first few."""
        if count:
            self.counts[reason] += count
            for _, text in zip(range(bad_rows.EXAMPLES - len(self.examples)), texts, strict=False):
                self.examples.append(f"{reason}: {text[: bad_rows.EXAMPLE_LENGTH]}")


Read = Callable[[Sequence[int], BadRows, ReportProgress], Iterator[Batch]]


@dataclass(frozen=True, kw_only=True)
class ArrowTable(Table):
    """`read` yields the rows that have their cells, and reports progress through `size` bytes."""

    operations = OPERATIONS
    arrow_type: Callable[[int], pa.DataType]
    read: Read
    size: int = 0

    def type_of(self, position: int) -> ColumnType:
        return column_type(self.arrow_type(position))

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
