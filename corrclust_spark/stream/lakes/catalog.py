"""The `Catalog` of the stream engine: the Iceberg catalogs that pyiceberg is set up for."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any

import pyarrow as pa

from corrclust_spark.core.errors import InputError
from corrclust_spark.files.filesystem import Files, LocalFiles, is_within
from corrclust_spark.files.iceberg import ICEBERG
from corrclust_spark.stream.lakes import iceberg
from corrclust_spark.stream.lakes.failures import as_table_errors
from corrclust_spark.stream.lakes.types import FOR_ICEBERG, widened
from corrclust_spark.stream.read.table import ArrowTable
from corrclust_spark.stream.stores import ArrowFiles

_Name = tuple[str, ...]


class IcebergCatalog:
    """As in Spark, a name that does not start with a catalog's lies in the default one."""

    def __init__(self) -> None:
        self._catalogs: dict[str, Any] = {}

    def format_for(self, given: str | None) -> str:
        if (given or ICEBERG).lower() not in (ICEBERG, "parquet"):
            raise InputError(
                f"The stream engine writes only Iceberg tables to a catalog, not {given}.\n"
                "Leave out --output-format, name a folder, or use --engine spark."
            )
        return ICEBERG

    @cached_property
    def _config(self) -> Any:
        iceberg.require_pyiceberg()
        from pyiceberg.utils.config import Config

        return Config()

    def whole_name(self, table: str) -> list[str]:
        config, parts = self._config, table.replace("`", "").split(".")
        if not all(parts):
            raise InputError(f"{table} is not a table name. Use [catalog.][database.]table.")
        known = config.get_known_catalogs()
        is_named = len(parts) > 1 and parts[0].lower() in known
        catalog = parts.pop(0).lower() if is_named else config.get_default_catalog_name()
        if catalog.lower() not in known:
            raise InputError(
                f"No Iceberg catalog is set up for the table {table}; pyiceberg knows "
                f"{', '.join(known) or 'none'}.\nWrite table:CATALOG.DATABASE.TABLE, and describe "
                "that catalog in .pyiceberg.yaml. For another kind, use --engine spark."
            )
        if catalog not in self._catalogs:
            from pyiceberg.catalog import load_catalog

            own = config.get_catalog_config(catalog)
            try:
                self._catalogs[catalog] = load_catalog(catalog, **own)
            except ValueError as error:
                raise InputError(f"pyiceberg cannot open {catalog}: {error}") from error
        return [catalog, *["default"] * (len(parts) == 1), *parts]

    @contextmanager
    def _using(self, table: str) -> Iterator[tuple[Any, _Name]]:
        """Yield a table's catalog and its name there."""
        with as_table_errors("pyiceberg", f"the table {table}"):
            catalog, *name = self.whole_name(table)
            yield self._catalogs[catalog], tuple(name)

    def _find(self, table: str) -> Any:
        with self._using(table) as (catalog, name):
            from pyiceberg.exceptions import NoSuchNamespaceError, NoSuchTableError

            with suppress(NoSuchTableError, NoSuchNamespaceError):
                return catalog.load_table(name)
        return None

    def open(self, table: str) -> ArrowTable:
        """Open a table as an input."""
        with self._using(table) as (catalog, name):
            return iceberg.open_table(table, catalog.load_table(name))

    def has_database(self, table: str) -> bool:
        with self._using(table) as (catalog, name):
            return bool(catalog.namespace_exists(name[:-1]))

    def exists(self, table: str) -> bool:
        return self._find(table) is not None

    def starting_with(self, table: str) -> list[str]:
        with self._using(table) as (catalog, name):
            found = catalog.list_tables(name[:-1])
        return [own[-1] for own in found if own[-1].lower().startswith(name[-1].lower())]

    def properties(self, table: str) -> Mapping[str, str]:
        found = self._find(table)
        return {} if found is None else {**found.properties, "provider": ICEBERG}

    def folder_of(self, table: str) -> tuple[Files, str] | None:
        if (found := self._find(table)) is None or not hasattr(found.io, "fs_by_scheme"):
            return None
        if (local := LocalFiles.path_of(found.location())) is not None:
            return LocalFiles(), local
        # The catalog has its own endpoint and login, which the environment need not know.
        system = found.io.fs_by_scheme(*found.io.parse_location(found.location())[:2])
        files = ArrowFiles(found.location(), system)
        return files, files.path

    def paths_of(self, table: str) -> list[str]:
        if (found := self._find(table)) is None:
            return []
        with self._using(table):
            paths = {task.file.file_path for task in found.scan().plan_files()}
        # Files that were added to it may lie anywhere.
        return [found.location(), *(own for own in paths if not is_within(own, found.location()))]

    def rows(self, table: str) -> pa.Table:
        with self._using(table) as (catalog, name):
            return catalog.load_table(name).scan().to_arrow()

    def count(self, table: str) -> int:
        with self._using(table) as (catalog, name):
            return iceberg.count_rows(catalog.load_table(name))

    def create(
        self, table: str, rows: pa.Table | None, file_format: str, own: Mapping[str, str]
    ) -> None:
        if rows is not None:
            self.replace(table, rows, file_format, own)
            return
        with self._using(table) as (catalog, name):
            catalog.create_table(name, pa.schema({"id": pa.int64()}), properties=dict(own))

    def replace(self, table: str, rows: pa.Table, file_format: str, own: Mapping[str, str]) -> None:
        rows, found = widened(rows, FOR_ICEBERG), self._find(table)
        with self._using(table) as (catalog, name):
            if found is None:
                change = catalog.create_table_transaction(name, rows.schema)
            else:
                change = found.transaction()
            iceberg.put_rows(change, rows, found.scan().plan_files() if found else ())
            change.set_properties(dict(own)).commit_transaction()

    def rename(self, source: str, target: str) -> None:
        with self._using(source) as (catalog, name):
            catalog.rename_table(name, tuple(self.whole_name(target)[1:]))

    def drop(self, table: str) -> None:
        with self._using(table) as (catalog, name):
            from pyiceberg.exceptions import NoSuchTableError

            with suppress(NoSuchTableError):
                try:
                    is_own = catalog.load_table(name).properties.get("gc.enabled") != "false"
                except FileNotFoundError:  # Someone has deleted its folder.
                    is_own = False
                (catalog.purge_table if is_own else catalog.drop_table)(name)

    def rehearse(self, table: str, output: str) -> None:
        """One process writes and reads all, so there is nothing to try."""
