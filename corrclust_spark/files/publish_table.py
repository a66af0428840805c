"""Replaces a table of a catalog with the labels, and those beside it with their history.

Delta and Iceberg replace a table in one commit. Spark's own formats cannot, so there a table `new`
is built beside the old one, and both are renamed.

Each run's working tables have names of their own, and one of them is its claim. A later run drops
that and `new`, so the earlier can then only move the table to its `old`. Whoever finds an `old`
puts it back, and drops it only if a table has taken its place.

No catalog commits several tables at once, so the labels decide. The new history is written to
working tables, and the old one is renamed to others. Then come the labels, and last whichever
history carries the same run's id as they do. So a history may be absent for a while, but is never
another night's. Where tables are not renamed, the old one stays until it is replaced.
"""

import re
import uuid
from collections.abc import Callable, Container, Mapping
from contextlib import suppress
from typing import Any

from corrclust_spark.core.errors import InputError, check_read_back
from corrclust_spark.core.names import HISTORY_TABLES
from corrclust_spark.core.reporter import doing
from corrclust_spark.files.access import keep_access
from corrclust_spark.files.catalog import RUN_PROPERTY, SUMMARY_PROPERTY, Catalog, run_of
from corrclust_spark.files.claim import Claim
from corrclust_spark.files.filesystem import Files
from corrclust_spark.files.formulas import DELIMITERS
from corrclust_spark.files.inputs import Input
from corrclust_spark.files.source import COLUMNAR_FORMATS
from corrclust_spark.files.table_logs import LOG_FORMATS

_TABLE_NAME = r"[\w-]+(\.[\w-]+){0,3}"
_MARK = "__corrclust_"
# Releases up to 0.3.0 put no run's id into the names of their working tables.
_WORKING_TABLE = r"((?:[0-9a-f]{8}_)?)(?:claim|probe|(?:new|old)(?:_changes|_redirects)?)"
# An `old` may be all that is left of a result, and an Iceberg table of 0.3.0 lives in a `new`.
_WORKING_FOLDER = r"([0-9a-f]{8}_)(?:claim|probe|new)[^/]*"
_RENAMED_FORMATS = (*COLUMNAR_FORMATS, "avro")
# Some rows, and how many must come back once they are written.
_Counted = tuple[Any, int]


class TablePublication(Claim):
    """One run's claim on a table, as an `Output`. With no format given, the catalog's is used."""

    def __init__(
        self, catalog: Catalog, name: str, file_format: str | None, with_history: bool = False
    ) -> None:
        if not re.fullmatch(_TABLE_NAME, name):
            raise InputError(f"{name} is not a table name. Use [catalog.][database.]table.")
        if file_format in (*DELIMITERS, "jsonl"):
            raise InputError("A table is written as parquet, orc or a table format; not as text.")
        self.catalog, self.name = catalog, name
        self._format = catalog.format_for(file_format or self._log_format(name))
        self._renames = self._format in _RENAMED_FORMATS
        self._overwrite = True
        self._writes_history = self._has_history = with_history
        self._run = f"{uuid.uuid4().hex[:8]}_"
        self._claim, self._probe, self._new, self._old = self._working_tables(self._run)
        self._home: tuple[Files, str] | None = None

    def is_named(self, other: str) -> bool:
        """Tell whether another name means this table."""
        return self.catalog.whole_name(other) == self.catalog.whole_name(self.name)

    def open(self, overwrite: bool) -> None:
        catalog, self._overwrite = self.catalog, overwrite
        if not catalog.has_database(self.name):
            raise InputError(f"The database of the table {self.name} does not exist. Create it.")
        self._check_replaceable()  # A run that will be refused must not stop another.
        try:
            catalog.create(self._claim, None, self._format, self._properties("{}"))
        except Exception:
            if self._renames or self._writes_history or not catalog.exists(self.name):
                raise
            return  # Replacing such a table needs no second one, so the run may still work.
        self._was_made = True
        # In Iceberg's catalogs, "parquet" is only the format of the files inside a table.
        self._renames &= not self._log_format(self._claim)
        if (folder := catalog.folder_of(self._claim)) and _MARK in folder[1].rpartition("/")[2]:
            self._home = folder[0], folder[1].rpartition(_MARK)[0]
        self._check_format()
        earlier = self._other_runs()
        self.confirm()
        for run in earlier:
            self._settle(run)
        for run in earlier:
            self._settle_history(run)
        self._delete_folders(earlier)
        self._check_replaceable()
        self._check_format()
        if self._renames:
            self._rehearse_renames()
        else:
            catalog.rehearse(self._claim, self.name)

    def is_awaited(self, previous: Input) -> bool:
        """Do as `Output.is_awaited` says."""
        is_this = previous.table is not None and self.is_named(previous.table)
        return is_this and not self.catalog.exists(self.name)

    def publish(
        self,
        labels: _Counted,
        summary: Callable[[], str],
        history: Mapping[str, _Counted] | None = None,
    ) -> None:
        """Do as `Output.publish` says."""
        with doing("writing"):
            catalog, history = self.catalog, history or {}
            earlier = [part for part in HISTORY_TABLES if self._is_history(self.name + part)]
            self._has_history = bool(history or earlier)
            for part, own in history.items():
                self._stage(part, own, None)
            if self._renames:
                self._stage("", labels, summary())
            self.confirm()
            self._check_replaceable()
            if self._renames:
                self._check_format()
                for part in earlier:
                    catalog.rename(self.name + part, self._old + part)
                if catalog.exists(self.name):
                    catalog.rename(self.name, self._old)
                catalog.rename(self._new, self.name)
                catalog.drop(self._old)
            else:
                catalog.replace(self.name, labels[0], self._format, self._properties(summary()))
                for part in (own for own in earlier if own not in history):
                    catalog.drop(self.name + part)
                check_read_back(f"The table {self.name}", labels[1], catalog.count(self.name))
            if self._has_history:
                self._settle_history(self._run)

    def close(self) -> None:
        if not self._was_made:
            return
        self._settle(self._run)
        if self._has_history:
            self._settle_history(self._run)
        self._delete_folders({self._run})

    def _stands(self) -> bool:
        return self.catalog.exists(self._claim)

    def _log_format(self, table: str) -> str | None:
        kind = self.catalog.properties(table).get("provider", "").lower()
        return kind if kind in LOG_FORMATS else None

    def _is_history(self, table: str) -> bool:
        own = self.catalog.properties(table)
        return RUN_PROPERTY in own and SUMMARY_PROPERTY not in own

    def _properties(self, summary: str | None) -> dict[str, str]:
        return {RUN_PROPERTY: self._run[:-1]} | ({SUMMARY_PROPERTY: summary} if summary else {})

    def _working_tables(self, run: str) -> list[str]:
        return [f"{self.name}{_MARK}{run}{use}" for use in ("claim", "probe", "new", "old")]

    def _stage(self, part: str, own: _Counted, summary: str | None) -> None:
        catalog, new = self.catalog, self._new + part
        catalog.create(new, own[0], self._format, self._properties(summary))
        check_read_back(f"The new table {self.name}{part}", own[1], catalog.count(new))
        if self._renames and catalog.exists(self.name):
            old = catalog.folder_of(self.name + part) or catalog.folder_of(self.name)
            if old and (folder := catalog.folder_of(new)) and type(old[0]) is type(folder[0]):
                keep_access(self.name + part, folder[0], old[1], folder[1])

    def _other_runs(self) -> set[str]:
        """Find the runs that have left a working table, or the folder of one."""
        names = (own.rpartition(_MARK)[2] for own in self.catalog.starting_with(self.name + _MARK))
        runs = {found[1] for own in names if (found := re.fullmatch(_WORKING_TABLE, own.lower()))}
        return (runs | {*self._working_folders().values()}) - {self._run}

    def _working_folders(self) -> dict[str, str]:
        """Give the run of each working table's folder."""
        with suppress(OSError):  # A grant may cover the tables, and nothing above them.
            paths = self._home[0].matches(f"{self._home[1]}{_MARK}*") if self._home else []
            found = {own: re.fullmatch(_WORKING_FOLDER, own.rpartition(_MARK)[2]) for own in paths}
            return {path: match[1] for path, match in found.items() if match}
        return {}

    def _delete_folders(self, runs: Container[str]) -> None:
        """Delete what outlives a dropped table: empty folders, and the files of late tasks."""
        paths = {path for path, run in self._working_folders().items() if run in runs}
        if self._home and paths:
            live = (self.catalog.folder_of(self.name + part) for part in ("", *HISTORY_TABLES))
            for path in paths - {own[1] for own in live if own}:
                self._home[0].delete(path)

    def _settle(self, run: str) -> None:
        """End a run's claim, put its old table back if that place is empty, and drop the rest."""
        *others, old = self._working_tables(run)
        for table in others:
            self.catalog.drop(table)
        if self.catalog.exists(old):
            if self.catalog.exists(self.name):
                self.catalog.drop(old)
                return
            self._put_back(old, self.name)

    def _put_back(self, working: str, place: str) -> None:
        try:
            self.catalog.rename(working, place)
        except Exception:
            if self.catalog.exists(working):  # Or else another run was quicker.
                raise

    def _settle_history(self, run: str) -> None:
        """Of a run's tables of history, put in place those of the labels, and drop the others."""
        *_, new, old = self._working_tables(run)
        catalog, night = self.catalog, run_of(self.catalog, self.name)
        for part in HISTORY_TABLES:
            for working in filter(catalog.exists, (new + part, old + part)):
                own, place = catalog.properties(working), self.name + part
                file_format = own.get("provider", self._format).lower()
                if night and own.get(RUN_PROPERTY) == night != run_of(catalog, place):
                    if file_format in _RENAMED_FORMATS:
                        self._put_back(working, place)
                    else:
                        rows = catalog.rows(working)
                        catalog.replace(place, rows, file_format, {RUN_PROPERTY: night})
                # With no labels in place, another run may yet put back those of an old history.
                if night or working == new + part:
                    catalog.drop(working)

    def _check_replaceable(self) -> None:
        for table in (self.name + part for part in HISTORY_TABLES if self._writes_history):
            if self.catalog.exists(table) and not self._is_history(table):
                raise InputError(
                    f"--history needs the name {table}, but this job did not write that table.\n"
                    "Rename it, or choose another --output."
                )
        if not self.catalog.exists(self.name):
            return
        if SUMMARY_PROPERTY not in self.catalog.properties(self.name):
            raise InputError(f"This job did not write the table {self.name}. Choose another.")
        if not self._overwrite:
            raise InputError(f"The table {self.name} exists. Replace it with --overwrite.")

    def _check_format(self) -> None:
        if self._renames and (kind := self._log_format(self.name)):
            raise InputError(
                f"{self.name} is a table in the format {kind}, and one in {self._format} would "
                f"replace its history too.\nAdd --output-format {kind}, or drop the table first."
            )

    def _rehearse_renames(self) -> None:
        """Write, read and rename a small table, so that what cannot work fails before the work."""
        catalog = self.catalog
        if self._home and not catalog.exists(self.name):
            files, path = self._home
            if files.is_folder(path) and files.children(path):
                raise InputError(
                    f"The catalog has no table {self.name}, but its folder {path} holds files.\n"
                    "If an earlier run wrote them, use that run's metastore, or start from its "
                    "working folder if it had none. Or else move them away."
                )
        catalog.create(self._new, None, self._format, self._properties("{}"))
        catalog.rehearse(self._new, self.name)
        try:
            catalog.rename(self._new, self._probe)
        except NotImplementedError as error:
            raise InputError(
                f"The catalog cannot rename tables, as AWS Glue cannot, so {self.name} could not "
                "be replaced safely.\nUse --output-format iceberg or delta, or write to a folder."
            ) from error
        catalog.drop(self._probe)
