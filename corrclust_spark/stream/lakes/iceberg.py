"""Reads and writes the rows of an Iceberg table, through `pyiceberg`."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from importlib import import_module
from typing import Any

import pyarrow as pa

from corrclust_spark.arrays.layouts import value_type
from corrclust_spark.core.errors import require
from corrclust_spark.files.iceberg import read_metadata
from corrclust_spark.files.source import Source
from corrclust_spark.stream.lakes.failures import as_table_errors
from corrclust_spark.stream.read.table import ArrowTable, of_batches
from corrclust_spark.stream.stores import ArrowFiles


def require_pyiceberg() -> None:
    """Import the library, which reads its settings then; or say how to get it."""
    require("An Iceberg or catalog table on the stream engine", "iceberg", "pyiceberg")
    with as_table_errors("pyiceberg", "its settings"):
        import_module("pyiceberg.catalog")


def _batches(table: Any, columns: list[str]) -> Iterator[pa.RecordBatch]:
    from pyiceberg.io.pyarrow import ArrowScan

    scan = table.scan(selected_fields=tuple(columns))
    schema = scan.projection().as_arrow()
    # One file at a time: given all, the library reads ahead without a limit.
    for task in scan.plan_files():
        reader = ArrowScan(table.metadata, table.io, scan.projection(), scan.row_filter)
        yield from (batch.cast(schema) for batch in reader.to_record_batches([task]))


def count_rows(table: Any) -> int:
    """Count the rows in a table's files, and not just what its metadata says of them."""
    return sum(map(len, _batches(table, [table.schema().fields[0].name])))


def open_table(name: str, table: Any) -> ArrowTable:
    """Take the current snapshot of one of pyiceberg's tables as an input."""
    with as_table_errors("pyiceberg", name):
        schema = table.schema().as_arrow()

    def select(columns: list[int]) -> Iterator[pa.RecordBatch]:
        with as_table_errors("pyiceberg", name):
            yield from _batches(table, [schema.names[i] for i in columns])

    return replace(of_batches(name, schema, select), is_unordered=True)


def open_folder(source: Source) -> ArrowTable:
    """Open a table with no catalog. Its files are read with the login of its folder."""
    require_pyiceberg()
    from pyiceberg.catalog.noop import NoopCatalog
    from pyiceberg.io.pyarrow import PyArrowFileIO
    from pyiceberg.table import StaticTable
    from pyiceberg.table.metadata import TableMetadataUtil

    files, path, io = source.files, source.paths[0], PyArrowFileIO()
    if isinstance(files, ArrowFiles):
        io.fs_by_scheme = lambda *_: files.system
    with as_table_errors("pyiceberg", source.name):
        metadata = TableMetadataUtil.parse_obj(read_metadata(files, path))
    return open_table(source.name, StaticTable(("",), metadata, path, io, NoopCatalog("")))


def _fit_schema(change: Any, schema: pa.Schema) -> None:
    """Give the table these columns. Those that it has already keep their ids."""
    wanted = [(own.name, value_type(own.type)) for own in schema]
    found = [(own.name, value_type(own.type)) for own in change.table_metadata.schema().as_arrow()]
    if found != wanted:
        with change.update_schema(allow_incompatible_changes=True) as update:
            for name, _ in {*found} - {*wanted}:
                update.delete_column((name,))
        with change.update_schema() as update:
            update.union_by_name(pa.schema([own for own in wanted if own not in found]))
        with change.update_schema() as update:
            for name in reversed(schema.names):
                update.move_first(name)


def put_rows(change: Any, rows: pa.Table, old: Iterable[Any]) -> None:
    """Within a transaction, put these rows in place of the files of a scan, as one snapshot.

    pyiceberg's own `overwrite` makes two, of which the first is an empty table.
    """
    from pyiceberg.io.pyarrow import _dataframe_to_data_files

    _fit_schema(change, rows.schema)
    new = (
        _dataframe_to_data_files(change.table_metadata, rows, change._table.io) if len(rows) else ()
    )
    with change.update_snapshot().overwrite() as snapshot:
        for task in old:
            snapshot.delete_data_file(task.file)
        for file in new:
            snapshot.append_data_file(file)
