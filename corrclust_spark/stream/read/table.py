"""An input of the stream engine: named columns that can be read once, in batches."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from corrclust_spark.core import bad_rows
from corrclust_spark.core.bad_rows import DeclaredSize
from corrclust_spark.core.errors import InputError
from corrclust_spark.core.header import Header
from corrclust_spark.stream.progress import ReportProgress

BATCH_ROWS = 1 << 18
TEXT = pa.large_string()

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

    @property
    def header(self) -> Header:
        """The names of the user's columns."""
        return Header(self.name, self.names)

    def is_untyped(self, position: int) -> bool:
        """Tell whether a column is text only because its file has no types."""
        return self.names[position] in self.untyped

    def type_error(self, position: int, wanted: str) -> InputError:
        """Make the error for a column of the wrong type."""
        return bad_rows.column_type_error(
            self.name, self.names[position], self.type_of(position), wanted
        )


def value_type(data_type: pa.DataType) -> pa.DataType:
    """Return the type of the values themselves, however they are laid out."""
    data_type = data_type.value_type if pa.types.is_dictionary(data_type) else data_type
    return TEXT if data_type in (pa.string(), pa.string_view()) else data_type


def _of_pandas(frame: Any, name: str) -> Table:
    if named := [level for level in frame.index.names if level is not None and level not in frame]:
        frame = frame.reset_index(named)
    converted: dict[int, pa.ChunkedArray] = {}

    # One column at a time, so that the others may hold anything.
    def column(position: int) -> pa.ChunkedArray:
        if position not in converted:
            values = frame.iloc[:, position]
            try:
                array = pa.array(values, from_pandas=True)
            except UnicodeError as error:
                raise bad_rows.column_type_error(
                    name, str(values.name), "broken text", "Unicode"
                ) from error
            except (pa.ArrowException, OverflowError) as error:
                if not all(type(value) in (int, str) for value in values.dropna()):
                    raise bad_rows.column_type_error(
                        name, str(values.name), "mixed types", "integers or text"
                    ) from error
                array = pa.array(values.map(str, na_action="ignore"), TEXT, from_pandas=True)
            converted[position] = array if hasattr(array, "chunks") else pa.chunked_array([array])
        return converted[position]

    def read(positions: Sequence[int], bad: BadRows, advance: ReportProgress) -> Iterator[Batch]:
        rows = as_table(pa.table({str(i): column(i) for i in positions}), name)
        for batch in rows.read(range(len(positions)), bad, advance):
            yield dict(zip(positions, batch.values(), strict=True))

    return Table(
        name, [str(label) for label in frame.columns], lambda i: value_type(column(i).type), read
    )


def as_table(data: Any, name: str) -> Table:
    """Take a caller's pandas frame, or anything with Arrow's stream interface, as an input."""
    on_spark = type(data).__module__.startswith("pyspark")
    if hasattr(data, "iloc") and hasattr(data, "columns") and not on_spark:
        return _of_pandas(data, name)
    try:
        reader = pa.RecordBatchReader.from_stream(None if on_spark else data)
    except (TypeError, pa.ArrowInvalid) as error:
        raise InputError(
            f"{name} must be an Arrow table or a pandas frame, not a {type(data).__name__}.\n"
            "A Spark DataFrame goes to cluster()."
        ) from error
    types = [value_type(data_type) for data_type in reader.schema.types]

    def read(positions: Sequence[int], *_: object) -> Iterator[Batch]:
        for batch in reader:
            for start in range(0, len(batch), BATCH_ROWS):
                yield {
                    i: batch.column(i).slice(start, BATCH_ROWS).cast(types[i]) for i in positions
                }

    return Table(name, reader.schema.names, types.__getitem__, read)
