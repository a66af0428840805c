"""Replaces an output folder so that a whole result, old or new, survives any failure.

A run writes into `new` inside a hidden work folder beside the output. A local disk then swaps the
two in one step. Elsewhere it takes two renames, and markers in the work folder let this run's
clean-up, or the next run, finish them.
"""

from __future__ import annotations

import os
import re
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from posixpath import basename, dirname

from corrclust_spark.core.errors import InputError
from corrclust_spark.files.filesystem import Files, LocalFiles
from corrclust_spark.files.source import SUMMARY_FILE

_RUNNING, _READY, _VACATED = "running", "ready", "vacated"
_OUR_FILES = re.compile(
    r"\.?(part-.*|_SUCCESS.*|_summary\.json.*|_delta_log|_(started|committed)_.*)"
)


def is_within(path: str, folder: str) -> bool:
    """Tell whether a path is this folder or lies below it."""
    return f"{path}/".startswith(f"{folder.rstrip('/')}/")


class Publication:
    """One run's claim on an output folder. Within `claimed`, write to `staging` and `commit`."""

    def __init__(self, name: str, files: Files, path: str) -> None:
        self.name, self.files, self.path = name, files, path
        self._prefix = f".{basename(path)}.corrclust-"
        self._work = f"{dirname(path)}/{self._prefix}{uuid.uuid4().hex}"
        self._overwrite = False
        self.staging = f"{self._work}/new"

    def refuse_overlap(self, what: str, paths: Iterable[str]) -> None:
        """Stop if replacing the output would touch these paths, or add to them."""
        for path in paths:
            if is_within(path, self.path) or is_within(self.path, path):
                raise InputError(
                    f"The output {self.name} overlaps {what}, {path}.\nChoose another --output."
                )

    @contextmanager
    def claimed(self, overwrite: bool, inputs: Iterable[str]) -> Iterator[Publication]:
        """Open the output, unless it overlaps the paths of the inputs, and always close it."""
        self.refuse_overlap("an input", inputs)
        self.open(overwrite)
        try:
            yield self
        finally:
            self.close()

    def open(self, overwrite: bool) -> None:
        """Settle what earlier runs left, check that the output may be written, and claim it."""
        self._overwrite = overwrite
        parent = dirname(self.path)
        if self.files.is_folder(parent):
            for name, _ in self.files.children(parent):
                if re.fullmatch(re.escape(self._prefix) + "[0-9a-f]{32}", name):
                    self._recover(f"{parent}/{name}")
        self._check_replaceable()
        try:
            self.files.write(f"{self._work}/{_RUNNING}", "")
        except OSError as error:
            raise InputError(
                f"Cannot write beside {self.name}: {error.strerror}.\n"
                f"The job needs to create folders in {parent}. Choose another --output."
            ) from error

    def refuse_existing(self, overwrite: bool) -> None:
        """Stop on a whole earlier output that may not be replaced. Changes nothing."""
        if not overwrite and self.files.exists(f"{self.path}/{SUMMARY_FILE}"):
            self._check_replaceable()

    def commit(self, summary: str) -> None:
        """Put the staged rows and their summary in the output's place."""
        files = self.files
        files.write(f"{self.staging}/{SUMMARY_FILE}", summary)
        if not files.exists(f"{self._work}/{_RUNNING}"):
            raise RuntimeError(f"A later run took over {self.name}, so this one publishes nothing.")
        self._check_replaceable()
        if files.exists(self.path) and files.exchange(self.staging, self.path):
            return
        files.write(f"{self._work}/{_READY}", "")
        if files.exists(self.path):
            files.rename(self.path, f"{self._work}/old")
        files.write(f"{self._work}/{_VACATED}", "")
        files.rename(self.staging, self.path)

    def close(self) -> None:
        """Remove the work folder, after success or failure."""
        self._recover(self._work)

    def _check_replaceable(self) -> None:
        """Refuse an output that is not ours, or that exists and may not be overwritten."""
        files, path = self.files, self.path
        if not files.exists(path):
            return
        if not files.is_folder(path):
            raise InputError(f"{self.name} is a file, and the output is a folder. Choose another.")
        if isinstance(files, LocalFiles) and (
            os.path.ismount(path) or is_within(os.getcwd(), path)
        ):
            raise InputError(
                f"{self.name} is a mount point or the working folder, so it cannot be replaced.\n"
                "Name a folder inside it."
            )
        names = [name for name, _ in files.children(path)]
        if not names:
            return
        foreign = [name for name in names if not _OUR_FILES.fullmatch(name)]
        summary = files.head(f"{path}/{SUMMARY_FILE}", 4096) if SUMMARY_FILE in names else b""
        if foreign or b'"format_version"' not in summary:
            raise InputError(
                f"{self.name} holds files that this job did not write, such as "
                f"{(foreign or names)[0]}.\nEven --overwrite leaves those alone. Choose another "
                "--output, or move them away."
            )
        if not self._overwrite:
            raise InputError(f"{self.name} exists. Replace it with --overwrite, or choose another.")

    def _recover(self, work: str) -> None:
        """Finish a swap that had begun, then delete the work folder."""
        files, new, old = self.files, f"{work}/new", f"{work}/old"
        files.delete(f"{work}/{_RUNNING}")
        if files.exists(f"{work}/{_READY}") and files.exists(new):
            if files.exists(old) and not files.exists(f"{work}/{_VACATED}"):
                # An object store renames file by file, and may have left some of the old ones.
                for name, _ in files.children(self.path) if files.exists(self.path) else []:
                    if _OUR_FILES.fullmatch(name):
                        files.delete(f"{self.path}/{name}")
                files.write(f"{work}/{_VACATED}", "")
            if files.exists(f"{work}/{_VACATED}"):
                self._move_in(new, old)
        files.delete(f"{work}/{_READY}")
        files.delete(work)

    def _move_in(self, new: str, old: str) -> None:
        """Move the new result to the output's place, or the old one back if that fails."""
        files = self.files
        if files.exists(self.path):
            for name, _ in files.children(new):
                files.delete(f"{self.path}/{name}")
                files.rename(f"{new}/{name}", f"{self.path}/{name}")
            return
        try:
            files.rename(new, self.path)
        except OSError:
            if files.exists(self.path) or not files.exists(old):
                raise
            files.rename(old, self.path)
