"""Opens an input on Spark: files of any format, or a table of the catalog."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial, reduce
from posixpath import dirname

from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql import types as T

from corrclust_spark.files.compression import codec_of
from corrclust_spark.files.iceberg import ICEBERG
from corrclust_spark.files.inputs import Input
from corrclust_spark.files.source import COLUMNAR_FORMATS, TEXT_FORMATS, Source
from corrclust_spark.files.table_logs import LOG_FORMATS
from corrclust_spark.files.text.layout import detect_layout
from corrclust_spark.spark.read.footers import Footer, read_footers
from corrclust_spark.spark.read.table import SparkTable
from corrclust_spark.spark.read.text import quoted, read_text
from corrclust_spark.spark.runtime.failures import ILLEGAL_TYPE, TYPES_DIFFER, as_input_errors
from corrclust_spark.spark.runtime.hadoop import HadoopFiles, escape_glob, files_for, load_files

_NO_COMMON_SCHEMA = r"CANNOT_MERGE|Failed (to merge|merging)|COLUMN_ALREADY_EX|UNSUPPORTED_\w*TYPE"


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
        problem = F.lit(f'The column "{name}" {TYPES_DIFFER}.')
        return F.raise_error(problem).cast("string").alias(name)

    aligned = (frame.select(*map(column, frame.columns)) for frame in frames)
    return reduce(lambda rows, more: rows.unionByName(more, allowMissingColumns=True), aligned)


def read_columnar(spark: SparkSession, source: Source) -> SparkTable:
    """Open Parquet or ORC files under one schema that suits them all."""
    keys, warnings = list(source.partition(source.paths[0])), source.stream_warnings()

    def schema_of(paths: Sequence[str]) -> T.StructType:
        urls = [escape_glob(source.files.url(path)) for path in paths]
        return spark.read.load(urls, format=source.format, mergeSchema=True).schema

    def load(paths: Sequence[str], schema: T.StructType) -> DataFrame:
        # Partition values stay text: inference would read the folder src=007 as 7.
        own = [field for field in schema.fields if field.name not in keys]
        texts = [T.StructField(key, T.StringType()) for key in keys]
        reader = spark.read.schema(T.StructType(own + texts))
        files = len(paths) if paths is not source.roots else 0 if warnings else len(source.paths)
        return load_files(reader, source, paths, source.format, files)

    def table(frame: DataFrame, reads_log: bool) -> SparkTable:
        own = {"untyped": frozenset(keys), "warnings": () if reads_log else warnings}
        return SparkTable.typed(frame, source.name, rereadable=True, **own)

    # Spark silently skips subfolders that are not key=value, so then it is given each file.
    plain = source.roots == (source.base,) and all(
        dirname(path)[len(source.base) :].count("/") == len(keys) for path in source.paths
    )
    paths = source.roots if plain else source.paths
    try:
        # All footers count, or ORC would convert "007" to the first file's 7.
        return table(load(paths, schema_of(paths)), reads_log=plain)
    except Exception as error:
        if not re.search(f"{_NO_COMMON_SCHEMA}|{ILLEGAL_TYPE}", str(error)):
            raise

    if source.format == "parquet":
        footers = read_footers(spark, [source.files.url(path) for path in source.paths])
    else:
        footers = [Footer(schema_of([path]).json()) for path in source.paths]
    groups = defaultdict(list)
    for path, footer in zip(source.paths, footers, strict=True):
        groups[footer].append(path)
    frames = [footer.complete(load(group, footer.schema)) for footer, group in groups.items()]
    whole = table(_union_differing_types(frames), reads_log=False)
    unreadable = {name for footer in groups for name, _ in footer.unreadable}
    types = {(field.name, field.dataType) for frame in frames for field in frame.schema}
    differing = {name for name, count in Counter(name for name, _ in types).items() if count > 1}
    return replace(whole, fragile=frozenset(differing | unreadable))


def source_of(spark: SparkSession, given: Input) -> Source:
    """Find the files of an input, on any file system that the session reaches."""
    source = given.source(partial(files_for, spark=spark))
    if "zstd" not in map(codec_of, source.paths):
        return source
    hadoop = HadoopFiles(spark, source.files.url(source.base))
    return replace(source, open_zstd=lambda path: hadoop.open_zstd(source.files.url(path)))


def _read_files(spark: SparkSession, source: Source, given: Input) -> SparkTable:
    if source.format in TEXT_FORMATS:
        return read_text(spark, source, detect_layout(source, given))
    with as_input_errors(source.name):
        if source.format in COLUMNAR_FORMATS:
            return read_columnar(spark, source)
        named = source.paths if source.format == ICEBERG else source.roots
        urls = [source.files.url(path) for path in named]
        frame = spark.read.load(urls[0] if len(urls) == 1 else urls, format=source.format)
        return SparkTable.typed(
            frame, source.name, is_unordered=source.format.lower() in LOG_FORMATS
        )


def _in_file_order(table: SparkTable) -> SparkTable:
    """Sort the rows by their file's name and their place in it. Spark reads large files first."""
    path = F.url_decode(F.regexp_replace(F.input_file_name(), r"\+", "%2B"))
    places = {
        "_corrclust_path": F.split(path, "/"),
        "_corrclust_row": F.monotonically_increasing_id(),
    }
    return replace(table, frame=table.frame.withColumns(places).orderBy(*places).drop(*places))


def open_input(spark: SparkSession, given: Input) -> SparkTable:
    """Open the files of an input, or a table or view of the catalog, without evaluating it."""
    if given.table is None:
        table = _read_files(spark, source_of(spark, given), given)
        is_sorted = given.expected.keeps_order and not table.is_unordered
        return _in_file_order(table) if is_sorted else table
    with as_input_errors(f"the table {given.table}"):
        return SparkTable.typed(spark.read.table(given.table), given.table, is_unordered=True)
