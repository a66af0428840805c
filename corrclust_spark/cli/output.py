"""Where and how a command writes its result, and the small files beside it."""

import errno
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from posixpath import dirname, join
from typing import Any

from corrclust_spark.core.errors import InputError, check_read_back, storage_error
from corrclust_spark.core.options.declarations import Options, option, switch
from corrclust_spark.core.reporter import stage
from corrclust_spark.files.formulas import DELIMITERS
from corrclust_spark.files.inputs import Input, pipe_at, table_name
from corrclust_spark.files.publish import Publication
from corrclust_spark.files.source import format_named
from corrclust_spark.pipeline.engine import Counted, Engine


def _check_format(_: str, value: str) -> str:
    name = format_named(value)
    if name in ("snap", "pace", "mtx", "text", "noop", "console"):
        raise InputError(f"Labels cannot be written as {name}. Try parquet, orc, csv or jsonl.")
    return name


@dataclass(frozen=True, kw_only=True)
class WriteOptions(Options):
    """Where the labels and the summary go. The library returns them, and so has no such options."""

    output: str = option(
        "where the labels go; or table:NAME", default="", type=Path, metavar="FOLDER"
    )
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
        name = given.get("output_format", cls.output_format)
        if name.lower() in ("iceberg", "hudi") and table_name(given.get("output", "")) is None:
            raise InputError(
                f"A table in {name} cannot be moved into place. Use --output table:NAME."
            )
        if given.get("spreadsheet_safe") and name not in DELIMITERS:
            raise InputError("--spreadsheet-safe is for text output. Add --output-format csv.")
        return given


class FolderOutput:
    """The folder that the options name, as an `Output`."""

    def __init__(self, engine: Engine, options: WriteOptions) -> None:
        self.engine, self.options = engine, options
        place = engine.files_for(options.output)
        self.target = Publication(options.output, *place, options.output_format)

    @contextmanager
    def claimed(self, overwrite: bool) -> Iterator["FolderOutput"]:
        with self.target.claimed(overwrite):
            self.engine.check_output(self.target, self.options.output_format)
            yield self

    def is_awaited(self, previous: Input) -> bool:
        files, path = self.target.files, self.target.path
        if previous.table is not None or self.engine.files_for(previous.location)[1] != path:
            return False
        return not (files.exists(path) and files.children(path))

    def _write(self, own: Counted, folder: str, file_format: str) -> None:
        with stage("write"):
            url = self.target.files.url(folder)
            found = self.engine.write(own.table, url, file_format, self.options.spreadsheet_safe)
            check_read_back(f"The new result for {self.target.name}", own.rows, found)

    def publish(
        self,
        labels: Counted,
        summary: Callable[[], str],
        history: Mapping[str, Counted] | None = None,
    ) -> None:
        target, file_format = self.target, self.options.output_format
        if not (has_log := target.has_log()):
            self._write(labels, target.staging, file_format)
        for name, own in (history or {}).items():
            self._write(own, f"{target.staging}/{name}", "parquet")
        if has_log:
            target.commit_to_log(summary(), lambda: self._write(labels, target.path, file_format))
        else:
            target.commit(summary())


def claim_folder(engine: Engine, options: WriteOptions) -> AbstractContextManager[FolderOutput]:
    """Claim the output folder for this run."""
    return FolderOutput(engine, options).claimed(options.overwrite)


def check_side_file(engine: Engine, flag: str, name: str) -> None:
    """Refuse to write a summary, a config or a report over a folder, or where none can be."""
    files, path = engine.files_for(name)
    if files.is_folder(path):
        raise InputError(f"{flag} {name} is a folder. Name a file.")
    if not files.exists(path):
        trial = join(dirname(path), f".corrclust-{uuid.uuid4().hex}")
        try:
            files.write(trial, "")
            files.delete(trial)
        except OSError as error:
            raise storage_error(
                f"Cannot write {flag} {name}", error, "Name another file."
            ) from error


def write_side_file(
    engine: Engine, flag: str, name: str, text: str, published: str | None = None
) -> None:
    """Write a summary, a config or a report. A failure says if an output is `published` by now."""
    files, path = engine.files_for(name)
    try:
        files.write(path, text)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) and not pipe_at(name):
            with suppress(OSError):  # A scheduler would take a part of it for a sign of success.
                files.delete(path)
        done = f"The output {published} is complete and in place. " if published else ""
        remedy = f"{done}For {flag}, make room or name another file, and run again."
        raise storage_error(f"Cannot write {flag} {name}", error, remedy) from error
