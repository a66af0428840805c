"""Adds answers to their file, and takes them back, so that no crash loses one.

A row is only ever added at the end or cut from the end. The rest of the file is never rewritten.
"""

import os
import re
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from io import FileIO
from pathlib import Path

from corrclust_spark.ask.file_form import SAVE_AS_CSV, FileForm
from corrclust_spark.ask.rows import WORDS, cells_of, column_names
from corrclust_spark.core.errors import InputError, RunError, printable, storage_error
from corrclust_spark.core.names import ANSWER
from corrclust_spark.core.objective.answers import Answer
from corrclust_spark.files.compression import codec_of
from corrclust_spark.files.filesystem import LocalFiles, is_hidden
from corrclust_spark.files.formulas import DELIMITERS
from corrclust_spark.files.source import TABLE_PREFIX, format_by_name
from corrclust_spark.files.text.encoding import detect_encoding

_WORKBOOKS = (".xls", ".xlsx", ".ods")


class NotSaved(RunError):
    """A change did not reach the disk, and the file's rows are as they were."""


@contextmanager
def _opening(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        remedy = "Check that its folder exists, and that you may write there."
        raise storage_error(f"Cannot write to {path}", error, remedy) from None


def _lock(file: FileIO, path: str) -> None:
    """Hold the file until it is closed. Where there are no locks, a write still sees a rival's."""
    if sys.platform != "win32":
        import fcntl

        with suppress(OSError):
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(
                    f"Another corrclust ask is adding answers to {path}.\n"
                    "Use its page, or finish it first, or name another file."
                ) from None


def _located(path: str) -> Path:
    """Find the file where the readers of tables look for it."""
    local = None if path.startswith(TABLE_PREFIX) else LocalFiles.path_of(path)
    if local is None or path.endswith("/") or (os.path.exists(local) and not os.path.isfile(local)):
        raise InputError(f"{path} is not a file on this machine. Name one, such as answers.csv.")
    return Path(local)


def check_name(path: str) -> None:
    """Refuse a name under which a CSV of answers would not be read back."""
    is_csv = format_by_name(path) in (None, *DELIMITERS) and not path.lower().endswith(_WORKBOOKS)
    if codec_of(path) or not is_csv:
        raise InputError(f"ask writes plain CSV, which {path} is not.\n{SAVE_AS_CSV}")
    if is_hidden(Path(path).name):
        raise InputError(f"Spark passes over names that start with _ or a dot. Rename {path}.")


def check(path: str) -> None:
    """Refuse a file to which answers cannot be added safely. It need not exist, and is not made."""
    place = _located(path)
    check_name(path)
    if not place.exists() and re.search("[*?[{]", place.name):
        raise InputError(f"The page adds to one file, and {path} is a glob. Name that file.")
    with _opening(path):
        if not place.exists():
            tempfile.TemporaryFile(dir=place.parent).close()
            return
        with FileIO(place, "r+") as file:
            _lock(file, path)
            FileForm.of(path, file.readall())


class AnswerFile:
    """A file of answers that is open and locked. A change is on disk, or raises `NotSaved`."""

    def __init__(self, path: str, file: FileIO, has_datasets: bool) -> None:
        self.path, self._file, self._has_datasets = path, file, has_datasets
        self._content = self._on_disk()
        form = FileForm.of(path, self._content)
        if form is None:
            names = column_names(has_datasets)
            encoding = detect_encoding(self._content, None)
            delimiter = DELIMITERS.get(format_by_name(path) or "", ",")
            form = FileForm(encoding, delimiter, "\n", tuple(names))
            self._become(self._content + form.line({name: name for name in names}))
        form.check_datasets(path, has_datasets)
        self._form = form

    def add(self, answer: Answer) -> None:
        """Put an answer on disk."""
        self._append(self._cells(answer))

    def take_back(self, answer: Answer) -> None:
        """Leave a pair with no answer: cut off its row, or else overrule that with an empty one.

        A row stays if it holds more than we would write, or if it overrules an earlier answer.
        """
        cells, form = self._cells(answer), self._form
        before = self._content.removesuffix(self._line(cells))
        is_last = before != self._content and not form.missing_newline(before)
        if is_last and not form.answers(before, cells):
            self._become(before)
        else:
            self._append(cells | {ANSWER: ""})

    def _cells(self, answer: Answer) -> dict[str, str]:
        return cells_of((answer.src, answer.dst), WORDS[answer.answer], self._has_datasets)

    def _line(self, cells: Mapping[str, str]) -> bytes:
        try:
            return self._form.line(cells)
        except UnicodeEncodeError as error:
            raise NotSaved(
                f"{self.path} is in the encoding {self._form.encoding}, which lacks the "
                f"{printable(error.object[error.start])} in this pair's ids.\n"
                "Finish, save the file as CSV in UTF-8, and start corrclust ask again."
            ) from None

    def _append(self, cells: Mapping[str, str]) -> None:
        self._become(self._content + self._form.missing_newline(self._content) + self._line(cells))

    def _on_disk(self) -> bytes:
        self._file.seek(0)
        return self._file.readall()

    def _become(self, content: bytes) -> None:
        """Lengthen or shorten the file to this content, and wait until the disk has it."""
        try:
            # A spreadsheet heeds no lock, and may save by putting a new file in this one's place.
            own = os.fstat(self._file.fileno())
            is_there = os.path.exists(self.path) and os.path.samestat(own, os.stat(self.path))
            if not is_there or self._on_disk() != self._content:
                raise NotSaved(
                    f"Another program has changed or moved {self.path}.\n"
                    "Finish, and start corrclust ask again to go on from what it holds now."
                )
            try:
                self._resize(content)
            except OSError:
                with suppress(OSError):
                    self._resize(self._content)
                raise
        except OSError as error:
            problem = f"Cannot write to {self.path}: {error.strerror or error}."
            raise NotSaved(f"{problem}\nCheck its disk, and try again.") from None
        self._content = content

    def _resize(self, content: bytes) -> None:
        if self._file.seek(0, os.SEEK_END) > len(content):
            self._file.truncate(len(content))
        while (size := self._file.seek(0, os.SEEK_END)) < len(content):
            self._file.write(content[size:])
        os.fsync(self._file.fileno())


@contextmanager
def opened(path: str, has_datasets: bool) -> Iterator[AnswerFile]:
    """Hold the file for the length of a block. A new one gets its header."""
    check(path)
    place = _located(path)
    with _opening(path):
        file = FileIO(place, "a+")
    with file:
        _lock(file, path)
        # A new file's name is on disk only once its folder is. Not every system can sync a folder.
        with suppress(OSError):
            folder = os.open(place.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)
        yield AnswerFile(str(place), file, has_datasets)
