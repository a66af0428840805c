"""Spark expressions that turn a table's cells into ids and numbers, and spot the bad ones."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from corrclust_spark.core import bad_rows
from corrclust_spark.core.bad_rows import BAD_ROW, DeclaredSize
from corrclust_spark.core.columns import DATASET_SEPARATOR, Header, Record
from corrclust_spark.core.errors import InputError
from corrclust_spark.spark.ranks import as_integer

# A kind of fault, and the condition under which a row has it.
Check = tuple[str, Column]


@dataclass(frozen=True)
class Table:
    """An input's rows, and its name in messages.

    The `untyped` columns were read from text; those in `floats` hold integers written like 12.0.
    """

    frame: DataFrame
    name: str
    untyped: frozenset[str] = frozenset()
    floats: frozenset[str] = frozenset()
    declared: DeclaredSize | None = None

    @property
    def header(self) -> Header:
        """The names of the user's columns."""
        return Header(self.name, [name for name in self.frame.columns if name != BAD_ROW])

    def type_of(self, position: int) -> T.DataType:
        """The type of a column."""
        return self.frame.schema.fields[position].dataType

    def is_untyped(self, position: int) -> bool:
        """Whether a column is text only because its file has no types."""
        return self.frame.columns[position] in self.untyped

    def select(
        self, checks: Sequence[Check], shown: Sequence[int | None], **values: Column
    ) -> DataFrame:
        """These values, made from `cell`s, and FAULT, which quotes a bad row's `shown` cells."""
        # Cells go by position, so that no name of the user's is ever parsed as an expression.
        names = [name if name == BAD_ROW else f"c{i}" for i, name in enumerate(self.frame.columns)]
        text = F.concat_ws(
            ", ", *(F.coalesce(_text(cell(i)), F.lit("null")) for i in shown if i is not None)
        )
        reason = first_failed_check(checks, text)
        if BAD_ROW in names:
            reason = F.coalesce(F.col(BAD_ROW), reason)
        named = (value.alias(name) for name, value in values.items())
        return self.frame.toDF(*names).select(*named, reason.alias(BAD_ROW))

    def refuse_type(self, position: int, wanted: str) -> Exception:
        """The error for a column of the wrong type."""
        found = self.type_of(position).simpleString()
        return bad_rows.column_type_error(self.name, self.frame.columns[position], found, wanted)


def as_table(frame: Any, name: str) -> Table:
    """A caller's DataFrame as an input."""
    if not hasattr(type(frame), "sparkSession"):
        raise InputError(
            f"{name} must be a Spark DataFrame, not a {type(frame).__name__}.\n"
            "Arrow tables and pandas frames go to cluster_stream()."
        )
    if frame.isStreaming:
        raise InputError(f"{name} is a stream. Cluster a batch of it, as in foreachBatch.")
    return Table(frame, name)


def cell(position: int) -> Column:
    """A column of the table inside `Table.select`."""
    return F.col(f"c{position}")


def first_failed_check(checks: Sequence[Check], row_text: Column) -> Column:
    """The value of FAULT: the first of these checks that the row fails."""
    reason = F.lit(None).cast("string")
    for kind, failed in reversed(checks):
        example = F.concat(F.lit(f"{kind}: "), F.substring(row_text, 1, bad_rows.EXAMPLE_LENGTH))
        reason = F.when(failed, example).otherwise(reason)
    return reason


def _text(value: Column) -> Column:
    # The cast also drops a collation, under which different ids could compare as equal.
    return value.cast(T.StringType())


def is_text(data_type: T.DataType) -> bool:
    """Whether a type is one of the string types."""
    return isinstance(data_type, T.StringType | T.VarcharType | T.CharType)


def holds_integers(data_type: T.DataType) -> bool:
    """Whether every good id of this type fits a BIGINT."""
    if isinstance(data_type, T.DecimalType):
        return data_type.precision - data_type.scale <= 18
    return isinstance(data_type, T.NumericType | T.NullType)


def is_exact(data_type: T.DataType) -> bool:
    """Whether a type holds whole numbers only."""
    return isinstance(data_type, T.IntegralType) or (
        isinstance(data_type, T.DecimalType) and data_type.scale == 0
    )


def parse_id(table: Table, position: int, integer: bool) -> tuple[Column, list[Check]]:
    """A column of ids as BIGINT or as text, and the checks that they must pass."""
    data_type, value = table.type_of(position), cell(position)
    checks = [(bad_rows.NULL_ID, value.isNull())]
    if isinstance(data_type, T.FloatType | T.DoubleType):
        limit = bad_rows.EXACT_FLOATS[32 if isinstance(data_type, T.FloatType) else 64]
        exact = (F.abs(value) < limit) & (value == F.rint(value))
        checks.append((bad_rows.FRACTIONAL_ID, ~exact))
        value = F.when(exact, value.cast("long"))
    elif isinstance(data_type, T.DecimalType):
        checks.append((bad_rows.FRACTIONAL_ID, value != F.floor(value)))
        value = F.floor(value)
    elif is_text(data_type):
        value = _text(value)
        checks.append((bad_rows.NULL_ID, value == ""))
        # Counting bytes is free and counting characters is not.
        long = F.octet_length(value) > bad_rows.MAX_ID_LENGTH
        checks.append((bad_rows.LONG_ID, long & (F.length(value) > bad_rows.MAX_ID_LENGTH)))
        if table.is_untyped(position):
            checks.append((bad_rows.UNDECODED_ID, value.rlike("\ufffd")))
        if table.frame.columns[position] in table.floats:
            value = F.regexp_replace(value, rf"\A{bad_rows.WHOLE_FLOAT}\z", "$1")
            checks.append((bad_rows.ODD_FLOAT, as_integer(value).isNull()))
    elif not isinstance(data_type, T.IntegralType | T.NullType):
        raise table.refuse_type(position, "ids: integers or text")

    if not integer:
        return _text(value), checks
    if holds_integers(data_type):
        return value.cast("long"), checks
    value = as_integer(_text(value))
    return value, [*checks, (bad_rows.NOT_INTEGER, value.isNull())]


def parse_record(table: Table, record: Record, integer: bool) -> tuple[Column, list[Check]]:
    """One id for a record: its own, or its dataset and its own joined as text."""
    value, checks = parse_id(table, record.id, integer)
    if record.dataset is None:
        return value, checks
    dataset = _text(cell(record.dataset))
    joined = F.concat(dataset, F.lit(DATASET_SEPARATOR), _text(value))
    splits_back = F.instr(joined, DATASET_SEPARATOR) == F.length(dataset) + 1
    return joined, [
        *checks,
        (bad_rows.BAD_DATASET, dataset.isNull() | (dataset == "") | ~splits_back),
    ]


def parse_number(table: Table, position: int) -> Column:
    """A column of numbers as DOUBLE, null where a cell is not a number."""
    data_type, value = table.type_of(position), cell(position)
    if is_text(data_type):
        text = F.trim(_text(value))
        valid = text.rlike(rf"\A(?:{bad_rows.NUMBER})\z")
        return F.when(valid, F.translate(text, ",", ".").cast("double"))
    if not isinstance(data_type, T.NumericType | T.NullType):
        raise table.refuse_type(position, "numbers")
    return F.when(~F.isnan(value.cast("double")), value.cast("double"))


def reaches_threshold(table: Table, position: int, threshold: float) -> Column:
    """Whether a score is at least the threshold, null where it is not a number."""
    cutoff = F.lit(float(threshold))
    if isinstance(table.type_of(position), T.FloatType):
        cutoff = cutoff.cast("float")  # As a double, the FLOAT 0.9 is below 0.9.
    return parse_number(table, position) >= cutoff
