"""Finds the files behind a location on the command line, and their format."""

from __future__ import annotations

import bz2
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from posixpath import basename, dirname, splitext
from urllib.parse import unquote

from corrclust_spark.core.errors import InputError
from corrclust_spark.files.filesystem import Files
from corrclust_spark.files.options import FileOptions

SUMMARY_FILE = "_summary.json"
TABLE_PREFIX = "table:"
COLUMNAR_FORMATS = ("parquet", "orc")
TEXT_FORMATS = ("csv", "tsv", "snap", "jsonl", "pace", "mtx")

_ALIASES = {"json": "jsonl", "ndjson": "jsonl", "gr": "pace", "pq": "parquet", "tab": "tsv"}
_COMPRESSIONS = {".gz": b"\x1f\x8b", ".bz2": b"BZh"}
# Such a folder also holds the files of past versions, which must not be read as rows.
_TABLE_LOGS = {"_delta_log": "delta", ".hoodie": "hudi"}
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"


def format_named(name: str) -> str:
    """Return our name for a format. Any other name goes to Spark as it is."""
    known = _ALIASES.get(name.lower(), name.lower())
    return known if known in (*COLUMNAR_FORMATS, *TEXT_FORMATS) else name


@dataclass(frozen=True)
class Source:
    """The data files of one input. `base` is the folder below which `key=value` names count."""

    name: str
    format: str
    files: Files
    roots: tuple[str, ...]
    paths: tuple[str, ...]
    base: str

    def partition(self, path: str) -> dict[str, str | None]:
        """Read the values that a file's `key=value` folders give to columns."""
        parts = (part.partition("=") for part in dirname(path)[len(self.base) :].split("/"))
        return {
            unquote(key): None if value == _NULL_PARTITION else unquote(value)
            for key, equals, value in parts
            if equals
        }

    def summary(self) -> str | None:
        """Read the text of the summary, if this is the output of a run."""
        path = f"{self.base}/{SUMMARY_FILE}"
        if self.roots != (self.base,) or not self.files.exists(path):
            return None
        return self.files.head(path, 1 << 27).decode(errors="replace")

    def start_of(self, path: str, size: int) -> tuple[bytes, bool]:
        """Read the first `size` bytes of a file, uncompressed, and tell whether that is all."""
        suffix = splitext(path)[1]
        # bzip2 yields nothing until it has a whole block.
        wanted = size + (1 << 20 if suffix == ".bz2" else 0)
        raw = self.files.head(path, wanted)
        whole = len(raw) < wanted
        if suffix not in _COMPRESSIONS:
            if raw.startswith(_COMPRESSIONS[".gz"]):
                raise InputError(f"{path} is gzipped, but its name does not end in .gz. Rename it.")
            return raw, whole
        text = b""
        try:
            while raw and len(text) < size:
                part = zlib.decompressobj(31) if suffix == ".gz" else bz2.BZ2Decompressor()
                text += part.decompress(raw, size - len(text))
                if whole and not part.eof and len(text) < size:
                    raise OSError("it is cut short")
                raw = part.unused_data.lstrip(b"\0")
        except (OSError, zlib.error) as error:
            raise InputError(
                f"{path} is not a valid {suffix} file: {error}.\nCopy it again, or fix its name."
            ) from error
        return text, whole and len(text) < size


def _is_hidden(name: str) -> bool:
    return name.startswith(".") or (name.startswith("_") and "=" not in name)


def _table_format(files: Files, folder: str, entries: list[tuple[str, bool]]) -> str | None:
    """Recognise a Delta, Hudi or Iceberg table by its log."""
    for name, is_folder in entries:
        if name in _TABLE_LOGS:
            return _TABLE_LOGS[name]
        if name == "metadata" and is_folder and files.matches(f"{folder}/metadata/*.metadata.json"):
            return "iceberg"
    return None


def _data_files(files: Files, folder: str) -> Iterator[str]:
    entries = files.children(folder)
    if file_format := _table_format(files, folder, entries):
        raise InputError(
            f"{folder} is a {file_format} table, whose files include past versions.\n"
            f"Give that folder alone as the input, in the format {file_format}."
        )
    for name, is_folder in entries:
        if not _is_hidden(name):
            path = f"{folder}/{name}"
            yield from _data_files(files, path) if is_folder else [path]


def _format_by_name(path: str) -> str | None:
    stem, suffix = splitext(basename(path))
    suffix = splitext(stem)[1] if suffix in _COMPRESSIONS else suffix
    named = format_named(suffix[1:])
    return named if named in (*COLUMNAR_FORMATS, *TEXT_FORMATS, "avro") else None


def _format_of(name: str, files: Files, paths: list[str], options: FileOptions) -> str:
    named = {_format_by_name(path): path for path in paths}
    if len(named) > 1:
        raise InputError(
            f"{name} holds files of different kinds, such as {' and '.join(named.values())}.\n"
            f"Pick the right ones with a glob, or name one kind with {options.flag('format')}."
        )
    start = files.head(paths[0], 4)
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
            file_format = file_format or _table_format(files, path, files.children(path))
        elif _is_hidden(basename(path)):
            raise InputError(f"Spark passes over names that start with _ or a dot. Rename {name}.")
    else:
        roots = [root for root in files.matches(path) if not _is_hidden(basename(root))]
        base = dirname(re.split(r"[*?\[{]", path)[0])
    if not roots:
        raise InputError(f"{name} does not exist. Check the path (it was looked for at {path}).")
    if file_format is not None and file_format not in (*COLUMNAR_FORMATS, *TEXT_FORMATS):
        return Source(name, file_format, files, tuple(roots), tuple(roots), base)

    paths = [
        found
        for root in roots
        for found in (_data_files(files, root) if files.is_folder(root) else [root])
    ]
    if not paths:
        raise InputError(f"{name} holds no data files. Check the path, and the job that fills it.")
    file_format = file_format or _format_of(name, files, paths, options)
    source = Source(name, file_format, files, tuple(roots), tuple(paths), base)
    if len({tuple(source.partition(found)) for found in paths}) > 1:
        raise InputError(
            f"The files of {name} lie under different key=value folders.\n"
            "Pick those of one layout with a glob."
        )
    return source
