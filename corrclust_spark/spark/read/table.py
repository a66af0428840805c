"""An input of the Spark engine: a DataFrame, and what its reader knows of its columns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.rows.bad_rows import BAD_ROW
from corrclust_spark.core.rows.declared_size import DeclaredSize
from corrclust_spark.core.schema.header import NO_HINTS, Header, Hints

# A reason for a row to be bad, and the condition under which a row has it.
Check = tuple[str, Column]


@dataclass(frozen=True)
class Table:
    """An input's rows, and its name in messages.

    The `untyped` columns were read from text; those in `floats` hold integers written like 12.0.
    Columnar files are `rereadable`: cheap to scan, and with the same rows each time.
    """

    frame: DataFrame
    name: str
    untyped: frozenset[str] = frozenset()
    floats: frozenset[str] = frozenset()
    declared: DeclaredSize | None = None
    hints: Hints = NO_HINTS
    rereadable: bool = False

    @classmethod
    def typed(cls, frame: DataFrame, name: str, untyped: frozenset[str] = frozenset()) -> Table:
        """Take a DataFrame whose columns have types. Each field of a struct becomes a column."""
        frame = with_fields_as_columns(frame)
        booleans = [each.name for each in frame.schema if isinstance(each.dataType, T.BooleanType)]
        texts = [each.name for each in frame.schema if isinstance(each.dataType, T.StringType)]
        return cls(frame, name, untyped, hints=Hints.of_types(booleans, texts))

    @property
    def header(self) -> Header:
        """The names of the user's columns."""
        return Header(
            self.name, [name for name in self.frame.columns if name != BAD_ROW], self.hints
        )

    def type_of(self, position: int) -> T.DataType:
        """Return the type of a column."""
        return self.frame.schema.fields[position].dataType

    def is_untyped(self, position: int) -> bool:
        """Tell whether a column is text only because its file has no types."""
        return self.frame.columns[position] in self.untyped

    def select(
        self, checks: Sequence[Check], shown: Sequence[int | None], **values: Column
    ) -> DataFrame:
        """Select these values, made from `cell`s, and BAD_ROW, which quotes the `shown` cells."""
        # Cells go by position, so that no name of the user's is ever parsed as an expression.
        names = [name if name == BAD_ROW else f"c{i}" for i, name in enumerate(self.frame.columns)]
        text = F.concat_ws(
            ", ", *(F.coalesce(as_text(cell(i)), F.lit("null")) for i in shown if i is not None)
        )
        reason = first_failed_check(checks, text)
        if BAD_ROW in names:
            reason = F.coalesce(F.col(BAD_ROW), reason)
        named = (value.alias(name) for name, value in values.items())
        return self.frame.toDF(*names).select(*named, reason.alias(BAD_ROW))

    def type_error(self, position: int, wanted: str) -> Exception:
        """Make the error for a column of the wrong type."""
        found = self.type_of(position).simpleString()
        return bad_rows.column_type_error(self.name, self.frame.columns[position], found, wanted)


def _fields(name: str, value: Column, data_type: T.DataType) -> Iterator[tuple[str, Column]]:
    if not isinstance(data_type, T.StructType) or not data_type.fields:
        yield name, value
        return
    for field in data_type.fields:
        yield from _fields(f"{name}.{field.name}", value.getField(field.name), field.dataType)


def with_fields_as_columns(frame: DataFrame) -> DataFrame:
    """Replace each struct by its fields, called `column.field`. Spark reads only those in use."""
    own = frame.schema.fields
    if not any(isinstance(field.dataType, T.StructType) for field in own):
        return frame
    leaves = [
        (name, value)
        for i, field in enumerate(own)
        for name, value in _fields(field.name, cell(i), field.dataType)
        if name == field.name or name not in frame.columns
    ]
    # Spark cannot pick one of two fields whose names differ only in case.
    uses = Counter(name.lower() for name, _ in leaves)
    kept = [
        value.alias(name)
        for name, value in leaves
        if uses[name.lower()] == 1 or name in frame.columns
    ]
    return frame.toDF(*(f"c{i}" for i in range(len(own)))).select(*kept)


def as_table(frame: Any, name: str) -> Table:
    """Take a caller's DataFrame as an input."""
    if not hasattr(type(frame), "sparkSession"):
        raise InputError(
            f"{name} must be a Spark DataFrame, not a {type(frame).__name__}.\n"
            "Arrow tables and pandas frames go to cluster_stream()."
        )
    if frame.isStreaming:
        raise InputError(f"{name} is a stream. Cluster a batch of it, as in foreachBatch.")
    return Table.typed(frame, name)


def cell(position: int) -> Column:
    """Refer to a column of the table, inside `Table.select`."""
    return F.col(f"c{position}")


def first_failed_check(checks: Sequence[Check], row_text: Column) -> Column:
    """Make the value of BAD_ROW: the first of these checks that the row fails, or null."""
    value = F.lit(None).cast("string")
    for reason, failed in reversed(checks):
        example = F.concat(F.lit(f"{reason}: "), F.substring(row_text, 1, bad_rows.EXAMPLE_LENGTH))
        value = F.when(failed, example).otherwise(value)
    return value


def as_text(value: Column) -> Column:
    """Cast a value to plain text."""
    # The cast also drops a collation, under which different ids could compare as equal.
    return value.cast(T.StringType())
