"""Replaces a table of the catalog with the labels."""

import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

from pyspark.errors import AnalysisException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from corrclust_spark.core.errors import InputError, check_read_back
from corrclust_spark.core.reporter import doing, warn
from corrclust_spark.files.formulas import DELIMITERS
from corrclust_spark.files.inputs import Input
from corrclust_spark.files.source import COLUMNAR_FORMATS
from corrclust_spark.spark.runtime.failures import text_of
from corrclust_spark.spark.runtime.hadoop import files_for, hadoop_settings
from corrclust_spark.spark.runtime.probes import not_shared_error, probe_rows

SUMMARY_PROPERTY = "corrclust.summary"
_TABLE_NAME = r"[\w-]+(\.[\w-]+){0,3}"
_METASTORE_SETTINGS = (
    "hive.metastore.uris",
    "hive.metastore.client.factory.class",
    "hive.imetastoreclient.factory.class",
    "javax.jdo.option.ConnectionURL",
)


def _quoted(name: str) -> str:
    return ".".join(f"`{part}`" for part in name.split("."))


class TablePublication:
    """Replaces a catalog table, which carries its summary as the property `corrclust.summary`.

    Spark's own formats cannot be replaced in one step, so a table is built beside the old one and
    renamed. Delta and Iceberg replace a table in one transaction.
    """

    def __init__(self, spark: SparkSession, name: str, file_format: str) -> None:
        if not re.fullmatch(_TABLE_NAME, name):
            raise InputError(f"{name} is not a table name. Use [catalog.][database.]table.")
        if file_format in (*DELIMITERS, "jsonl"):
            raise InputError("A table is written as parquet, orc or a table format; not as text.")
        self.spark, self.name, self.file_format = spark, name, file_format
        self._overwrite = True
        self._renames = file_format in (*COLUMNAR_FORMATS, "avro")
        self._table, self._new, self._old, self._probe = (
            _quoted(f"{name}{suffix}")
            for suffix in ("", "__corrclust_new", "__corrclust_old", "__corrclust_probe")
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
        self._overwrite = overwrite
        database = self._table.rpartition(".")[0]
        if database and not self.spark.catalog.databaseExists(database):
            raise InputError(f"The database of the table {self.name} does not exist. Create it.")
        self.close()
        if self.exists():
            self._check_replaceable()
        elif self._renames:
            self._check_folder_is_free()
        try:
            self._rehearse()
        finally:
            self.close()

    def is_awaited(self, previous: Input) -> bool:
        """Do as `Output.is_awaited` says."""
        return previous.table is not None and self.is_named(previous.table) and not self.exists()

    def publish(self, table: DataFrame, rows: int, summary: Callable[[], str]) -> None:
        """Do as `Output.publish` says."""
        with doing("writing"):
            self.commit(table, rows, summary())

    def commit(self, labels: DataFrame, rows: int, summary: str) -> None:
        """Write the labels, of which there are `rows`, and put them in the table's place."""
        if not self._renames:
            if self.exists():
                self._check_replaceable()
            writer = labels.writeTo(self._table).using(self.file_format)
            writer.tableProperty(SUMMARY_PROPERTY, summary).createOrReplace()
            check_read_back(f"The table {self.name}", rows, self.spark.table(self._table).count())
            return
        check_read_back(f"The new table {self.name}", rows, self._stage(labels, summary).count())
        if self.exists():
            self._check_replaceable()
            self._rename(self._table, self._old)
        self._rename(self._new, self._table)

    def close(self) -> None:
        """Put the old table back if its place is empty, and drop the working tables."""
        if self.spark.catalog.tableExists(self._old) and not self.exists():
            self._rename(self._old, self._table)
        for table in (self._new, self._old, self._probe):
            self.spark.sql(f"DROP TABLE IF EXISTS {table}")

    def _rename(self, source: str, target: str) -> None:
        # The new name is within the table's database: Spark's own catalog takes no catalog in it.
        self.spark.sql(f"ALTER TABLE {source} RENAME TO {'.'.join(target.split('.')[-2:])}")

    def _check_replaceable(self) -> None:
        properties = self.spark.sql(f"SHOW TBLPROPERTIES {self._table}")
        if not properties.where(F.col("key") == SUMMARY_PROPERTY).take(1):
            raise InputError(f"This job did not write the table {self.name}. Choose another.")
        if not self._overwrite:
            raise InputError(f"The table {self.name} exists. Replace it with --overwrite.")

    def _check_folder_is_free(self) -> None:
        """Refuse a new table whose folder is there, as when another metastore made it."""
        database, _, table = self.name.rpartition(".")
        database = (
            self._table.rpartition(".")[0] if database else self.spark.catalog.currentDatabase()
        )
        location = self.spark.catalog.getDatabase(database).locationUri
        if not location:
            return
        files, path = files_for(f"{unquote(location)}/{table.lower()}", self.spark)
        if files.is_folder(path) and files.children(path):
            raise InputError(
                f"The catalog has no table {self.name}, but its folder {path} holds files.\n"
                "If an earlier run wrote them, use that run's metastore, or start from its working "
                "folder if it had none. Or else move them away."
            )

    def _rehearse(self) -> None:
        """Write, read and rename a small table, so that what cannot work fails before the work."""
        rows, written = probe_rows(self.spark)
        try:
            found = len(self._stage(rows, "{}").collect())
        except Exception as error:
            # A table with a log lists the files that its tasks wrote, wherever those went.
            if re.search("FileNotFoundException|FILE_NOT_EXIST", text_of(error)):
                found = 0
            elif self._renames:
                raise
            else:
                return  # Replacing such a table needs no second one, so the run may still work.
        if found != written:
            raise not_shared_error(f"the folder of the table {self.name}", written, found)
        if not self._renames:
            return
        try:
            self._rename(self._new, self._probe)
        except Exception as error:
            if not re.search("(?i)UnsupportedOperation|not support", text_of(error)):
                raise
            raise InputError(
                f"The catalog cannot rename tables, as AWS Glue cannot, so {self.name} could not "
                "be replaced safely.\nUse --output-format iceberg or delta, or write to a folder."
            ) from error

    def _stage(self, rows: DataFrame, summary: str) -> DataFrame:
        """Write the table that is to be renamed, and open it."""
        # Empty at first: a kill would otherwise leave files that no table owns, in the next's way.
        writer = rows.limit(0).writeTo(self._new).using(self.file_format)
        writer.tableProperty(SUMMARY_PROPERTY, summary).create()
        rows.write.insertInto(self._new)
        return self.spark.table(self._new)


def summary_of(spark: SparkSession, name: str) -> str | None:
    """Read the summary that a table carries, if it is an output of ours."""
    if re.fullmatch(_TABLE_NAME, name):
        with suppress(AnalysisException):  # A view, or a catalog that keeps no properties.
            for key, value in spark.sql(f"SHOW TBLPROPERTIES {_quoted(name)}").collect():
                if key == SUMMARY_PROPERTY:
                    return str(value)
    return None


def check_metastore(spark: SparkSession) -> None:
    """Warn of a catalog that lives in the working folder, and refuse one that dies with the run."""
    settings = hadoop_settings(spark)
    # With no metastore named, Hive starts a Derby database of this name when it is first asked.
    folder = Path("metastore_db").absolute()
    if not (folder / "db.lck").exists() or any(map(settings.get, _METASTORE_SETTINGS)):
        return
    problem = f"No metastore is configured, so the catalog is kept in {folder}."
    remedy = "Set spark.hadoop.hive.metastore.uris, or write to a folder."
    if spark.conf.get("spark.submit.deployMode", "client") == "cluster":
        raise InputError(f"{problem} In cluster mode that is gone after the run.\n{remedy}")
    warn(f"{problem} A run from another folder will not find this table. {remedy}")
