"""Reads the schemas of Parquet files column by column, where Spark refuses them as a whole."""

import json
import re
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql import types as T

from corrclust_spark.core.errors import printable
from corrclust_spark.spark.read.table import with_fields_as_columns
from corrclust_spark.spark.read.text import quoted
from corrclust_spark.spark.runtime.failures import ILLEGAL_TYPE, UNREADABLE
from corrclust_spark.spark.runtime.hadoop import hadoop_settings

_USABLE_TYPES = "byte|short|integer|long|float|double|decimal|string|boolean|void"


def _uuid_text(value: Column) -> Column:
    digits = F.lower(F.hex(value))
    parts = (digits.substr(*span) for span in ((1, 8), (9, 4), (13, 4), (17, 4), (21, 12)))
    return F.when(value.isNotNull(), F.concat_ws("-", *parts))


@dataclass(frozen=True)
class Footer:
    """The JSON of the schema that Spark can read; and the UUIDs in it, and the columns left out."""

    readable: str
    uuids: tuple[str, ...] = ()
    unreadable: tuple[tuple[str, str], ...] = ()

    @property
    def schema(self) -> T.StructType:
        """The columns to read, with UUIDs as bytes."""
        return T.StructType.fromJson(json.loads(self.readable))

    def complete(self, frame: DataFrame) -> DataFrame:
        """Spell the UUIDs as text, and add those left out as columns that fail on use."""
        frame = with_fields_as_columns(frame)
        own = (
            _uuid_text(quoted(name)).alias(name) if name in self.uuids else quoted(name)
            for name in frame.columns
        )
        failing = (
            F.raise_error(F.lit(printable(f'The column "{name}" {UNREADABLE}: {why}.')))
            .cast("string")
            .alias(name)
            for name, why in self.unreadable
        )
        return frame.select(*own, *failing)


def _usable_field(spark: SparkSession, column: Any) -> T.StructField | None:
    """Convert one of Parquet's columns with Spark's converter, if it could be an id or a score."""
    jvm: Any = spark._jvm
    converter = jvm.org.apache.spark.sql.execution.datasources.parquet.ParquetToSparkSchemaConverter
    alone = jvm.org.apache.parquet.schema.MessageType("", [column])
    try:
        schema = converter(spark._jsparkSession.sessionState().conf()).convert(alone)
    except Exception as error:
        if not re.search(ILLEGAL_TYPE, str(error)):
            raise
        return None
    (field,) = json.loads(schema.json())["fields"]
    return T.StructField.fromJson(field) if re.match(_USABLE_TYPES, str(field["type"])) else None


def _footer(spark: SparkSession, schema: Any) -> Footer:
    """Sort the columns of Parquet's `MessageType`, and the fields of its structs."""
    uuids, unreadable = [], {}

    def fields_of(group: Any, prefix: str) -> list[T.StructField]:
        fields, uses = [], Counter(own.getName().lower() for own in group.getFields())
        for own in group.getFields():
            name, annotation = own.getName(), own.getLogicalTypeAnnotation()
            is_single = own.getRepetition().name() != "REPEATED"
            if uses[name.lower()] > 1:
                unreadable[prefix + name.lower()] = "several columns have that name"
            elif is_single and str(annotation) == "UUID":
                uuids.append(prefix + name)
                fields.append(T.StructField(name, T.BinaryType()))
            elif is_single and annotation is None and not own.isPrimitive():
                if inner := fields_of(own, f"{prefix}{name}."):
                    fields.append(T.StructField(name, T.StructType(inner)))
            elif own.isPrimitive() and (field := _usable_field(spark, own)):
                fields.append(field)
            else:
                unreadable[prefix + name] = f"its type is {annotation or 'neither number nor text'}"
        return fields

    readable = T.StructType(fields_of(schema, "")).json()
    return Footer(readable, tuple(uuids), tuple(unreadable.items()))


def read_footers(spark: SparkSession, urls: Sequence[str]) -> list[Footer]:
    """Read each file's footer on the driver. Files with one schema share one `Footer`."""
    jvm: Any = spark._jvm
    hadoop, settings, known = jvm.org.apache.parquet.hadoop, hadoop_settings(spark), {}

    def read(url: str) -> str:
        file = hadoop.util.HadoopInputFile.fromPath(jvm.org.apache.hadoop.fs.Path(url), settings)
        reader = hadoop.ParquetFileReader.open(file)
        try:
            schema = reader.getFileMetaData().getSchema()
        finally:
            reader.close()
        text = str(schema.toString())
        known[text] = schema
        return text

    with ThreadPoolExecutor(8) as pool:
        texts = list(pool.map(read, urls))
    footers = {text: _footer(spark, schema) for text, schema in known.items()}
    return [footers[text] for text in texts]
