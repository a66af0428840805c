"""One run of `corrclust cluster`, checked, whichever engine carries it out."""

from __future__ import annotations

import argparse
import uuid
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from posixpath import dirname, join
from typing import TYPE_CHECKING

from corrclust_spark.cli.inputs import Input, inputs_in, table_name
from corrclust_spark.cli.output import WriteOptions
from corrclust_spark.core.errors import InputError, storage_error
from corrclust_spark.core.options.clustering import ClusterOptions
from corrclust_spark.core.options.tables import LINK_TABLES
from corrclust_spark.core.results.summary import Summary
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.files.filesystem import LocalFiles
from corrclust_spark.files.publish import Publication, is_within
from corrclust_spark.files.source import COLUMNAR_FORMATS, TEXT_FORMATS, format_by_name
from corrclust_spark.spark.runtime.hadoop import files_for

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

FIRST_RUN = "--previous names the output, which does not exist yet. All cluster ids are new."


def check_side_file(
    flag: str, name: str, spark: SparkSession | None, inputs: Sequence[str]
) -> None:
    """Refuse to write a summary or a report over a folder, into an input, or where none can be."""
    files, path = files_for(name, spark)
    if files.is_folder(path) or any(is_within(path, root) for root in inputs):
        raise InputError(f"{flag} {name} is a folder or part of an input. Name a file elsewhere.")
    if not files.exists(path):
        trial = join(dirname(path), f".corrclust-{uuid.uuid4().hex}")
        try:
            files.write(trial, "")
            files.delete(trial)
        except OSError as error:
            raise storage_error(
                f"Cannot write {flag} {name}", error, "Name another file."
            ) from error


@dataclass(frozen=True)
class Job:
    """The checked flags of a run. `inputs` holds all tables but `previous`, which may be absent."""

    options: ClusterOptions
    inputs: dict[str, Input]
    previous: Input | None
    write_options: WriteOptions

    @classmethod
    def of(cls, flags: argparse.Namespace) -> Job:
        """Check all that can be checked without opening a file."""
        options = ClusterOptions.of(vars(flags))
        inputs = inputs_in(flags, options.read)
        previous = inputs.pop("previous", None)
        return cls(options, inputs, previous, WriteOptions.of(vars(flags)))

    def check_early(self) -> None:
        """Refuse what is wrong with local paths, without waiting for Spark to start."""
        for given in self.inputs.values():
            given.check_early()
        location = self.write_options.output
        if table_name(location) is None and LocalFiles.path_of(location):
            Publication(location, *files_for(location, None)).refuse_existing(
                self.write_options.overwrite
            )

    def has_previous(
        self, target: Publication, spark: SparkSession | None, run_log: RunLog
    ) -> bool:
        """Tell whether there is an earlier run to read. Only the output itself may be absent."""
        if self.previous is None or self.previous.table is not None:
            return self.previous is not None
        path = files_for(self.previous.location, spark)[1]
        if path != target.path:
            target.refuse_overlap("--previous", [path])
        elif not (target.files.exists(path) and target.files.children(path)):
            run_log.warn(FIRST_RUN)
            return False
        return True

    def claim_output(
        self, spark: SparkSession | None, input_paths: Sequence[str], run_log: RunLog
    ) -> AbstractContextManager[Publication]:
        """Claim the output folder for this run, unless that would harm one of the run's paths."""
        publication = Publication(
            self.write_options.output, *files_for(self.write_options.output, spark)
        )
        for flag, name in (
            ("--checkpoint-dir", self.options.scratch.checkpoint_dir),
            ("--summary", self.write_options.summary),
        ):
            if name is not None and is_within(files_for(name, spark)[1], publication.path):
                raise InputError(f"{flag} lies in the output, which is replaced whole. Move it.")
        named, written = format_by_name(publication.path), self.write_options.output_format
        if named is not None and named != written and written in (*COLUMNAR_FORMATS, *TEXT_FORMATS):
            run_log.warn(
                f"Despite its name, {publication.name} will be a folder of {written} files. "
                f"For {named} files in it, add --output-format {named}."
            )
        return publication.claimed(self.write_options.overwrite, input_paths)

    def complete_summary(self, summary: Summary) -> Summary:
        """Add what only the command knows: how it wrote, and where the rules' tables lie."""
        needed = [*LINK_TABLES, *["vertices"] * (summary.one_per is not None)]
        places = {name: self.inputs[name].place for name in needed if name in self.inputs}
        tables = {name: place for name, place in places.items() if place is not None} or None
        return replace(summary, spreadsheet_safe=self.write_options.spreadsheet_safe, tables=tables)

    def copy_summary(self, summary: Summary, spark: SparkSession | None) -> None:
        """Write --summary, if it was asked for."""
        if self.write_options.summary is not None:
            files, path = files_for(self.write_options.summary, spark)
            files.write(path, summary.to_json())
