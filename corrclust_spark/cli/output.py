"""Where and how a command writes its result, and the small files beside it."""

import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from posixpath import dirname, join
from typing import Any

from corrclust_spark.core.errors import InputError, check_read_back, storage_error
from corrclust_spark.core.options.declarations import Options, option, switch
from corrclust_spark.core.reporter import stage
from corrclust_spark.files.formulas import DELIMITERS
from corrclust_spark.files.inputs import Input, table_name
from corrclust_spark.files.publish import Publication, is_within
from corrclust_spark.files.source import format_named
from corrclust_spark.pipeline.engine import Engine


def _check_format(_: str, value: str) -> str:
    name = format_named(value)
    if name in ("snap", "pace", "mtx", "text", "noop", "console"):
        raise InputError(f"Labels cannot be written as {name}. Try parquet, orc, csv or jsonl.")
    return name


@dataclass(frozen=True, kw_only=True)
class WriteOptions(Options):
    """Where the labels and the summary go. The library returns them, and so has no such options."""

    output: str = option("where the labels go; or table:NAME", type=Path, metavar="FOLDER")
    overwrite: bool = switch("replace an earlier output, once the new one is whole")
    output_format: str = option(
        "parquet (default), orc, csv, tsv, jsonl, ...",
        default="parquet",
        metavar="NAME",
        check=_check_format,
        nullable=False,
    )
    spreadsheet_safe: bool = switch("in CSV, put ' before ids that look like formulas")
    summary: str | None = option("write a copy of _summary.json here", type=Path, metavar="FILE")
    cost: bool = switch("count the exact cost, a pass over all pairs (default: yes)", default=True)

    @classmethod
    def _reconcile(cls, given: dict[str, Any]) -> dict[str, Any]:
        if "output" not in given:
            raise InputError("Name the folder for the clusters with --output.")
        name = given.get("output_format", cls.output_format)
        if name.lower() in ("iceberg", "hudi") and table_name(given["output"]) is None:
            raise InputError(f"A {name} table cannot be moved into place. Use --output table:NAME.")
        if given.get("spreadsheet_safe") and name not in DELIMITERS:
            raise InputError("--spreadsheet-safe is for text output. Add --output-format csv.")
        return given


@dataclass(frozen=True)
class FolderOutput:
    """A claimed folder as an `Output`."""

    engine: Engine
    target: Publication
    options: WriteOptions

    def is_awaited(self, previous: Input) -> bool:
        if previous.table is not None:
            return False
        target, path = self.target, self.engine.files_for(previous.location)[1]
        if path != target.path:
            target.refuse_overlap("--previous", [path])
            return False
        return not (target.files.exists(path) and target.files.children(path))

    def publish(self, table: Any, rows: int, summary: Callable[[], str]) -> None:
        target, options = self.target, self.options
        with stage("write"):
            url = target.files.url(target.staging)
            found = self.engine.write(table, url, options.output_format, options.spreadsheet_safe)
            check_read_back(f"The new result for {target.name}", rows, found)
        target.commit(summary())


@contextmanager
def claim_folder(
    engine: Engine, options: WriteOptions, input_paths: Sequence[str]
) -> Iterator[FolderOutput]:
    """Claim the output folder for this run, unless that would harm one of its inputs."""
    publication = Publication(options.output, *engine.files_for(options.output))
    with publication.claimed(options.overwrite, input_paths) as target:
        engine.check_output(target, options.output_format)
        yield FolderOutput(engine, target, options)


def check_side_file(engine: Engine, flag: str, name: str, inputs: Sequence[str]) -> None:
    """Refuse to write a summary or a report over a folder, into an input, or where none can be."""
    files, path = engine.files_for(name)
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


def write_side_file(engine: Engine, name: str, text: str) -> None:
    """Write a summary, a config or a report."""
    files, path = engine.files_for(name)
    files.write(path, text)
