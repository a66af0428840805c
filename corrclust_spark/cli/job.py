"""One run of `corrclust cluster`, checked, whichever engine carries it out."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from corrclust_spark.cli.flags import reading_of
from corrclust_spark.cli.inputs import Input, graph_inputs, table_name
from corrclust_spark.core.errors import InputError
from corrclust_spark.core.options import Method, Reading, memory_budget
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.core.summary import Summary
from corrclust_spark.files.filesystem import LocalFiles
from corrclust_spark.files.formulas import DELIMITERS
from corrclust_spark.files.layout import expect_pairs, expect_records
from corrclust_spark.files.publish import Publication, is_within
from corrclust_spark.files.source import format_named
from corrclust_spark.spark.hadoop import files_for

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

FIRST_RUN = "--previous names the output, which does not exist yet. All cluster ids are new."


def check_side_file(
    flag: str, name: str, spark: SparkSession | None, inputs: Sequence[str]
) -> None:
    """Refuse to write a summary or a report over a folder or into an input."""
    files, path = files_for(name, spark)
    if files.is_folder(path) or any(is_within(path, root) for root in inputs):
        raise InputError(f"{flag} {name} is a folder or part of an input. Name a file elsewhere.")


@dataclass(frozen=True)
class Job:
    """`inputs` holds the tables by their flag; not `previous`, which may be the output."""

    method: Method
    reading: Reading
    inputs: dict[str, Input]
    previous: Input | None
    output: str
    output_format: str
    overwrite: bool
    spreadsheet_safe: bool
    summary_copy: str | None
    cost: bool
    checkpoint_dir: str | None
    memory: int

    @classmethod
    def of(cls, flags: argparse.Namespace) -> Job:
        """Check all that needs no file."""
        method = Method.of(
            flags.epsilon,
            flags.rounds,
            flags.seed,
            flags.refine,
            flags.effort,
            flags.resolution,
            flags.block_edges,
        )
        reading = reading_of(flags)
        if flags.output is None:
            raise InputError("Name the folder for the clusters with --output.")
        kind = format_named(flags.output_format)
        if kind in ("snap", "pace", "mtx", "text", "noop", "console"):
            raise InputError(f"Labels cannot be written as {kind}. Try parquet, orc, csv or jsonl.")
        if kind.lower() in ("iceberg", "hudi") and table_name(flags.output) is None:
            raise InputError(f"A {kind} table cannot be moved into place. Use --output table:NAME.")
        if flags.spreadsheet_safe and kind not in DELIMITERS:
            raise InputError("--spreadsheet-safe is for text output. Add --output-format csv.")
        inputs, previous = graph_inputs(flags), None
        if flags.lp_solution is not None:
            inputs["lp_solution"] = Input.of(
                flags, "lp-solution", flags.lp_solution, expect_pairs(reading)
            )
        if flags.previous is not None:
            previous = Input.of(flags, "previous", flags.previous, expect_records(reading.id_col))
        return cls(
            method,
            reading,
            inputs,
            previous,
            flags.output,
            kind,
            bool(flags.overwrite),
            bool(flags.spreadsheet_safe),
            flags.summary,
            flags.cost is not False,
            flags.checkpoint_dir,
            memory_budget(flags.memory),
        )

    def check_early(self) -> None:
        """Refuse what is wrong with local paths, without waiting for Spark to start."""
        for given in self.inputs.values():
            given.check_early()
        if table_name(self.output) is None and LocalFiles.path_of(self.output):
            Publication(self.output, *files_for(self.output, None)).refuse_existing(self.overwrite)

    def has_previous(
        self, target: Publication, spark: SparkSession | None, run_log: RunLog
    ) -> bool:
        """Whether there is an earlier run to read. Only the output itself may be absent."""
        if self.previous is None or self.previous.table is not None:
            return self.previous is not None
        path = files_for(self.previous.location, spark)[1]
        if path != target.path:
            target.refuse_overlap("--previous", [path])
        elif not (target.files.exists(path) and target.files.children(path)):
            run_log.warn(FIRST_RUN)
            return False
        return True

    def publication(
        self, spark: SparkSession | None, read: Sequence[str]
    ) -> AbstractContextManager[Publication]:
        """The output folder, claimed for this run. `read` holds the paths of the inputs."""
        publication = Publication(self.output, *files_for(self.output, spark))
        for flag, name in (
            ("--checkpoint-dir", self.checkpoint_dir),
            ("--summary", self.summary_copy),
        ):
            if name is not None and is_within(files_for(name, spark)[1], publication.path):
                raise InputError(f"{flag} lies in the output, which is replaced whole. Move it.")
        return publication.claimed(self.overwrite, read)

    def finished(self, summary: Summary) -> Summary:
        """The summary with what only the writer knows."""
        return replace(summary, spreadsheet_safe=self.spreadsheet_safe)

    def copy_summary(self, summary: Summary, spark: SparkSession | None) -> None:
        """Write --summary, if it was asked for."""
        if self.summary_copy is not None:
            files, path = files_for(self.summary_copy, spark)
            files.write(path, summary.to_json())
