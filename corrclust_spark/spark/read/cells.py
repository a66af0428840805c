"""Spark expressions that turn a table's cells into ids and numbers, and spot the bad ones."""

from __future__ import annotations

from pyspark.sql import Column
from pyspark.sql import functions as F
from pyspark.sql import types as T

from corrclust_spark.core.names import DATASET_SEPARATOR
from corrclust_spark.core.objective.threshold import HUNDREDTHS, NO, PERCENT, PERCENT_SIGN, YES
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.schema.columns import Record
from corrclust_spark.spark.ranks import as_integer
from corrclust_spark.spark.read.table import Check, Table, as_text, cell


def is_text(data_type: T.DataType) -> bool:
    """Tell whether a type is one of the string types."""
    return isinstance(data_type, T.StringType | T.VarcharType | T.CharType)


def holds_integers(data_type: T.DataType) -> bool:
    """Tell whether every good id of this type fits a BIGINT."""
    if isinstance(data_type, T.DecimalType):
        return data_type.precision - data_type.scale <= 18
    return isinstance(data_type, T.NumericType | T.NullType)


def is_exact(data_type: T.DataType) -> bool:
    """Tell whether a type holds whole numbers only."""
    return isinstance(data_type, T.IntegralType) or (
        isinstance(data_type, T.DecimalType) and data_type.scale == 0
    )


def parse_id(table: Table, position: int, integer: bool) -> tuple[Column, list[Check]]:
    """Read a column of ids as BIGINT or as text. Also returns the checks that they must pass."""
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
        value = as_text(value)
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
        raise table.type_error(position, "ids: integers or text")

    if not integer:
        return as_text(value), checks
    if holds_integers(data_type):
        return value.cast("long"), checks
    value = as_integer(as_text(value))
    return value, [*checks, (bad_rows.NOT_INTEGER, value.isNull())]


def parse_record(table: Table, record: Record, integer: bool) -> tuple[Column, list[Check]]:
    """Read a record as one id: its own, or its dataset and its own joined as text."""
    value, checks = parse_id(table, record.id, integer)
    if not record.has_dataset:
        return value, checks
    dataset = (
        F.lit(record.dataset_name) if record.dataset is None else as_text(cell(record.dataset))
    )
    joined = F.concat(dataset, F.lit(DATASET_SEPARATOR), as_text(value))
    splits_back = F.instr(joined, DATASET_SEPARATOR) == F.length(dataset) + 1
    return joined, [
        *checks,
        (bad_rows.BAD_DATASET, dataset.isNull() | (dataset == "") | ~splits_back),
    ]


def parse_number(table: Table, position: int) -> Column:
    """Read a column of numbers as DOUBLE, with null where a cell is not a number."""
    data_type, value = table.type_of(position), cell(position)
    if is_text(data_type):
        text = F.trim(as_text(value))
        valid = text.rlike(rf"\A(?:{bad_rows.NUMBER})\z")
        return F.when(valid, F.translate(text, ",", ".").cast("double"))
    if not isinstance(data_type, T.NumericType | T.NullType):
        raise table.type_error(position, "numbers")
    return F.when(~F.isnan(value.cast("double")), value.cast("double"))


def parse_score(table: Table, position: int) -> Column:
    """Do as `parse_number`, and also read a percentage as hundredths and a verdict as 1 or 0."""
    data_type, value = table.type_of(position), cell(position)
    if isinstance(data_type, T.BooleanType):
        return value.cast("double")
    if not is_text(data_type):
        return parse_number(table, position)
    text = F.lower(F.trim(as_text(value)))
    hundredths = F.regexp_replace(F.translate(text, ",", "."), PERCENT_SIGN, HUNDREDTHS)
    other = F.when(text.rlike(rf"\A(?:{PERCENT})\z"), hundredths.cast("double"))
    other = other.when(text.isin(*YES), 1.0).when(text.isin(*NO), 0.0)
    return F.coalesce(parse_number(table, position), other)


def is_plain(data_type: T.DataType) -> bool:
    """Tell whether a type is plain, such as text, numbers or dates."""
    return isinstance(data_type, T.AtomicType | T.NullType) and data_type != T.BinaryType()


def holds_values(table: Table, position: int) -> bool:
    """Tell whether a column has a plain type."""
    return is_plain(table.type_of(position))


def value_as_text(value: Column, data_type: T.DataType) -> Column:
    """Cast a plain value to text. 2.0 reads as 2, and NaN as null."""
    if not isinstance(data_type, T.FloatType | T.DoubleType):
        return as_text(value)
    value = F.when(~F.isnan(value), value.cast("double"))
    is_whole = (value == F.rint(value)) & (F.abs(value) < 2.0**53)
    return F.when(is_whole, as_text(value.cast("long"))).otherwise(as_text(value))


def parse_value(table: Table, position: int) -> Column:
    """Read a column of any plain type as text, which is empty for a null."""
    if not holds_values(table, position):
        raise table.type_error(position, bad_rows.VALUES)
    return F.coalesce(value_as_text(cell(position), table.type_of(position)), F.lit(""))
