"""Finds the files behind a location on the command line, and their format."""

import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from posixpath import basename, dirname, splitext
from typing import cast
from urllib.parse import unquote

from corrclust_spark.core.errors import InputError
from corrclust_spark.files.catalog import SUMMARY_PROPERTY
from corrclust_spark.files.compression import (
    CODECS,
    OpenFile,
    codec_of,
    suffix_for,
    unpacked,
)
from corrclust_spark.files.filesystem import Files, LocalFiles, head, is_hidden
from corrclust_spark.files.iceberg import ICEBERG, current_metadata, is_metadata, read_metadata
from corrclust_spark.files.options import FileOptions
from corrclust_spark.files.table_logs import refuse_part_of_table, refuse_table, table_format

SUMMARY_FILE = "_summary.json"
TABLE_PREFIX = "table:"
COLUMNAR_FORMATS = ("parquet", "orc")
TEXT_FORMATS = ("csv", "tsv", "snap", "jsonl", "pace", "mtx")

_ALIASES = {"json": "jsonl", "ndjson": "jsonl", "gr": "pace", "pq": "parquet", "tab": "tsv"}
# The formats in which tables with a log keep their rows.
_TABLE_FILES = (*COLUMNAR_FORMATS, "avro")
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"


def format_named(name: str) -> str:
    """Return our name for a format. Any other name goes to Spark as it is."""
    known = _ALIASES.get(name.lower(), name.lower())
    return known if known in (*COLUMNAR_FORMATS, *TEXT_FORMATS) else name


@dataclass(frozen=True)
class Source:
    """The data files of one input. `base` is the folder below which `key=value` names count.

    Of a table with a log, `paths` has what its reader opens: the root, or Iceberg's metadata file.
    """

    name: str
    format: str
    files: Files
    roots: tuple[str, ...]
    paths: tuple[str, ...]
    base: str
    open_zstd: OpenFile | None = None

    def partition(self, path: str) -> dict[str, str | None]:
        """Read the values that a file's `key=value` folders give to columns."""
        parts = (part.partition("=") for part in dirname(path)[len(self.base) :].split("/"))
        return {
            unquote(key): None if value == _NULL_PARTITION else unquote(value)
            for key, equals, value in parts
            if equals
        }

    def stream_warnings(self) -> tuple[str, ...]:
        """Warn if Structured Streaming writes here, and so may leave files that never counted."""
        warning = (
            f"{self.name} is the output of a Spark stream, and all its files are read, also any "
            "that a failed batch left. Only Spark, given a whole Parquet or ORC folder, skips "
            "those."
        )
        return (warning,) if self.files.exists(f"{self.base}/_spark_metadata") else ()

    def summary(self) -> str | None:
        """Read the text of the summary, if this is the output of a run."""
        if self.format == ICEBERG:
            properties = read_metadata(self.files, self.paths[0]).get("properties", {})
            return cast("str | None", properties.get(SUMMARY_PROPERTY))
        path = f"{self.base}/{SUMMARY_FILE}"
        if self.roots != (self.base,) or not self.files.exists(path):
            return None
        return head(self.files, path, 1 << 27).decode(errors="replace")

    def start_of(self, path: str, size: int) -> tuple[bytes, bool]:
        """Read the first `size` bytes of a file, uncompressed, and tell whether that is all."""
        try:
            with unpacked(self.files, path, self.open_zstd) as file:
                start = file.read(size)
        except (OSError, EOFError, zlib.error) as error:
            if getattr(error, "errno", None):
                raise
            cause = getattr(error, "strerror", None) or error
            raise InputError(
                f"{path} is not a valid {splitext(path)[1]} file: "
                f"{'it is cut short' if isinstance(error, EOFError) else cause}.\n"
                "Copy it again, or fix its name."
            ) from error
        if codec_of(path) is None and (suffix := suffix_for(start)):
            raise InputError(
                f"{path} is compressed, but its name does not end in {suffix}. Rename it."
            )
        return start, len(start) < size


def _data_files(files: Files, folder: str) -> Iterator[str]:
    entries = files.children(folder)
    refuse_table(files, folder, [name for name, _ in entries])
    for name, is_folder in entries:
        if not is_hidden(name):
            path = f"{folder}/{name}"
            yield from _data_files(files, path) if is_folder else [path]


def format_by_name(path: str) -> str | None:
    """Return the format that a path's suffix names, if any."""
    stem, suffix = splitext(basename(path))
    suffix = splitext(stem)[1] if suffix in CODECS else suffix
    named = format_named(suffix[1:])
    return named if named in (*_TABLE_FILES, *TEXT_FORMATS) else None


def _format_of(name: str, files: Files, paths: list[str], options: FileOptions) -> str:
    named = {format_by_name(path): path for path in paths}
    if len(named) > 1:
        raise InputError(
            f"{name} holds files of different kinds, such as {' and '.join(named.values())}.\n"
            f"Pick the right ones with a glob, or name one kind with {options.flag('format')}."
        )
    start = head(files, paths[0], 4)
    by_content = {b"PAR1": "parquet", b"Obj\x01": "avro"}.get(start)
    is_orc = start[:3] == b"ORC" and not start[3:].isalpha()
    return by_content or next(iter(named)) or ("orc" if is_orc else "csv")


def find_source(name: str, files: Files, path: str, options: FileOptions) -> Source:
    """Find the data files of a file, folder or glob. A name that exists is never a glob."""
    file_format = format_named(options.format) if options.format else None
    if files.exists(path):
        roots = [path]
        base = path if files.is_folder(path) else dirname(path)
        if base == path:
            file_format = file_format or table_format(files, path)
        elif is_hidden(basename(path)):
            raise InputError(f"Spark passes over names that start with _ or a dot. Rename {name}.")
        elif is_metadata(path):
            file_format = file_format or ICEBERG
    else:
        roots = [root for root in files.matches(path) if not is_hidden(basename(root))]
        base = dirname(re.split(r"[*?\[{]", path)[0])
    if not roots:
        raise InputError(f"{name} does not exist. Check the path (it was looked for at {path}).")
    if (file_format or "").lower() == ICEBERG and roots == [path]:
        current = current_metadata(name, files, path) if base == path else path
        return Source(name, ICEBERG, files, (path,), (current,), base)
    if file_format is not None and file_format not in (*_TABLE_FILES, *TEXT_FORMATS):
        return Source(name, file_format, files, tuple(roots), tuple(roots), base)

    paths = [
        found
        for root in roots
        for found in (_data_files(files, root) if files.is_folder(root) else [root])
    ]
    if not paths:
        raise InputError(f"{name} holds no data files. Check the path, and the job that fills it.")
    file_format = file_format or _format_of(name, files, paths, options)
    if file_format in _TABLE_FILES:
        refuse_part_of_table(name, files, roots)
    source = Source(name, file_format, files, tuple(roots), tuple(paths), base)
    if len({tuple(source.partition(found)) for found in paths}) > 1:
        raise InputError(
            f"The files of {name} lie under different key=value folders.\n"
            "Pick those of one layout with a glob."
        )
    return source


def refuse_catalog_table(location: str) -> None:
    """Refuse table:NAME where only a path will do."""
    if location.startswith(TABLE_PREFIX):
        raise InputError(f"{location} is a catalog table, but a path is needed here. Name one.")


def local_files(location: str) -> tuple[Files, str]:
    """Return this machine's file system, and the absolute path of a location that lies there."""
    local = LocalFiles.path_of(location)
    assert local is not None
    return LocalFiles(), local
