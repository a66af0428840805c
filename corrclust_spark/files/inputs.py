"""A table as a command names it: files, a pipe, or a table of the catalog."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Callable
from dataclasses import dataclass

from corrclust_spark.core.errors import InputError
from corrclust_spark.files.filesystem import Files
from corrclust_spark.files.options import FileOptions
from corrclust_spark.files.pipes import pipe_at
from corrclust_spark.files.source import TABLE_PREFIX, Source, find_source
from corrclust_spark.files.text.expected import ExpectedTable

# A URL with a password, or with a query such as a signature.
_SECRETS = re.compile(r"[^/]+://([^/]*:.*@|.*\?.*=)")


def table_name(location: str, file_format: str | None = None) -> str | None:
    """Return the catalog table that a location names, or None if it names files."""
    if location.startswith(TABLE_PREFIX) or file_format == "table":
        return location.removeprefix(TABLE_PREFIX)
    return None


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
        is_relative = ":" not in self.location and not self.location.startswith(("/", "~"))
        is_here = is_relative and (os.path.exists(self.location) or glob.glob(self.location))
        return os.path.abspath(self.location) if is_here else self.location

    def source(self, files_for: Callable[[str], tuple[Files, str]]) -> Source:
        """Find its files, given a function from a location to its file system and path."""
        if self.table is not None:
            raise InputError(f"Only Spark reads the catalog table {self.table}. Name its files.")
        if pipe_at(self.location):
            raise InputError(
                f"{self.location} is a pipe or a device, which Spark's tasks cannot read.\n"
                "Save it as a file, or cluster it with --engine stream."
            )
        return find_source(self.location, *files_for(self.location), self.options)
