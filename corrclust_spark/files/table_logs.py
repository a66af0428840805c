"""Recognises tables with a log, whose folders also hold rows that have been deleted."""

import re
from collections.abc import Iterable
from contextlib import suppress
from posixpath import basename, dirname, join

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.names import HISTORY_TABLES
from corrclust_spark.files.filesystem import Files, is_root

DELTA_LOG = "_delta_log"
# The folder that marks a format, and a name in it, where the folder's own is a common word.
_LOGS = {
    DELTA_LOG: ("delta", None),
    ".hoodie": ("hudi", None),
    "metadata": ("iceberg", r".*\.metadata\.json(\.gz)?"),
    "snapshot": ("paimon", r"snapshot-\d+"),
}
LOG_FORMATS = tuple(name for name, _ in _LOGS.values())
_HIVE_DELETES = re.compile(r"delete_delta_\d+_\d+.*")


def is_delta(file_format: str) -> bool:
    """Tell whether a format is Delta, by its short name or by that of its class."""
    return "delta" in file_format.lower().split(".")


def delta_version(files: Files, folder: str) -> int:
    """Return the number of a Delta table's latest commit."""
    names = (name for name, _ in files.children(f"{folder}/{DELTA_LOG}"))
    return max((int(own[:-5]) for own in names if re.fullmatch(r"\d+\.json", own)), default=-1)


def table_format(files: Files, folder: str, names: Iterable[str] = _LOGS) -> str | None:
    """Return the format of the table whose root this is. `names` are its entries, if known."""
    for name in names:
        if name in _LOGS and files.is_folder(join(folder, name)):
            file_format, entry = _LOGS[name]
            if entry is None or any(
                re.fullmatch(entry, own) for own, _ in files.children(join(folder, name))
            ):
                return file_format
    return None


def refuse_table(files: Files, folder: str, names: list[str]) -> None:
    """Stop if a folder with these entries, which is about to be read as files, is such a table."""
    if file_format := table_format(files, folder, names):
        raise InputError(
            f"{folder} is a table in the format {file_format}, whose files include past versions."
            f"\nGive that folder alone as the input, in the format {file_format}."
        )
    if any(map(_HIVE_DELETES.fullmatch, names)):
        raise InputError(
            f"{folder} belongs to a transactional Hive table, whose files include deleted rows.\n"
            "Copy its rows to a plain table with Hive, and give that."
        )


def refuse_part_of_table(name: str, files: Files, roots: Iterable[str]) -> None:
    """Stop if any of these files or folders lies inside such a table."""
    seen: set[str] = set()
    for path in roots:
        while not is_root(path) and dirname(path) not in seen:
            path, child = dirname(path), basename(path)
            seen.add(path)
            if child in HISTORY_TABLES:  # The log of the labels beside it does not list its files.
                break
            with suppress(PermissionError):  # A grant may cover the input, and nothing above it.
                if file_format := table_format(files, path):
                    raise InputError(
                        f"{name} is a part ({child}) of the {file_format} table {path}. Its files "
                        "include past versions, and so deleted rows.\nGive that table's root as "
                        "the input. For some of its rows, make a view and name it as table:NAME."
                    )
