"""Finds the current state of an Iceberg table from its folder alone, with no catalog."""

import gzip
import json
import re
from collections import defaultdict
from posixpath import basename
from typing import Any

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.reporter import warn
from corrclust_spark.files.filesystem import Files

ICEBERG = "iceberg"
# Hadoop's tables commit by renaming a file to vN. A catalog commits by pointing at one, N-UUID.
_METADATA = re.compile(r"(v?)(\d+)(-.*?)?(\.gz)?\.metadata\.json(\.gz)?")
_REMEDY = "Name the table as table:NAME, or give the path of its current metadata file."


def is_metadata(path: str) -> bool:
    """Tell whether a file's name is that of a table's metadata."""
    return _METADATA.fullmatch(basename(path)) is not None


def read_metadata(files: Files, path: str) -> dict[str, Any]:
    """Parse a metadata file."""
    with files.open(path) as file:
        raw = file.read()
    try:
        return dict(json.loads(gzip.decompress(raw) if raw[:2] == b"\x1f\x8b" else raw))
    except (ValueError, TypeError, EOFError) as error:
        raise InputError(
            f"{path} is cut short, or is not Iceberg's metadata.\n{_REMEDY}"
        ) from error


def current_metadata(name: str, files: Files, root: str) -> str:
    """Return the path of a table's newest metadata file. Refuse if another may be the one."""
    folder, versions = f"{root}/metadata", defaultdict(list)
    for own, _ in files.children(folder) if files.is_folder(folder) else ():
        if found := _METADATA.fullmatch(own):
            versions[int(found[2])].append(f"{folder}/{own}")
    if not versions:
        raise InputError(f"{name} is not the root of an Iceberg table.\n{_REMEDY}")
    newest = versions[max(versions)]
    if len(newest) > 1:
        raise InputError(
            f"{name} has {len(newest)} newest metadata files, and only its catalog knows which "
            f"was committed.\n{_REMEDY}"
        )
    # A table that was dropped and made again starts from 0, beside the files of the old one.
    repeated = max((own for own in versions if len(versions[own]) > 1), default=max(versions))
    compared = {*versions[min(versions)], *versions[repeated], *newest}
    if len({read_metadata(files, path).get("table-uuid") for path in compared}) > 1:
        raise InputError(f"{name} also holds the files of a table that was dropped.\n{_REMEDY}")
    if not basename(newest[0]).startswith("v"):
        warn(
            f"{name} is read at its newest metadata file. If the last write to it failed, that "
            "file was never committed. To be sure, name the table as table:NAME."
        )
    return newest[0]
