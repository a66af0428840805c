"""Writes labels from Spark to a folder, and reads them back."""

from __future__ import annotations

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql import types as T

from corrclust_spark.core.errors import check_read_back
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.files.formulas import DELIMITERS, FORMULA, GUARDED, formula_warning
from corrclust_spark.files.publish import Publication
from corrclust_spark.files.source import COLUMNAR_FORMATS
from corrclust_spark.spark.read.cells import is_text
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


def write_labels(
    labels: DataFrame, url: str, file_format: str, spreadsheet_safe: bool, run_log: RunLog
) -> None:
    """Write to a folder that does not exist yet."""
    if file_format not in DELIMITERS:
        labels.write.save(url, format="json" if file_format == "jsonl" else file_format)
        return
    texts = [field.name for field in labels.schema.fields if is_text(field.dataType)]
    if spreadsheet_safe:
        labels = labels.withColumns(
            {name: F.regexp_replace(name, f"({GUARDED})", "'$1") for name in texts}
        )
    elif texts:
        formula = F.coalesce(*(F.when(F.col(name).rlike(FORMULA), F.col(name)) for name in texts))
        for row in labels.select(formula.alias("id")).dropna().take(1):
            run_log.warn(formula_warning(row[0]))
    labels.write.csv(
        url,
        sep=DELIMITERS[file_format],
        header=True,
        escape='"',
        quoteAll=bool(texts),
        ignoreLeadingWhiteSpace=False,
        ignoreTrailingWhiteSpace=False,
    )


def _count_written(spark: SparkSession, url: str, file_format: str, schema: T.StructType) -> int:
    """Count the rows in a folder that `write_labels` wrote, as a later reader would find them."""
    if file_format in DELIMITERS:
        return (
            spark.read.schema(schema)
            .csv(
                escape_glob(url),
                sep=DELIMITERS[file_format],
                header=True,
                escape='"',
                multiLine=True,
            )
            .count()
        )
    if file_format == "jsonl":
        return spark.read.text(escape_glob(url)).count()
    if file_format in COLUMNAR_FORMATS:
        # Given the schema, Spark spends no job on finding it.
        return spark.read.schema(schema).load(escape_glob(url), format=file_format).count()
    return spark.read.load(url, format=file_format).count()


def check_staged(target: Publication, table: DataFrame, file_format: str, rows: int) -> None:
    """Stop unless the table that was just staged comes back with so many rows."""
    url = target.files.url(target.staging)
    found = _count_written(table.sparkSession, url, file_format, table.schema)
    check_read_back(f"The new result for {target.name}", rows, found)
