"""The pairs between passes: in memory while they fit the budget, else in a temporary file."""

from __future__ import annotations

import os
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from threading import Lock
from typing import IO, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from corrclust_spark.core.errors import InputError, storage_error
from corrclust_spark.core.progress import progress_bar
from corrclust_spark.kernels.pairs import (
    pack_pairs,
    unpack_pairs,
)
from corrclust_spark.kernels.threads import in_threads
from corrclust_spark.kernels.types import Ints

# Columns of one length, whose values take 8 bytes each.
Batch = tuple[NDArray[Any], ...]
Result = TypeVar("Result")

# A pair takes 8 bytes, and twice as much again while the repeats are sorted out.
BYTES_PER_PAIR = 24
# A row with a score or a weight takes so many, with all the copies that a search makes of it.
# One with none takes half as many.
BYTES_PER_ROW = 96
PASS_ROWS = 1 << 19


@dataclass
class MemoryBudget:
    """The memory budget in bytes, and the folder for what exceeds it.

    The files have no name, so they vanish with the process however it ends. Once the rows of a
    search have outgrown it, it `is_spent`, and all that is made of them waits in files too.
    """

    limit: int = sys.maxsize
    folder: str | None = None
    files: ExitStack = field(default_factory=ExitStack)
    is_spent: bool = False

    @property
    def threads(self) -> int:
        """How many threads may work on batches, of which each holds a few."""
        return self.limit // (2 * PASS_ROWS * BYTES_PER_ROW)

    def require(self, size: int, purpose: str, alternative: str) -> None:
        """Refuse a step that cannot be done in passes and does not fit."""
        if size > self.limit:
            raise InputError(
                f"{purpose} needs about {size / 2**20:,.0f} MiB, which is over the memory budget.\n"
                f"Raise it with --memory {(size >> 20) + 1}m (memory= in Python), or {alternative}."
            )


def in_batches(*columns: NDArray[Any]) -> Iterator[Batch]:
    """Cut some columns into batches of at most `PASS_ROWS`."""
    for at in range(0, len(columns[0]), PASS_ROWS):
        yield tuple(column[at : at + PASS_ROWS] for column in columns)


def joined(batches: Iterable[Batch], width: int) -> Batch:
    """Lay batches of so many columns end to end."""
    every = list(batches) or [(np.zeros(0, np.int64),) * width]
    return tuple(map(np.concatenate, zip(*every, strict=True)))


class Spool:
    """Batches of `width` columns, which one thread adds and any then read, in any number of passes.

    They move to a file once the budget has no `row_bytes` for each row: by default, what a
    search needs.
    """

    def __init__(self, budget: MemoryBudget, width: int, row_bytes: int = 0) -> None:
        self.budget, self.width = budget, width
        self.row_bytes = row_bytes or BYTES_PER_ROW * width // 2
        self.room = budget.limit // self.row_bytes
        self._batches: list[Batch] = []
        self._starts = [0]
        self._file: IO[bytes] | None = None
        self._lock = Lock()

    @property
    def rows(self) -> int:
        """How many were added."""
        return self._starts[-1]

    @property
    def on_disk(self) -> bool:
        """Whether reading it is a pass over a file."""
        return self._file is not None

    def add(self, *columns: NDArray[Any]) -> None:
        """Add a batch."""
        self._starts.append(self.rows + len(columns[0]))
        self._batches.append(columns)
        if self.rows <= self.room and not self.budget.is_spent:
            return
        self.budget.is_spent |= self.width > 1
        folder, unwritten = self.budget.folder or tempfile.gettempdir(), [-1]
        try:
            if self._file is None:
                os.makedirs(folder, exist_ok=True)
                file = tempfile.TemporaryFile(prefix="corrclust-", dir=folder)  # noqa: SIM115
                self._file = self.budget.files.enter_context(file)
                unwritten = list(range(len(self._batches)))
            self._file.seek(0, os.SEEK_END)
            for number in unwritten:
                self._file.writelines(own.data for own in self._batches[number])
                # Empty columns keep the types.
                self._batches[number] = tuple(own[:0].copy() for own in self._batches[number])
            self._file.flush()
        except OSError as error:
            raise storage_error(
                f"The pairs exceed the memory budget, and {folder} cannot take them",
                error,
                "Raise --memory, or name a folder with 16 bytes a pair free in --checkpoint-dir. "
                "Refinement needs 100.",
            ) from error

    def filled(self, batches: Iterable[Batch]) -> Spool:
        """Add these batches, and return itself."""
        for batch in batches:
            self.add(*batch)
        return self

    def read(self, number: int, start: int = 0, end: int | None = None) -> Batch:
        """Read a batch, or some of its rows."""
        if self._file is None:
            return tuple(own[start:end] for own in self._batches[number])
        first, last = self._starts[number : number + 2]
        columns, end = [], last - first if end is None else end
        for at, own in enumerate(self._batches[number]):
            with self._lock:
                self._file.seek(8 * (self.width * first + at * (last - first) + start))
                columns.append(np.frombuffer(self._file.read(8 * (end - start)), own.dtype))
        return tuple(columns)

    def scan(self, work: Callable[[Batch], Result]) -> Iterator[Result]:
        """Pass over the batches in threads."""
        numbers, threads = range(len(self._batches)), self.budget.threads
        results = in_threads(lambda number: work(self.read(number)), numbers, threads)
        if not self.on_disk:
            yield from results
            return
        with progress_bar("passing over the pairs", len(self._batches)) as advance:
            for result in results:
                yield result
                advance(1)

    def whole(self) -> Batch:
        """Read all rows at once."""
        return joined(map(self.read, range(len(self._batches))), self.width)

    def close(self) -> None:
        """Free the memory or the file."""
        self._batches.clear()
        if self._file is not None:
            self._file.close()


def in_memory(*columns: NDArray[Any]) -> Spool:
    """Make a spool of some columns, under no budget."""
    return Spool(MemoryBudget(), len(columns)).filled(in_batches(*columns))


class EdgeBuffer(Spool):
    """Pairs of vertex numbers."""

    def __init__(self, budget: MemoryBudget) -> None:
        super().__init__(budget, 1, BYTES_PER_PAIR)

    def append(self, first: Ints, second: Ints) -> None:
        """Add some pairs."""
        self.filled(in_batches(pack_pairs(first, second)))

    def __iter__(self) -> Iterator[tuple[Ints, Ints]]:
        return self.scan(lambda batch: unpack_pairs(batch[0]))
