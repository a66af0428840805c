"""Opens an input on Spark: files of any format, or a table of the catalog."""

from __future__ import annotations

from dataclasses import replace

from pyspark.sql import SparkSession

from corrclust_spark.core.run_log import RunLog
from corrclust_spark.files.options import FileOptions
from corrclust_spark.files.source import COLUMNAR_FORMATS, TEXT_FORMATS, Source
from corrclust_spark.files.text.expected import ExpectedTable
from corrclust_spark.files.text.layout import detect_layout
from corrclust_spark.spark.read.columnar import read_columnar
from corrclust_spark.spark.read.table import Table
from corrclust_spark.spark.read.text import read_text
from corrclust_spark.spark.runtime.failures import as_input_errors


def read_table(spark: SparkSession, name: str) -> Table:
    """Open a table or view of the session's catalog."""
    with as_input_errors(f"the table {name}"):
        return Table.typed(spark.read.table(name), name)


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
        source.warn_of_stream_log(run_log)
        return read_text(spark, source, detect_layout(source, options, expected, id_type, run_log))
    with as_input_errors(source.name):
        if source.format in COLUMNAR_FORMATS:
            return replace(read_columnar(spark, source, run_log), rereadable=True)
        urls = [source.files.url(root) for root in source.roots]
        frame = spark.read.load(urls[0] if len(urls) == 1 else urls, format=source.format)
        return Table.typed(frame, source.name)
