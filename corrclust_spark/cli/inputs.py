"""The tables that a command's flags name, found on disk or in the catalog."""

from __future__ import annotations

import argparse
import glob
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING
from urllib.parse import unquote

from corrclust_spark.cli.flags import file_options
from corrclust_spark.core.errors import STREAM_MODULES, InputError, require
from corrclust_spark.core.options.clustering import ScratchOptions
from corrclust_spark.core.options.reading import ReadOptions
from corrclust_spark.core.options.tables import OPTIONAL_TABLES
from corrclust_spark.core.rows.buckets import require_pairs
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.files.compression import codec_of
from corrclust_spark.files.filesystem import LocalFiles
from corrclust_spark.files.options import FileOptions
from corrclust_spark.files.pipes import pipe_at, spooled
from corrclust_spark.files.source import TABLE_PREFIX, Source, find_source
from corrclust_spark.files.text.expected import (
    ExpectedTable,
    expect_input,
    expect_pairs,
    expect_records,
)
from corrclust_spark.spark.runtime.hadoop import HadoopFiles, files_for

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from corrclust_spark.spark.read.table import Table
    from corrclust_spark.stream.graph import Graph
    from corrclust_spark.stream.read.table import Table as StreamTable
    from corrclust_spark.stream.scratch import MemoryBudget

# A URL with a password, or with a query such as a signature.
_SECRETS = re.compile(r"[^/]+://([^/]*:.*@|.*\?.*=)")


def table_name(location: str, file_format: str | None = None) -> str | None:
    """Return the catalog table that a location names, or None if it names files."""
    if location.startswith(TABLE_PREFIX) or file_format == "table":
        return location.removeprefix(TABLE_PREFIX)
    return None


@dataclass(frozen=True)
class Input:
    """A table as the command line gives it."""

    location: str
    options: FileOptions
    expected: ExpectedTable
    id_type: str

    @classmethod
    def of(
        cls, flags: argparse.Namespace, table: str, location: str, expected: ExpectedTable
    ) -> Input:
        """Describe the table at a location, whose file flags carry the prefix `table`."""
        return cls(location, file_options(flags, table), expected, flags.id_type)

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

    def source(self, spark: SparkSession | None) -> Source:
        """Find its files."""
        if self.table is not None:
            raise InputError(f"Only Spark reads the catalog table {self.table}. Name its files.")
        if pipe_at(self.location):
            raise InputError(
                f"{self.location} is a pipe or a device, which Spark's tasks cannot read.\n"
                "Save it as a file, or cluster it with --engine stream."
            )
        source = find_source(self.location, *files_for(self.location, spark), self.options)
        if spark is None or "zstd" not in map(codec_of, source.paths):
            return source
        hadoop = HadoopFiles(spark, source.files.url(source.base))
        return replace(source, open_zstd=lambda path: hadoop.open_zstd(source.files.url(path)))

    def check_early(self) -> None:
        """Refuse a missing local path now, and not after Spark has started."""
        if self.table is None and LocalFiles.path_of(self.location):
            self.source(None)

    def as_stream(
        self, budget: MemoryBudget, run_log: RunLog
    ) -> tuple[StreamTable, tuple[str, ...]]:
        """Open it for the stream engine. Returns the unread table and the paths behind it."""
        from corrclust_spark.stream.read.files import read_files

        if pipe := pipe_at(self.location):
            copy = budget.files.enter_context(spooled(pipe, budget.folder))
            source = find_source(pipe, LocalFiles(), copy, self.options)
        else:
            source = self.source(None)
        return read_files(source, self.options, self.expected, self.id_type, run_log), source.roots

    def on_spark(self, spark: SparkSession, run_log: RunLog) -> tuple[Table, tuple[str, ...]]:
        """Open it on Spark. Returns the unevaluated table and the paths behind it."""
        from corrclust_spark.spark.read.files import read_files, read_table

        if self.table is not None:
            rows = read_table(spark, self.table)
            urls = map(unquote, rows.frame.inputFiles())
            return rows, tuple(LocalFiles.path_of(url) or url for url in urls)
        source = self.source(spark)
        rows = read_files(spark, source, self.options, self.expected, self.id_type, run_log)
        return rows, source.roots


def optional_input(flags: argparse.Namespace, name: str, location: str, read: ReadOptions) -> Input:
    """Describe one of the `OPTIONAL_TABLES`."""
    holds_pairs = OPTIONAL_TABLES[name].holds_pairs
    expected = expect_pairs(read) if holds_pairs else expect_records(read.id_col)
    return Input.of(flags, name, location, expected)


def inputs_in(flags: argparse.Namespace, read_options: ReadOptions) -> dict[str, Input]:
    """Collect the tables that the flags name: the pairs as "edges", and any optional ones."""
    if flags.input is None:
        raise InputError("Name the table of pairs with --input.")
    inputs = {"edges": Input.of(flags, "", flags.input, expect_input(read_options))}
    for name in OPTIONAL_TABLES:
        if (location := getattr(flags, name, None)) is not None:
            inputs[name] = optional_input(flags, name, location, read_options)
    refuse_shared_pipes(inputs.values())
    return inputs


def refuse_shared_pipes(inputs: Iterable[Input]) -> None:
    """Refuse two tables that name one pipe."""
    pipes = [os.path.realpath(pipe) for given in inputs if (pipe := pipe_at(given.location))]
    if len(set(pipes)) < len(pipes):
        raise InputError(
            "Two tables name one pipe, which can be read only once. Save one as a file."
        )


@contextmanager
def stream_graph(
    flags: argparse.Namespace, purpose: str, seed: int
) -> Iterator[tuple[Graph, list[str]]]:
    """Read the graph that the flags name, without Spark. Yields it and the paths it came from."""
    read_options, run_log = ReadOptions.of(vars(flags)), RunLog()
    inputs, memory = inputs_in(flags, read_options), ScratchOptions.of(vars(flags)).memory
    require(purpose, "stream", *STREAM_MODULES)
    from corrclust_spark.stream.graph import with_pairs
    from corrclust_spark.stream.read.graph import read_graph
    from corrclust_spark.stream.scratch import MemoryBudget

    budget = MemoryBudget(memory)
    with budget.files:
        opened = {name: given.as_stream(budget, run_log) for name, given in inputs.items()}
        tables = {name: table for name, (table, _) in opened.items()}
        graph = read_graph(tables, read_options, seed, budget, run_log)
        require_pairs(purpose, read_options, run_log)
        yield with_pairs(graph), [path for _, paths in opened.values() for path in paths]
