"""Reads and writes a Delta table in a folder, through `deltalake`."""

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pyarrow as pa

from corrclust_spark.core.errors import InputError, require
from corrclust_spark.files.filesystem import Files, is_url
from corrclust_spark.files.source import Source
from corrclust_spark.stream.lakes.failures import as_table_errors
from corrclust_spark.stream.lakes.types import FOR_DELTA, widened
from corrclust_spark.stream.read.table import ArrowTable, of_batches
from corrclust_spark.stream.stores import ArrowFiles


def require_deltalake() -> Any:
    """Import the library, or say how to get it."""
    require("A Delta table on the stream engine", "delta", "deltalake")
    import deltalake

    if not hasattr(deltalake.DeltaTable, "scan"):  # The other readers miss deletion vectors.
        raise InputError(
            f"deltalake {deltalake.__version__} is too old.\n"
            "Install the extra, corrclust-spark[delta], on Python 3.11 or later."
        )
    return deltalake


def address(files: Files, path: str) -> tuple[str, dict[str, str]]:
    """Spell a path and Arrow's options for its store as `deltalake` takes them."""
    # It decodes a path twice, and so would use another table. The others make it panic.
    if odd := re.search(r"%[0-9A-Fa-f]{2}" + r"|[\[\]|^]" * (not is_url(path)), path):
        raise InputError(
            f"deltalake cannot use {path}, as it has {odd[0]} in it.\n"
            "Choose another folder, or use --engine spark."
        )
    if not isinstance(files, ArrowFiles):
        return Path(path).as_uri(), {}
    url, own = quote(path, safe="/:@="), files.options
    if files.scheme != "s3":
        if own or files.login:
            raise InputError(f"Give the login and options for {path} in the environment.")
        return url, {}
    keys = "aws_access_key_id", "aws_secret_access_key"
    options = dict(zip(keys, files.login or (), strict=False))
    variables = (os.environ.get(f"AWS_ENDPOINT_URL{end}") for end in ("_S3", ""))
    if endpoint := own.get("endpoint_override") or next(filter(None, variables), None):
        endpoint = endpoint if "://" in endpoint else f"{own.get('scheme', 'https')}://{endpoint}"
        options |= {"aws_endpoint_url": endpoint, "allow_http": str(endpoint.startswith("http:"))}
    return url, options | {"aws_region": files.system.region or "us-east-1"}


def _load(files: Files, path: str) -> Any:
    url, options = address(files, path)
    return require_deltalake().DeltaTable(url, storage_options=options)


def open_delta(source: Source) -> ArrowTable:
    """Open the table's latest version."""
    with as_table_errors("deltalake", source.name):
        table = _load(source.files, source.base)
        schema = pa.schema(table.schema().to_arrow())

    def select(columns: list[int]) -> Iterator[pa.RecordBatch]:
        wanted = pa.schema([schema.field(i).with_nullable(True) for i in columns])
        with as_table_errors("deltalake", source.name):
            yield from pa.RecordBatchReader.from_stream(table.scan(wanted.names)).cast(wanted)

    return replace(of_batches(source.name, schema, select), is_unordered=True)


def write_delta(rows: pa.Table, files: Files, folder: str) -> int:
    """Make a table or replace its rows in one commit, and count the rows that come back."""
    (url, options), rows = address(files, folder), widened(rows, FOR_DELTA)
    with as_table_errors("deltalake", folder):
        require_deltalake().write_deltalake(
            url, rows, mode="overwrite", schema_mode="overwrite", storage_options=options
        )
        return sum(batch.num_rows for batch in _load(files, folder).scan(rows.column_names[:1]))
