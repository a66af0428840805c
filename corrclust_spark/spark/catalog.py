"""The `Catalog` of a classic Spark session."""

import re
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from posixpath import basename, dirname
from typing import Any
from urllib.parse import unquote

from pyspark.errors import AnalysisException
from pyspark.sql import DataFrame, DataFrameWriterV2, SparkSession

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.reporter import warn
from corrclust_spark.files.filesystem import Files
from corrclust_spark.files.iceberg import ICEBERG
from corrclust_spark.spark.runtime.failures import text_of
from corrclust_spark.spark.runtime.hadoop import files_for, hadoop_settings
from corrclust_spark.spark.runtime.probes import not_shared_error, probe_rows
from corrclust_spark.spark.write import check_format

_NAME_PART = re.compile(r"`((?:``|[^`])*)`|([^.]+)")
_METASTORE_SETTINGS = (
    "hive.metastore.uris",
    "hive.metastore.client.factory.class",
    "hive.imetastoreclient.factory.class",
    "javax.jdo.option.ConnectionURL",
)


def _quoted(name: str) -> str:
    return name if "`" in name else ".".join(f"`{part}`" for part in name.split("."))


class SparkCatalog:
    """All the catalogs that a session knows."""

    def __init__(self, spark: SparkSession) -> None:
        self._spark = spark

    def format_for(self, given: str | None) -> str:
        check_format(self._spark, given or "parquet")
        return given or "parquet"

    def _resolve(self, table: str) -> tuple[Any, list[str]]:
        """Find a table's catalog in the JVM, and the parts of its name there."""
        manager = self._spark._jsparkSession.sessionState().catalogManager()
        parts = [own.replace("``", "`") or bare for own, bare in _NAME_PART.findall(table)]
        if len(parts) == 1:
            return manager.currentCatalog(), [*manager.currentNamespace(), *parts]
        if parts and manager.isCatalogRegistered(parts[0]):
            return manager.catalog(parts[0]), parts[1:]
        return manager.currentCatalog(), parts or [""]

    def _array(self, parts: list[str]) -> Any:
        session: Any = self._spark
        array = session.sparkContext._gateway.new_array(session._jvm.String, len(parts))
        for at, part in enumerate(parts):
            array[at] = part
        return array

    def _load(self, table: str) -> Any:
        """Ask the catalog itself. Spark's SQL would also look for a view, which some refuse."""
        catalog, (*database, name) = self._resolve(table)
        with suppress(AnalysisException):  # There is no such table.
            return catalog.loadTable(self._identifier.of(self._array(database), name))
        return None

    @cached_property
    def _identifier(self) -> Any:
        session: Any = self._spark
        return session._jvm.org.apache.spark.sql.connector.catalog.Identifier

    def whole_name(self, table: str) -> list[str]:
        catalog, parts = self._resolve(table)
        return [part.lower() for part in (catalog.name(), *parts)]

    def has_database(self, table: str) -> bool:
        catalog, parts = self._resolve(table)
        return "." not in table or bool(catalog.namespaceExists(self._array(parts[:-1])))

    def exists(self, table: str) -> bool:
        return self._load(table) is not None

    def starting_with(self, table: str) -> list[str]:
        database, _, start = table.rpartition(".")
        place = f"IN {_quoted(database)}" if database else ""
        rows = self._spark.sql(f"SHOW TABLES {place} LIKE '{start}*'").collect()
        return [row["tableName"] for row in rows]

    def properties(self, table: str) -> Mapping[str, str]:
        # SHOW TBLPROPERTIES would redact any value that holds a word such as "token" or "url".
        session: Any = self._spark
        found = self._load(table)
        return {} if found is None else dict(session._jvm.java.util.HashMap(found.properties()))

    def _location(self, table: str) -> str | None:
        own = self.properties(table)
        location = own.get("location")
        return unquote(location) if location and own.get("provider") != ICEBERG else location

    def folder_of(self, table: str) -> tuple[Files, str] | None:
        with suppress(InputError, OSError):  # The catalog may have a client of its own.
            if location := self._location(table):
                return files_for(location, self._spark)
        return None

    def paths_of(self, table: str) -> list[str]:
        urls = {*filter(None, [self._location(table)])}
        try:
            # A view has no folder, but one that holds parts is a table's.
            files = map(unquote, self.rows(table).inputFiles())
            urls |= {dirname(url) if basename(url).startswith("part-") else url for url in files}
        except Exception as error:
            # For a name that is no table, a catalog with no views has an error of its own.
            if not isinstance(error, AnalysisException) and self.exists(table):
                raise
        return sorted(urls)

    def rows(self, table: str) -> DataFrame:
        return self._spark.read.table(_quoted(table))

    def count(self, table: str) -> int:
        return self.rows(table).count()

    def _writer(
        self, table: str, rows: DataFrame, file_format: str, own: Mapping[str, str]
    ) -> DataFrameWriterV2:
        writer = rows.writeTo(_quoted(table)).using(file_format)
        for name, value in own.items():
            writer = writer.tableProperty(name, value)
        return writer

    def create(
        self, table: str, rows: DataFrame | None, file_format: str, own: Mapping[str, str]
    ) -> None:
        # Empty at first: a kill would otherwise leave files that no table owns.
        like = self._spark.range(0) if rows is None else rows
        self._writer(table, like.limit(0), file_format, own).create()
        if rows is not None:
            rows.write.insertInto(_quoted(table))

    def replace(
        self, table: str, rows: DataFrame, file_format: str, own: Mapping[str, str]
    ) -> None:
        self._writer(table, rows, file_format, own).createOrReplace()

    def rename(self, source: str, target: str) -> None:
        # The new name is within the table's database: Spark's own catalog takes no catalog in it.
        target = ".".join(target.split(".")[-2:])
        try:
            self._spark.sql(f"ALTER TABLE {_quoted(source)} RENAME TO {_quoted(target)}")
        except Exception as error:
            if re.search("(?i)UnsupportedOperation|not support", text_of(error)):
                raise NotImplementedError(f"The catalog cannot rename {source}.") from error
            raise

    def drop(self, table: str) -> None:
        if own := self.properties(table):
            # Iceberg keeps the files unless it is told, and refuses that where they may be shared.
            purge = own.get("provider") == ICEBERG and own.get("gc.enabled") != "false"
            self._spark.sql(f"DROP TABLE IF EXISTS {_quoted(table)} {'PURGE' * purge}")

    def rehearse(self, table: str, output: str) -> None:
        if self.whole_name(table)[0] == "spark_catalog":
            _check_metastore(self._spark)
        rows, written = probe_rows(self._spark)
        try:
            rows.write.insertInto(_quoted(table))
            found = len(self.rows(table).collect())
        except Exception as error:
            # A table with a log lists the files that its tasks wrote, wherever those went.
            if not re.search("NotFoundException|FILE_NOT_EXIST", text_of(error)):
                raise
            found = 0
        if found != written:
            raise not_shared_error(f"the folder of the table {output}", written, found)


def _check_metastore(spark: SparkSession) -> None:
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
