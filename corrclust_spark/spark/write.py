"""Writes a table from Spark to a folder, and reads it back."""

from typing import Any

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql import types as T

from corrclust_spark.core.reporter import warn
from corrclust_spark.files.formulas import DELIMITERS, FORMULA, GUARDED, formula_warning
from corrclust_spark.files.source import COLUMNAR_FORMATS
from corrclust_spark.files.table_logs import is_delta
from corrclust_spark.spark.runtime.failures import as_input_errors
from corrclust_spark.spark.runtime.hadoop import escape_glob


def check_format(spark: SparkSession, file_format: str) -> None:
    """Refuse a format that Spark does not have, before the work and not after."""
    if file_format not in (*COLUMNAR_FORMATS, *DELIMITERS, "jsonl"):
        jvm = spark._jvm
        assert jvm is not None
        with as_input_errors(f"the output format {file_format}"):
            sources = jvm.org.apache.spark.sql.execution.datasources.DataSource
            sources.lookupDataSource(file_format, spark._jsparkSession.sessionState().conf())


def _csv(file_format: str) -> dict[str, str]:
    return {"sep": DELIMITERS[file_format], "header": "true", "escape": '"'}


def _write_delimited(table: DataFrame, url: str, file_format: str, spreadsheet_safe: bool) -> None:
    texts = [name for name, kind in table.dtypes if kind == "string"]
    if spreadsheet_safe:
        table = table.withColumns(
            {name: F.regexp_replace(name, f"({GUARDED})", "'$1") for name in texts}
        )
    elif texts:
        formula = F.coalesce(*(F.when(F.col(name).rlike(FORMULA), F.col(name)) for name in texts))
        for row in table.select(formula.alias("id")).dropna().take(1):
            warn(formula_warning(row[0]))
    table.write.options(**_csv(file_format)).csv(
        url, quoteAll=bool(texts), ignoreLeadingWhiteSpace=False, ignoreTrailingWhiteSpace=False
    )


def _count_written(reader: Any, url: str, file_format: str, schema: T.StructType) -> int:
    """Count the rows in a folder, as a later reader would find them."""
    if file_format == "jsonl":
        return int(reader.text(escape_glob(url)).count())
    if file_format in DELIMITERS:
        reader, file_format = reader.options(**_csv(file_format), multiLine=True), "csv"
    if file_format in (*COLUMNAR_FORMATS, "csv"):
        # Given the schema, Spark spends no job on finding it.
        reader, url = reader.schema(schema), escape_glob(url)
    return int(reader.load(url, format=file_format).count())


def write_folder(table: DataFrame, url: str, file_format: str, spreadsheet_safe: bool) -> int:
    """Write to a new folder or commit to a Delta table, and count the rows that come back."""
    if file_format in DELIMITERS:
        _write_delimited(table, url, file_format, spreadsheet_safe)
    elif is_delta(file_format):
        # The ids' type may change, and Delta takes a new schema only if all partitions go.
        whole = {"overwriteSchema": "true", "partitionOverwriteMode": "static"}
        table.write.options(**whole).save(url, format=file_format, mode="overwrite")
    elif file_format == "jsonl":
        table.write.json(url, ignoreNullFields=False)
    else:
        table.write.save(url, format=file_format)
    return _count_written(table.sparkSession.read, url, file_format, table.schema)
