"""Moves bounded tables between Spark and the driver, whatever the session's settings for Arrow."""

from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession

_TYPES = {
    "bigint": pa.int64(),
    "int": pa.int32(),
    "string": pa.large_string(),
    "double": pa.float64(),
}
_NAMES = {own: name for name, own in _TYPES.items()} | {pa.string(): "string"}


def to_arrow(rows: DataFrame) -> pa.Table:
    """Bring a table to the driver."""
    schema = pa.schema([(name, _TYPES[kind]) for name, kind in rows.dtypes])
    if hasattr(type(rows), "toArrow"):
        return rows.toArrow().cast(schema)
    own: Any = rows  # PySpark 3.5 has no public way but rows of Python objects.
    if hasattr(type(rows), "_collect_as_arrow"):
        return pa.concat_tables(
            [
                schema.empty_table(),
                *(pa.table(part).cast(schema) for part in own._collect_as_arrow()),
            ]
        )
    return pa.Table.from_pylist([row.asDict() for row in rows.collect()], schema)


def from_arrow(spark: SparkSession, rows: pa.Table) -> DataFrame:
    """Make a DataFrame of a table."""
    schema = ", ".join(f"`{own.name}` {_NAMES[own.type]}" for own in rows.schema)
    if hasattr(DataFrame, "toArrow") and len(rows):
        return spark.createDataFrame(rows, schema)
    return spark.createDataFrame(list(zip(*rows.to_pydict().values(), strict=True)), schema)
