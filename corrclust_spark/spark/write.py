"""Writes labels from Spark, to a folder or to a table of the catalog."""

from __future__ import annotations

import re

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.files.formulas import DELIMITERS, FORMULA, GUARDED, formula_warning
from corrclust_spark.files.source import COLUMNAR_FORMATS
from corrclust_spark.spark.read.cells import is_text
from corrclust_spark.spark.read.files import as_input_errors

SUMMARY_PROPERTY = "corrclust.summary"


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


class TablePublication:
    """Replaces a catalog table, which carries its summary as the property `corrclust.summary`.

    Spark's own formats cannot be replaced in one step, so a table is built beside the old one and
    renamed. Delta and Iceberg replace a table in one transaction.
    """

    def __init__(self, spark: SparkSession, name: str, file_format: str) -> None:
        if not re.fullmatch(r"[\w-]+(\.[\w-]+){0,3}", name):
            raise InputError(f"{name} is not a table name. Use [catalog.][database.]table.")
        if file_format in (*DELIMITERS, "jsonl"):
            raise InputError("A table is written as parquet, orc or a table format; not as text.")
        self.spark, self.name, self.file_format = spark, name, file_format
        self._table, self._new, self._old = (
            ".".join(f"`{part}`" for part in f"{name}{suffix}".split("."))
            for suffix in ("", "__corrclust_new", "__corrclust_old")
        )

    def is_named(self, other: str) -> bool:
        """Tell whether another name means this table."""
        catalog = self.spark.catalog

        def whole(name: str) -> list[str]:
            parts = name.replace("`", "").split(".")
            current = [catalog.currentCatalog(), catalog.currentDatabase()]
            return [part.lower() for part in (*current[: max(0, 3 - len(parts))], *parts)]

        return whole(other) == whole(self.name)

    def exists(self) -> bool:
        """Tell whether the table is there."""
        return self.spark.catalog.tableExists(self._table)

    def open(self, overwrite: bool) -> None:
        """Settle what earlier runs left, and check that the table may be written."""
        database = self._table.rpartition(".")[0]
        if database and not self.spark.catalog.databaseExists(database):
            raise InputError(f"The database of the table {self.name} does not exist. Create it.")
        self.close()
        if not self.exists():
            return
        properties = self.spark.sql(f"SHOW TBLPROPERTIES {self._table}")
        if not properties.where(F.col("key") == SUMMARY_PROPERTY).take(1):
            raise InputError(f"This job did not write the table {self.name}. Choose another.")
        if not overwrite:
            raise InputError(f"The table {self.name} exists. Replace it with --overwrite.")

    def commit(self, labels: DataFrame, summary: str) -> None:
        """Write the rows and put them in the table's place."""
        renames = self.file_format in (*COLUMNAR_FORMATS, "avro")
        # Empty at first: a kill would otherwise leave files that no table owns, in the next's way.
        rows = labels.limit(0) if renames else labels
        writer = rows.writeTo(self._new if renames else self._table).using(self.file_format)
        writer = writer.tableProperty(SUMMARY_PROPERTY, summary)
        if not renames:
            writer.createOrReplace()
            return
        writer.create()
        labels.write.insertInto(self._new)
        if self.exists():
            self._rename(self._table, self._old)
        self._rename(self._new, self._table)

    def close(self) -> None:
        """Put the old table back if its place is empty, and drop the working tables."""
        if self.spark.catalog.tableExists(self._old) and not self.exists():
            self._rename(self._old, self._table)
        for table in (self._new, self._old):
            self.spark.sql(f"DROP TABLE IF EXISTS {table}")

    def _rename(self, source: str, target: str) -> None:
        # The new name is within the table's database: Spark's own catalog takes no catalog in it.
        self.spark.sql(f"ALTER TABLE {source} RENAME TO {'.'.join(target.split('.')[-2:])}")
