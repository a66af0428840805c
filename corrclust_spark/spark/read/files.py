"""Opens an input on Spark: files of any format, or a table of the catalog."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from urllib.parse import unquote

from pyspark.sql import SparkSession

from corrclust_spark.files.compression import codec_of
from corrclust_spark.files.filesystem import LocalFiles
from corrclust_spark.files.inputs import Input
from corrclust_spark.files.source import COLUMNAR_FORMATS, TEXT_FORMATS, Source
from corrclust_spark.files.text.layout import detect_layout
from corrclust_spark.spark.read.columnar import read_columnar
from corrclust_spark.spark.read.table import SparkTable
from corrclust_spark.spark.read.text import read_text
from corrclust_spark.spark.runtime.failures import as_input_errors
from corrclust_spark.spark.runtime.hadoop import HadoopFiles, files_for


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
        urls = [source.files.url(root) for root in source.roots]
        frame = spark.read.load(urls[0] if len(urls) == 1 else urls, format=source.format)
        return SparkTable.typed(frame, source.name)


def open_input(spark: SparkSession, given: Input) -> SparkTable:
    """Open the files of an input, or a table or view of the catalog, without evaluating it."""
    if given.table is None:
        source = source_of(spark, given)
        return replace(_read_files(spark, source, given), paths=source.roots)
    with as_input_errors(f"the table {given.table}"):
        frame = spark.read.table(given.table)
    paths = tuple(LocalFiles.path_of(url) or url for url in map(unquote, frame.inputFiles()))
    return SparkTable.typed(frame, given.table, paths=paths)
