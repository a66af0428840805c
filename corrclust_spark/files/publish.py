"""Replaces an output folder so that a whole result survives any failure, and any other run.

Each run has a hidden work folder beside the output:

    running    the claim. A run makes its own, and only then ends those of others.
    new        the result, until it moves into place
    aside      the old result, once it has moved out
    vacated    the note that `aside` has all of the old result, and that only `new` may move in
    version-N  beside a Delta table, whose rows do not move: as `vacated`, once its log is past N

To settle a work folder is to move `new` in if it is `vacated`, else `aside`, and then to delete the
rest. A run settles its own at its end, and those of others at its start. Nothing is ever deleted at
the output's path. A run may stall after any check, so its next step must be harmless by itself:

- Where a folder is renamed in one step, a later run first moves the whole work folder into its own.
  Each swap or rename names the work folder, and so fails from then on.
- Elsewhere files move one by one; the markers, which say "this is whole", leave first and arrive
  last. Its owner renames `running` to `vacated`, or else another run deletes it, so all agree on
  what moves in. A stalled run can still move one file aside. That is why an `aside` that is not
  `vacated` is only ever emptied into the output, also by each run that is about to publish.
"""

from __future__ import annotations

import re
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from posixpath import basename, dirname, join

from corrclust_spark.core.errors import InputError, storage_error
from corrclust_spark.core.names import HISTORY_TABLES
from corrclust_spark.files.access import keep_access
from corrclust_spark.files.claim import Claim
from corrclust_spark.files.filesystem import Files, is_root
from corrclust_spark.files.replaceable import check_replaceable
from corrclust_spark.files.source import SUMMARY_FILE
from corrclust_spark.files.table_logs import DELTA_LOG, delta_version, is_delta

_RUNNING, _NEW, _ASIDE, _VACATED = "running", "new", "aside", "vacated"
_VERSION = "version-"
# Releases up to 0.3.0 set the old result aside under another name, which counts only with a note.
_OLD, _READY = "old", "ready"
_MARKERS = (SUMMARY_FILE, "_SUCCESS")
_LAST_TO_FIRST = (*reversed(_MARKERS), DELTA_LOG)


class Publication(Claim):
    """One run's claim on an output folder. Within `claimed`, write to `staging`, and commit."""

    def __init__(self, name: str, files: Files, path: str, file_format: str = "parquet") -> None:
        if is_root(path):
            raise InputError(f"{name} has no parent folder to work in. Name a folder inside it.")
        self.name, self.files, self.path = name, files, path
        self._prefix = f".{basename(path)}.corrclust-"
        self._work = join(dirname(path), f"{self._prefix}{uuid.uuid4().hex}")
        self._overwrite, self._as_delta = False, is_delta(file_format)
        self.staging, self.probe = f"{self._work}/{_NEW}", f"{self._work}/probe"

    def refuse_existing(self, overwrite: bool) -> None:
        """Stop on a whole earlier output that may not be replaced. Changes nothing."""
        if not overwrite and self._has_result():
            self._check_replaceable()

    def open(self, overwrite: bool) -> None:
        files, parent, self._overwrite = self.files, dirname(self.path), overwrite
        self.refuse_existing(overwrite)  # A run that will be refused must not stop another.
        try:
            files.write(f"{self._work}/{_RUNNING}", "")
        except OSError as error:
            remedy = f"The job needs to create folders in {parent}. Or choose another --output."
            raise storage_error(f"Cannot write beside {self.name}", error, remedy) from error
        self._was_made = True
        earlier = self._others(parent)
        self.confirm()
        for work in earlier:
            if files.has_atomic_rename:
                with self._unless_gone(work):
                    files.rename(work, f"{self._work}/{basename(work)}")
        for work in self._others(self._work) if files.has_atomic_rename else earlier:
            self._settle(work)
        self._check_replaceable()
        if files.has_atomic_rename and files.is_folder(self.path):
            files.copy_access(self.path, self._work)  # No one else may read it as it is written.

    def has_log(self) -> bool:
        """Tell whether the rows go into a Delta table, and so not to `staging`."""
        self.confirm()
        return self._as_delta and self.files.exists(f"{self.path}/{DELTA_LOG}")

    def commit_to_log(self, summary: str, write_rows: Callable[[], None]) -> None:
        """Let a function commit the rows. The summary and what is in `staging` follow them."""
        files, aside = self.files, f"{self._work}/{_ASIDE}"
        files.write(f"{self.staging}/{SUMMARY_FILE}", summary)
        keep_access(self.name, files, self.path, self.staging)
        files.make_folder(aside)
        self.confirm()
        self._check_replaceable()
        for name in (SUMMARY_FILE, *HISTORY_TABLES):
            if files.exists(f"{self.path}/{name}"):
                self._set_aside(name, name in HISTORY_TABLES)
        files.write(f"{self._work}/{_VERSION}{delta_version(files, self.path)}", "")
        self.confirm()
        write_rows()
        files.rename(f"{self._work}/{_RUNNING}", f"{self._work}/{_VACATED}")
        self._move_in(self.staging)

    def commit(self, summary: str) -> None:
        """Make the output of what is in `staging`, and its summary."""
        files = self.files
        files.write(f"{self.staging}/{SUMMARY_FILE}", summary)
        keep_access(self.name, files, self.path, self.staging)
        # Any write makes the work folder anew if it was taken, so none may follow this check.
        self.confirm()
        self._check_replaceable()
        if not files.has_atomic_rename:
            self._replace_file_by_file()
        elif not files.exists(self.path):
            files.rename(self.staging, self.path)
        elif not files.exchange(self.staging, self.path):
            files.rename(self.path, f"{self._work}/{_ASIDE}")
            files.rename(self.staging, self.path)

    def close(self) -> None:
        with suppress(InputError):  # There is no such bucket, and so nothing to settle.
            self._settle(self._work)

    def _stands(self) -> bool:
        return any(self.files.exists(f"{self._work}/{note}") for note in (_RUNNING, _VACATED))

    def _has_result(self) -> bool:
        return self.files.exists(f"{self.path}/{SUMMARY_FILE}")

    def _check_replaceable(self) -> None:
        check_replaceable(self.name, self.files, self.path, self._overwrite, self._as_delta)

    def _others(self, folder: str) -> list[str]:
        """List the work folders of other runs to this output."""
        pattern = re.escape(self._prefix) + "[0-9a-f]{32}"
        found = [join(folder, name) for name in self._names(folder) if re.fullmatch(pattern, name)]
        return [work for work in found if work != self._work]

    def _names(self, folder: str) -> dict[str, bool]:
        """List what a folder holds, if it is there, with any Delta log and the markers last.

        Each name has whether it is a folder. Asked by name, some stores call an empty one a file.
        """
        try:
            entries = self.files.children(folder)
        except FileNotFoundError:
            return {}
        return dict(sorted(entries, key=lambda own: [own[0] == last for last in _LAST_TO_FIRST]))

    @contextmanager
    def _unless_gone(self, path: str) -> Iterator[None]:
        """Let a step fail if another run has dealt with its path."""
        try:
            yield
        except OSError:
            if self.files.exists(path):
                raise

    def _set_aside(self, name: str, is_folder: bool) -> None:
        source, target = f"{self.path}/{name}", f"{self._work}/{_ASIDE}/{name}"
        if is_folder and not self.files.has_atomic_rename:
            self._move(source, target, is_folder)
        else:
            self.files.rename(source, target)

    def _replace_file_by_file(self) -> None:
        files, aside = self.files, f"{self._work}/{_ASIDE}"
        files.make_folder(aside)
        # Each pass also takes what a stalled run snatched from the one before.
        for only_markers in (True, False, False):
            for work in self._others(dirname(self.path)):
                if not any(files.exists(f"{work}/{note}") for note in (_RUNNING, _VACATED)):
                    self._move_in(f"{work}/{_ASIDE}")
            for name, is_folder in reversed(self._names(self.path).items()):
                if name in _MARKERS or not only_markers:
                    self.confirm()
                    with self._unless_gone(f"{self.path}/{name}"):
                        self._set_aside(name, is_folder)
        files.rename(f"{self._work}/{_RUNNING}", f"{self._work}/{_VACATED}")
        self._move_in(self.staging)
        self.confirm()

    def _settle(self, work: str) -> None:
        files = self.files
        with self._unless_gone(work):
            files.delete(f"{work}/{_RUNNING}")
            versions = [name for name in self._names(work) if name.startswith(_VERSION)]
            if files.exists(f"{work}/{_VACATED}") or any(map(self._is_past, versions)):
                self._move_in(f"{work}/{_NEW}")
                files.delete(f"{work}/{_ASIDE}")
                if self._has_result():
                    files.delete(f"{work}/{_READY}")
            if files.exists(f"{work}/{_READY}"):
                self._move_in(f"{work}/{_OLD}")
            self._move_in(f"{work}/{_ASIDE}")
            for taken in self._others(work):
                self._settle(taken)
            # The notes go first, so that nothing half deleted is moved in.
            for name in (_READY, *versions, _VACATED, *self._names(work)):
                if name != _ASIDE:
                    files.delete(f"{work}/{name}")
            files.delete_if_empty(work)

    def _is_past(self, note: str) -> bool:
        has_log = self.files.exists(f"{self.path}/{DELTA_LOG}")
        return has_log and delta_version(self.files, self.path) > int(note.removeprefix(_VERSION))

    def _move_in(self, shelf: str) -> None:
        """Move what is left of a result to the output's place, unless a whole one is there."""
        files = self.files
        if files.is_folder(shelf):
            if files.has_atomic_rename and self._has_result():
                files.rename(shelf, f"{shelf}-spent")  # Half deleted, it would pass for a result.
            else:
                self._move(shelf, self.path, True)
        for name in _MARKERS:  # Releases up to 0.3.0 keep these beside the folder.
            if files.exists(f"{shelf}.{name}"):
                self._move(f"{shelf}.{name}", f"{self.path}/{name}", False)

    def _move(self, source: str, target: str, is_folder: bool) -> None:
        """Move a file or folder, of which an earlier try or another run may have moved a part."""
        files = self.files
        if is_folder and (not files.has_atomic_rename or files.exists(target)):
            for name, holds_more in self._names(source).items():
                self._move(f"{source}/{name}", f"{target}/{name}", holds_more)
            files.delete_if_empty(source)
        elif files.exists(target):  # An object store has copied it, but not yet deleted it.
            files.delete(source)
        else:
            # Only a file gets a folder: some stores still list one that has been deleted.
            files.make_folder(dirname(target))
            with self._unless_gone(source):
                files.rename(source, target)
