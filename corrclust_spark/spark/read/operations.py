"""The operations that `core/rows/` reads with, as Spark expressions."""

from pyspark.sql import Column
from pyspark.sql import functions as F
from pyspark.sql import types as T

from corrclust_spark.core.rows.table import ColumnType, Operations
from corrclust_spark.spark.ranks import as_integer

_BITS = {"tinyint": 8, "smallint": 16, "int": 32, "bigint": 64, "float": 32, "double": 64}


def column_type(native: T.DataType) -> ColumnType:
    """Describe one of Spark's types."""
    name = native.simpleString()
    if isinstance(native, T.IntegralType):
        half = 1 << _BITS[name] - 1
        return ColumnType("integer", name, native, -half, half - 1)
    if isinstance(native, T.DecimalType):
        return ColumnType.of_decimal(name, native)
    if isinstance(native, T.FractionalType):
        return ColumnType.of_float(name, native, _BITS[name])
    if isinstance(native, T.StringType | T.VarcharType | T.CharType):
        return ColumnType("text", name, native)
    if isinstance(native, T.BooleanType | T.NullType):
        return ColumnType("null" if native == T.NullType() else "boolean", name, native)
    is_plain = isinstance(native, T.AtomicType) and native != T.BinaryType()
    return ColumnType("time" if is_plain else "other", name, native)


def as_text(value: Column) -> Column:
    """Cast a value to plain text."""
    # The cast also drops a collation, under which different ids could compare as equal.
    return value.cast(T.StringType())


def _as_whole(value: Column, own: ColumnType) -> Column:
    if own.kind == "decimal":
        return F.when(value == F.floor(value), F.floor(value))
    return F.when((F.abs(value) <= own.most) & (value == F.rint(value)), value.cast("long"))


OPERATIONS = Operations(
    is_null=lambda value: value.isNull(),
    is_outside=lambda value, least, most: ~value.between(least, most),
    is_in=lambda text, words: text.isin(*words),
    is_empty=lambda text: text == "",
    # Counting bytes is free and counting characters is not.
    is_longer=lambda text, most: (F.octet_length(text) > most) & (F.length(text) > most),
    contains=lambda text, part: text.contains(part),
    matches=lambda text, pattern: text.rlike(pattern),
    only=F.when,
    or_else=lambda value, other: F.coalesce(value, F.lit(other())),
    trim=F.trim,
    lower=F.lower,
    replace=F.regexp_replace,
    prefix=lambda text, length: F.substring(text, 1, length),
    concat=lambda *texts: F.concat(*map(F.lit, texts)),
    part=lambda text, separator, which: F.get(F.split(text, separator, 2), which),
    as_text=as_text,
    as_long=lambda value: value.cast("long"),
    as_double=lambda value: F.when(~F.isnan(value.cast("double")), value.cast("double")),
    as_whole=_as_whole,
    parse_integer=as_integer,
    parse_double=lambda text: F.translate(text, ",", ".").cast("double"),
    for_output=lambda value, own: value.cast(own.native or own.name),
)
