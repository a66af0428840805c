"""An input of the stream engine: named columns that can be read once, in batches."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import pyarrow as pa

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.rows.declared_size import DeclaredSize
from corrclust_spark.core.schema.header import NO_HINTS, Header, Hints
from corrclust_spark.stream.progress import ReportProgress
from corrclust_spark.stream.read.layouts import TEXT, Leaf

BATCH_ROWS = 1 << 18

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


Reader = Callable[[Sequence[int], BadRows, ReportProgress], Iterator[Batch]]


@dataclass(frozen=True)
class Table:
    """`read` yields the rows that have their cells, and reports progress through `size` bytes.

    The `untyped` columns were read from text; those in `floats` hold integers written like 12.0.
    """

    name: str
    names: Sequence[str]
    type_of: Callable[[int], pa.DataType]
    read: Reader
    size: int = 0
    untyped: frozenset[str] = frozenset()
    floats: frozenset[str] = frozenset()
    declared: DeclaredSize | None = None
    hints: Hints = NO_HINTS

    @property
    def header(self) -> Header:
        """The names of the user's columns."""
        return Header(self.name, self.names, self.hints)

    def is_untyped(self, position: int) -> bool:
        """Tell whether a column is text only because its file has no types."""
        return self.names[position] in self.untyped

    def type_error(self, position: int, wanted: str) -> InputError:
        """Make the error for a column of the wrong type."""
        return bad_rows.column_type_error(
            self.name, self.names[position], self.type_of(position), wanted
        )


def hints_of(leaves: Sequence[Leaf]) -> Hints:
    """Gather what the types of these columns tell."""
    booleans, texts = (
        [leaf.name for leaf in leaves if leaf.type == kind] for kind in (pa.bool_(), TEXT)
    )
    return Hints.of_types(booleans, texts)
