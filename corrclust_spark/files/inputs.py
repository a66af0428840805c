"""A table as a command names it: files, a table of the catalog, or a pipe to copy to a file."""

import glob
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace

from corrclust_spark.core.errors import InputError, storage_error
from corrclust_spark.core.names import REDIRECTS_TABLE
from corrclust_spark.core.secrets import without_secrets
from corrclust_spark.files.compression import SIGNATURE_BYTES, suffix_for
from corrclust_spark.files.filesystem import Files, LocalFiles, is_url, split_query
from corrclust_spark.files.options import FileOptions
from corrclust_spark.files.source import TABLE_PREFIX, Source, find_source
from corrclust_spark.files.text.expected import ExpectedTable

STDIN = "-"

# A URL with a password, or with a query such as a signature.
_SECRETS = re.compile(r"[^/]+://([^/]*:.*@|.*\?.*=)")


def pipe_at(location: str) -> str | None:
    """Return the path of the pipe or device that a location names, or None if it names none."""
    if location == STDIN and not os.path.exists(location):
        return "/dev/stdin"
    real = LocalFiles.path_of(location)
    if real is None or not os.path.exists(location) or os.path.isfile(real) or os.path.isdir(real):
        return None
    return location


@contextmanager
def spooled(pipe: str, folder: str | None) -> Iterator[str]:
    """Copy all that comes through a pipe into a temporary file, and yield that file's path."""
    with ExitStack() as stack:
        # Opened anew, a socket on standard input would fail, and a file would start again.
        source = stack.enter_context(
            open(0 if pipe == "/dev/stdin" else pipe, "rb", closefd=pipe != "/dev/stdin")
        )
        start = source.read(SIGNATURE_BYTES)
        try:
            if folder is not None:
                os.makedirs(folder, exist_ok=True)
            own = stack.enter_context(tempfile.TemporaryDirectory(prefix="corrclust-", dir=folder))
            path = os.path.join(own, f"pipe{suffix_for(start)}")
            with open(path, "wb") as copy:
                copy.write(start)
                shutil.copyfileobj(source, copy)
        except OSError as error:
            remedy = "Name a folder with room for it in --checkpoint-dir, or in TMPDIR."
            raise storage_error(f"Cannot keep a copy of {pipe}", error, remedy) from error
        yield path


def table_name(location: str, file_format: str | None = None) -> str | None:
    """Return the catalog table that a location names, or None if it names files."""
    if location.startswith(TABLE_PREFIX) or file_format == "table":
        return location.removeprefix(TABLE_PREFIX)
    return None


def is_relative(location: str) -> bool:
    """Tell whether a location is a path whose meaning depends on the folder that it starts at."""
    return not (is_url(location) or location.startswith(("/", "~", TABLE_PREFIX)))


@dataclass(frozen=True)
class Input:
    """Where a table lies, and all that decides how it is opened."""

    location: str
    options: FileOptions
    expected: ExpectedTable
    id_type: str

    @property
    def table(self) -> str | None:
        """Its name in the catalog, if it lies there."""
        return table_name(self.location, self.options.format)

    @property
    def place(self) -> str | None:
        """A location that finds it again from any folder; None for a pipe or a URL with secrets."""
        if self.table is not None:
            return TABLE_PREFIX + self.table
        if pipe_at(self.location) or _SECRETS.match(self.location):
            return None
        own = self.location
        is_here = is_relative(own) and (os.path.exists(own) or glob.glob(own))
        return os.path.abspath(own) if is_here else own

    @property
    def redirects(self) -> "Input":
        """Where an output has its redirects, if it has a history."""
        if self.table is None:
            path, query = split_query(self.location)
            folder = f"{path.rstrip('/')}/{REDIRECTS_TABLE}{query}"
            return replace(self, location=folder, options=FileOptions(format="parquet"))
        table = re.sub(r"(`?)\Z", rf"{REDIRECTS_TABLE}\1", self.table, count=1)
        return replace(self, location=TABLE_PREFIX + table, options=FileOptions())

    def source(self, files_for: Callable[[str], tuple[Files, str]]) -> Source:
        """Find its files, given a function from a location to its file system and path."""
        if pipe_at(self.location):
            raise InputError(
                f"{self.location} is a pipe or a device, which Spark's tasks cannot read.\n"
                "Save it as a file, or cluster it with --engine stream."
            )
        return find_source(without_secrets(self.location), *files_for(self.location), self.options)
