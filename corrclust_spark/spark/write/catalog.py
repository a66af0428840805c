"""Replaces a table of the catalog with the labels, and those beside it with their history."""

import re
import uuid
from collections.abc import Callable, Mapping
from urllib.parse import unquote

from pyspark.sql import DataFrame, DataFrameWriterV2, SparkSession

from corrclust_spark.core.errors import InputError, check_read_back
from corrclust_spark.core.names import HISTORY_TABLES
from corrclust_spark.core.reporter import doing
from corrclust_spark.files.claim import Claim
from corrclust_spark.files.filesystem import Files
from corrclust_spark.files.formulas import DELIMITERS
from corrclust_spark.files.inputs import Input
from corrclust_spark.files.source import COLUMNAR_FORMATS
from corrclust_spark.files.table_logs import LOG_FORMATS
from corrclust_spark.pipeline.engine import Counted
from corrclust_spark.spark.runtime.catalog import (
    RUN_PROPERTY,
    SUMMARY_PROPERTY,
    check_metastore,
    properties_of,
    quoted_table,
    run_of,
)
from corrclust_spark.spark.runtime.failures import text_of
from corrclust_spark.spark.runtime.hadoop import files_for
from corrclust_spark.spark.runtime.probes import not_shared_error, probe_rows

_TABLE_NAME = r"[\w-]+(\.[\w-]+){0,3}"
# Releases up to 0.3.0 put no run's id into the names of their working tables.
_WORKING_TABLE = (
    r"__corrclust_((?:[0-9a-f]{8}_)?)(?:claim|probe|(?:new|old)(?:_changes|_redirects)?)"
)
_RENAMED_FORMATS = (*COLUMNAR_FORMATS, "avro")


class TablePublication(Claim):
    """Replaces a catalog table, which carries its summary as the property `corrclust.summary`.

    Spark's own formats cannot be replaced in one step, so a table `new` is built beside the old
    one, and both are renamed. Delta and Iceberg replace a table in one transaction.

    Each run's working tables have names of their own, and an empty one is its claim. A later run
    drops that and `new`, so the earlier can then only move the table to its `old`. Whoever finds an
    `old` puts it back, and drops it only if a table has taken its place.

    No catalog commits several tables at once, so the labels decide. The new history is written to
    working tables, and the old one is renamed to others. Then come the labels, and last whichever
    history carries the same run's id as they do. So a history may be absent for a while, but is
    never another night's. Where tables are not renamed, the old one stays until it is replaced.
    """

    def __init__(
        self, spark: SparkSession, name: str, file_format: str, with_history: bool = False
    ) -> None:
        if not re.fullmatch(_TABLE_NAME, name):
            raise InputError(f"{name} is not a table name. Use [catalog.][database.]table.")
        if file_format in (*DELIMITERS, "jsonl"):
            raise InputError("A table is written as parquet, orc or a table format; not as text.")
        self.spark, self.name, self.file_format = spark, name, file_format
        self._overwrite = True
        self._renames = file_format in _RENAMED_FORMATS
        self._writes_history = self._has_history = with_history
        self._run = f"{uuid.uuid4().hex[:8]}_"
        self._claim, self._probe, self._new, self._old = self._working_tables(self._run)
        self._database = name.rpartition(".")[0] or spark.catalog.currentDatabase()

    def is_named(self, other: str) -> bool:
        """Tell whether another name means this table."""
        catalog = self.spark.catalog

        def whole(name: str) -> list[str]:
            parts = name.replace("`", "").split(".")
            current = [catalog.currentCatalog(), catalog.currentDatabase()]
            return [part.lower() for part in (*current[: max(0, 3 - len(parts))], *parts)]

        return whole(other) == whole(self.name)

    def open(self, overwrite: bool) -> None:
        self._claim_place(overwrite)
        check_metastore(self.spark)

    def _claim_place(self, overwrite: bool) -> None:
        self._overwrite = overwrite
        if "." in self.name and not self.spark.catalog.databaseExists(quoted_table(self._database)):
            raise InputError(f"The database of the table {self.name} does not exist. Create it.")
        self._check_replaceable()  # A run that will be refused must not stop another.
        try:
            self._create(self._claim, self.spark.range(0), "{}")
            self._was_made = True
        except Exception:
            if self._renames:
                raise
            return  # Replacing such a table needs no second one, so the run may still work.
        earlier = self._other_runs()
        self.confirm()
        for run in earlier:
            self._settle(run)
        for run in earlier:
            self._settle_history(run)
        self._check_replaceable()
        if self._renames and not self._exists(self.name):
            self._check_folder_is_free()
        self._rehearse()

    def is_awaited(self, previous: Input) -> bool:
        """Do as `Output.is_awaited` says."""
        is_this = previous.table is not None and self.is_named(previous.table)
        return is_this and not self._exists(self.name)

    def publish(
        self, labels: Counted, summary: Callable[[], str], history: Mapping[str, Counted]
    ) -> None:
        """Do as `Output.publish` says."""
        with doing("writing"):
            self.commit(*labels, summary(), history)

    def commit(
        self,
        labels: DataFrame,
        rows: int,
        summary: str,
        history: Mapping[str, Counted] | None = None,
    ) -> None:
        """Write the labels, of which there are `rows`, and put them in the table's place."""
        history = history or {}
        earlier = [part for part in HISTORY_TABLES if self._is_history(self.name + part)]
        self._has_history = bool(history or earlier)
        for part, (table, count) in history.items():
            found = self._stage(self._new + part, table).count()
            check_read_back(f"The new table {self.name}{part}", count, found)
        if self._renames:
            found = self._stage(self._new, labels, summary).count()
            check_read_back(f"The new table {self.name}", rows, found)
        self.confirm()
        self._check_replaceable()
        if self._renames:
            for part in earlier:
                self._rename(self.name + part, self._old + part)
            if self._exists(self.name):
                self._rename(self.name, self._old)
            self._rename(self._new, self.name)
            self._drop(self._old)
        else:
            for part in (own for own in earlier if own not in history):
                self._drop(self.name + part)
            self._replace(self.name, labels, self.file_format, self._properties(summary))
            found = self.spark.table(quoted_table(self.name)).count()
            check_read_back(f"The table {self.name}", rows, found)
        if self._has_history:
            self._settle_history(self._run)

    def _is_history(self, table: str) -> bool:
        own = properties_of(self.spark, table)
        return RUN_PROPERTY in own and SUMMARY_PROPERTY not in own

    def close(self) -> None:
        if not self._was_made:
            return
        self._settle(self._run)
        if self._has_history:
            self._settle_history(self._run)
        # Tasks that wrote on after a later run dropped the table have made its folder anew.
        for part in ("", *HISTORY_TABLES * self._has_history) if self._renames else ():
            if folder := self._folder_of(self._new + part):
                folder[0].delete(folder[1])

    def _stands(self) -> bool:
        return self._exists(self._claim)

    def _working_tables(self, run: str) -> list[str]:
        return [f"{self.name}__corrclust_{run}{use}" for use in ("claim", "probe", "new", "old")]

    def _other_runs(self) -> set[str]:
        table = self.name.rpartition(".")[2]
        query = f"SHOW TABLES IN {quoted_table(self._database)} LIKE '{table}__corrclust_*'"
        found = (
            re.fullmatch(table + _WORKING_TABLE, row["tableName"], re.IGNORECASE)
            for row in self.spark.sql(query).collect()
        )
        return {match[1] for match in found if match} - {self._run}

    def _settle(self, run: str) -> None:
        """End a run's claim, put its old table back if that place is empty, and drop the rest."""
        *others, old = self._working_tables(run)
        for table in others:
            self._drop(table)
        if self._exists(old):
            if self._exists(self.name):
                self._drop(old)
                return
            self._put_back(old, self.name)

    def _put_back(self, working: str, place: str) -> None:
        try:
            self._rename(working, place)
        except Exception:
            if self._exists(working):  # Or else another run was quicker.
                raise

    def _settle_history(self, run: str) -> None:
        """Of a run's tables of history, put in place those of the labels, and drop the others."""
        *_, new, old = self._working_tables(run)
        night = run_of(self.spark, self.name)
        for part in HISTORY_TABLES:
            for working in filter(self._exists, (new + part, old + part)):
                own, place = properties_of(self.spark, working), self.name + part
                file_format = own.get("provider", self.file_format).lower()
                if night and own.get(RUN_PROPERTY) == night != run_of(self.spark, place):
                    if file_format in _RENAMED_FORMATS:
                        self._put_back(working, place)
                    else:
                        rows = self.spark.table(quoted_table(working))
                        self._replace(place, rows, file_format, {RUN_PROPERTY: night})
                # With no labels in place, another run may yet put back those of an old history.
                if night or working == new + part:
                    self._drop(working)

    def _exists(self, table: str) -> bool:
        return self.spark.catalog.tableExists(quoted_table(table))

    def _drop(self, table: str) -> None:
        self.spark.sql(f"DROP TABLE IF EXISTS {quoted_table(table)}")

    def _rename(self, source: str, target: str) -> None:
        # The new name is within the table's database: Spark's own catalog takes no catalog in it.
        target = ".".join(target.split(".")[-2:])
        self.spark.sql(f"ALTER TABLE {quoted_table(source)} RENAME TO {quoted_table(target)}")

    def _check_replaceable(self) -> None:
        for table in (self.name + part for part in HISTORY_TABLES if self._writes_history):
            if self._exists(table) and not self._is_history(table):
                raise InputError(
                    f"--history needs the name {table}, but this job did not write that table.\n"
                    "Rename it, or choose another --output."
                )
        if not self._exists(self.name):
            return
        properties = properties_of(self.spark, self.name)
        if SUMMARY_PROPERTY not in properties:
            raise InputError(f"This job did not write the table {self.name}. Choose another.")
        if self._renames and (kind := properties.get("provider", "").lower()) in LOG_FORMATS:
            raise InputError(
                f"{self.name} is a table in the format {kind}, and one in {self.file_format} would "
                f"replace its history too.\nAdd --output-format {kind}, or drop the table first."
            )
        if not self._overwrite:
            raise InputError(f"The table {self.name} exists. Replace it with --overwrite.")

    def _folder_of(self, table: str) -> tuple[Files, str] | None:
        """Return where the catalog would put a new table's files, if it says."""
        location = self.spark.catalog.getDatabase(quoted_table(self._database)).locationUri
        own = table.rpartition(".")[2].lower()
        return files_for(f"{unquote(location)}/{own}", self.spark) if location else None

    def _check_folder_is_free(self) -> None:
        """Refuse a new table whose folder is there, as when another metastore made it."""
        if (folder := self._folder_of(self.name)) is None:
            return
        files, path = folder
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
            found = len(self._stage(self._new, rows, "{}").collect())
        except Exception as error:
            # A table with a log lists the files that its tasks wrote, wherever those went.
            if re.search("FileNotFoundException|FILE_NOT_EXIST", text_of(error)):
                found = 0
            elif self._renames:
                raise
            else:
                return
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
        self._drop(self._probe)

    def _properties(self, summary: str | None) -> dict[str, str]:
        return {RUN_PROPERTY: self._run[:-1]} | ({SUMMARY_PROPERTY: summary} if summary else {})

    def _writer(
        self, table: str, rows: DataFrame, file_format: str, properties: Mapping[str, str]
    ) -> DataFrameWriterV2:
        writer = rows.writeTo(quoted_table(table)).using(file_format)
        for name, value in properties.items():
            writer = writer.tableProperty(name, value)
        return writer

    def _create(self, table: str, like: DataFrame, summary: str | None) -> None:
        self._writer(table, like.limit(0), self.file_format, self._properties(summary)).create()

    def _replace(
        self, table: str, rows: DataFrame, file_format: str, properties: Mapping[str, str]
    ) -> None:
        self._writer(table, rows, file_format, properties).createOrReplace()

    def _stage(self, table: str, rows: DataFrame, summary: str | None = None) -> DataFrame:
        """Write a working table, and open it."""
        # Empty at first: a kill would otherwise leave files that no table owns.
        self._create(table, rows, summary)
        rows.write.insertInto(quoted_table(table))
        return self.spark.table(quoted_table(table))
