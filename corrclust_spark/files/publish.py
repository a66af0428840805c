"""Replaces an output folder so that a whole result, old or new, survives any failure.

A run writes into `new` inside a hidden work folder beside the output. A local disk then swaps the
two in one step. Elsewhere it takes two renames, and notes in the work folder let this run's
clean-up, or the next run, finish them. Where a folder moves file by file, the files that tell a
reader "this is whole" leave first and arrive last.
"""

from __future__ import annotations

import os
import re
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from posixpath import basename, dirname, join

from corrclust_spark.core.errors import InputError, RunError, storage_error
from corrclust_spark.core.progress import log
from corrclust_spark.files.filesystem import Files, LocalFiles, head, is_root
from corrclust_spark.files.source import SUMMARY_FILE

_RUNNING, _READY, _VACATED = "running", "ready", "vacated"
_MARKERS = (SUMMARY_FILE, "_SUCCESS")
_OUR_FILES = re.compile(
    r"\.?(part-.*|_SUCCESS.*|_summary\.json.*|_delta_log|_(started|committed)_.*)"
)


def is_within(path: str, folder: str) -> bool:
    """Tell whether a path is this folder or lies below it."""
    return f"{path}/".startswith(f"{folder.rstrip('/')}/")


class Publication:
    """One run's claim on an output folder. Within `claimed`, write to `staging` and `commit`."""

    def __init__(self, name: str, files: Files, path: str) -> None:
        if is_root(path):
            raise InputError(f"{name} has no parent folder to work in. Name a folder inside it.")
        self.name, self.files, self.path = name, files, path
        self._prefix = f".{basename(path)}.corrclust-"
        self._work = join(dirname(path), f"{self._prefix}{uuid.uuid4().hex}")
        self._overwrite = False
        self.staging, self.probe = f"{self._work}/new", f"{self._work}/probe"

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
        except BaseException:
            try:
                self.close()
            except OSError as error:  # It must not hide the failure that came first.
                log.warning(
                    f"The next run must tidy up {self._work}, as this one failed to: {error}"
                )
            raise
        self.close()

    def open(self, overwrite: bool) -> None:
        """Settle what earlier runs left, check that the output may be written, and claim it."""
        self._overwrite = overwrite
        parent = dirname(self.path)
        if self.files.is_folder(parent):
            for name, _ in self.files.children(parent):
                if re.fullmatch(re.escape(self._prefix) + "[0-9a-f]{32}", name):
                    self._recover(join(parent, name))
        self._check_replaceable()
        try:
            self.files.write(f"{self._work}/{_RUNNING}", "")
        except OSError as error:
            remedy = f"The job needs to create folders in {parent}. Or choose another --output."
            raise storage_error(f"Cannot write beside {self.name}", error, remedy) from error

    def refuse_existing(self, overwrite: bool) -> None:
        """Stop on a whole earlier output that may not be replaced. Changes nothing."""
        if not overwrite and self.files.exists(f"{self.path}/{SUMMARY_FILE}"):
            self._check_replaceable()

    def commit(self, summary: str) -> None:
        """Put the staged rows and their summary in the output's place."""
        files = self.files
        files.write(f"{self.staging}/{SUMMARY_FILE}", summary)
        if not files.exists(f"{self._work}/{_RUNNING}"):
            raise RunError(f"A later run took over {self.name}, so this one publishes nothing.")
        self._check_replaceable()
        if files.exists(self.path) and files.exchange(self.staging, self.path):
            return
        self._hold_markers(self.staging, self.staging)
        files.write(f"{self._work}/{_READY}", "")
        if files.exists(self.path):
            self._hold_markers(self.path, f"{self._work}/old")
            files.rename(self.path, f"{self._work}/old")
        files.write(f"{self._work}/{_VACATED}", "")
        self._move_in(self.staging)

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
        summary = head(files, f"{path}/{SUMMARY_FILE}", 4096) if SUMMARY_FILE in names else b""
        if foreign or b'"format_version"' not in summary:
            raise InputError(
                f"{self.name} holds files that this job did not write, such as "
                f"{(foreign or names)[0]}.\nEven --overwrite leaves those alone. Choose another "
                "--output, or move them away."
            )
        if not self._overwrite:
            raise InputError(f"{self.name} exists. Replace it with --overwrite, or choose another.")

    def _recover(self, work: str) -> None:
        """Finish a swap that had begun, or else put the old result back. Then delete the work."""
        files, new, old, vacated = self.files, f"{work}/new", f"{work}/old", f"{work}/{_VACATED}"
        files.delete(f"{work}/{_RUNNING}")
        if files.exists(f"{work}/{_READY}"):
            try:
                if files.exists(old) and not files.exists(vacated):
                    self._finish_moving_out(old)
                    files.write(vacated, "")
                self._move_in(new if files.exists(vacated) else old)
            except OSError:
                # Once a part of the new result is in place, only the rest of it may follow.
                if files.exists(vacated) and (files.exists(self.path) or not files.exists(old)):
                    raise
                files.delete(vacated)
                self._move_in(old)
        files.delete(f"{work}/{_READY}")
        files.delete(work)

    def _finish_moving_out(self, shelf: str) -> None:
        """Move the old files that an object store, which renames file by file, has left behind."""
        files = self.files
        for name, _ in files.children(self.path) if files.exists(self.path) else []:
            if _OUR_FILES.fullmatch(name):
                self._merge(f"{self.path}/{name}", f"{shelf}/{name}")
        if files.exists(self.path) and not files.children(self.path):
            files.delete(self.path)

    def _hold_markers(self, folder: str, shelf: str) -> None:
        """Keep a folder's markers beside `shelf`, unless the folder will move in one step."""
        for name in () if self.files.has_atomic_rename else reversed(_MARKERS):
            if self.files.exists(f"{folder}/{name}"):
                self.files.rename(f"{folder}/{name}", f"{shelf}.{name}")

    def _move_in(self, shelf: str) -> None:
        """Move what is left of a result to the output's place, and then its held markers."""
        held = [(f"{shelf}.{name}", f"{self.path}/{name}") for name in _MARKERS]
        for source, target in [(shelf, self.path), *held]:
            if self.files.exists(source):
                self._merge(source, target)

    def _merge(self, source: str, target: str) -> None:
        """Move a file or folder to where an earlier try may have left a part of it."""
        files = self.files
        if files.is_folder(source) and files.exists(target):
            names = [name for name, _ in files.children(source)]
            for name in sorted(names, key=lambda name: (name in _MARKERS, name == _MARKERS[-1])):
                self._merge(f"{source}/{name}", f"{target}/{name}")
            files.delete(source)
            return
        if files.exists(target):
            files.delete(target)
        files.rename(source, target)
