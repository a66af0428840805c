"""Opens an input on Spark: files of any format, or a table of the catalog."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import reduce
from posixpath import dirname

from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql import types as T

from corrclust_spark.core.bad_rows import DAMAGED_FILE, MISMATCHED_FILES
from corrclust_spark.core.errors import InputError
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.files.layout import detect_layout
from corrclust_spark.files.options import FileOptions
from corrclust_spark.files.sniff import ExpectedTable
from corrclust_spark.files.source import COLUMNAR_FORMATS, TEXT_FORMATS, Source
from corrclust_spark.spark.hadoop import escape_glob
from corrclust_spark.spark.read.table import Table
from corrclust_spark.spark.read.text import quoted, read_text
from corrclust_spark.spark.scratch import PREFIX

_TYPES_DIFFER = "differs in type from file to file"
# What Spark says when the fault lies with the input, and what the user can do about it.
_REMEDIES = {
    r"is not a Parquet file|Malformed ORC|not read footer|READ_FILE_FOOTER|Unexpected end of "
    r"(input|ZLIB)|not a gzip file|incorrect (data|header) check|CRC error|Corrupt GZIP|"
    r"ParquetDecodingException|not read class org.apache.parquet|"
    r"UNABLE_TO_INFER_SCHEMA": DAMAGED_FILE,
    r"COLUMN_DATA_TYPE_MISMATCH|column cannot be converted|PARQUET_TYPE_ILLEGAL|"
    r"Illegal Parquet type|COLUMN_ALREADY_EXISTS|" + _TYPES_DIFFER: MISMATCHED_FILES,
    r"Unescaped quote character": "Fix the broken quote, or see --multiline and --escape.",
    r"DATA_SOURCE_NOT_FOUND|Failed to find (the )?data source": (
        "Check the format's name, and add its jar with spark-submit's --packages or --jars."
    ),
    r"TABLE_OR_VIEW_NOT_FOUND|SCHEMA_NOT_FOUND|REQUIRES_SINGLE_PART_NAMESPACE|PARSE_SYNTAX_ERROR|"
    r"INVALID_IDENTIFIER": (
        "Check the name, and that Spark is set up for the catalog that holds it."
    ),
}


@contextmanager
def as_input_errors(what: str) -> Iterator[None]:
    """Turn those of Spark's errors that are the user's to fix into one short message."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        text = str(error)
        for sign, remedy in _REMEDIES.items():
            line = re.search(rf"^.*(?:{sign}).*$", text, re.MULTILINE)
            file = re.search(r"reading file (\S+?)\.?\s", text)
            if line and not (file and re.search(rf"/{PREFIX}[\w-]*[0-9a-f]{{32}}/", file[1])):
                cause = re.sub(r"^.*(Exception|Error): |\s*SQLSTATE.*", "", line[0])[:300]
                raise InputError(
                    f"Spark cannot use {file[1] if file else what}: {cause}\n{remedy}"
                ) from error
        raise


def read_table(spark: SparkSession, name: str) -> Table:
    """Open a table or view of the session's catalog."""
    with as_input_errors(f"the table {name}"):
        return Table(spark.read.table(name), name)


def _union_differing_types(frames: list[DataFrame]) -> DataFrame:
    """Stack tables whose types differ. Integers widen, and other such columns fail on use."""
    data_types = defaultdict(set)
    for field in (field for frame in frames for field in frame.schema.fields):
        data_types[field.name].add(field.dataType)

    def column(name: str) -> Column:
        if len(data_types[name]) == 1:
            return quoted(name)
        if all(isinstance(kind, T.IntegralType) for kind in data_types[name]):
            return quoted(name).cast("long").alias(name)
        problem = F.lit(f'The column "{name}" {_TYPES_DIFFER}.')
        return F.raise_error(problem).cast("string").alias(name)

    aligned = (frame.select(*map(column, frame.columns)) for frame in frames)
    return reduce(lambda rows, more: rows.unionByName(more, allowMissingColumns=True), aligned)


def _read_columnar(spark: SparkSession, source: Source) -> Table:
    """Open Parquet or ORC files under one schema that suits them all."""
    keys = list(source.partition(source.paths[0]))

    def urls(paths: Sequence[str]) -> list[str]:
        return [escape_glob(source.files.url(path)) for path in paths]

    def schema_of(paths: Sequence[str]) -> T.StructType:
        return spark.read.load(urls(paths), format=source.format, mergeSchema=True).schema

    def load(paths: Sequence[str], schema: T.StructType) -> DataFrame:
        # Partition values stay text: inference would read the folder src=007 as 7.
        own = [field for field in schema.fields if field.name not in keys]
        texts = [T.StructField(key, T.StringType()) for key in keys]
        reader = spark.read.schema(T.StructType(own + texts))
        reader = reader.options(ignoreCorruptFiles=False, ignoreMissingFiles=False)
        if keys:
            reader = reader.option("basePath", source.files.url(source.base))
        return reader.load(urls(paths), format=source.format)

    # Spark silently skips subfolders that are not key=value, so then it is given each file.
    plain = source.roots == (source.base,) and all(
        dirname(path)[len(source.base) :].count("/") == len(keys) for path in source.paths
    )
    paths = source.roots if plain else source.paths
    try:
        # All footers count, or ORC would convert "007" to the first file's 7.
        frame = load(paths, schema_of(paths))
    except Exception as error:
        if not re.search("CANNOT_MERGE|Failed (to merge|merging)", str(error)):
            raise
        groups = defaultdict(list)
        for path in source.paths:
            groups[schema_of([path]).json()].append(path)
        frame = _union_differing_types(
            [load(group, schema_of(group[:1])) for group in groups.values()]
        )
    return Table(frame, source.name, frozenset(keys))


def read_files(
    spark: SparkSession,
    source: Source,
    options: FileOptions,
    expected: ExpectedTable,
    id_type: str,
    run_log: RunLog,
) -> Table:
    """Open the files of an input, without evaluating them."""
    if source.format in TEXT_FORMATS:
        return read_text(spark, source, detect_layout(source, options, expected, id_type, run_log))
    with as_input_errors(source.name):
        if source.format in COLUMNAR_FORMATS:
            return _read_columnar(spark, source)
        urls = [source.files.url(root) for root in source.roots]
        frame = spark.read.load(urls[0] if len(urls) == 1 else urls, format=source.format)
        return Table(frame, source.name)
