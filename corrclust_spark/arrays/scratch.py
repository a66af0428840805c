"""The pairs between passes: in memory while they fit the budget, else in a temporary file."""

from __future__ import annotations

import os
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from itertools import chain, starmap
from threading import Lock
from typing import IO, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from corrclust_spark.core.errors import InputError, storage_error
from corrclust_spark.core.progress import progress_bar
from corrclust_spark.kernels.numbering import sort_into_bins
from corrclust_spark.kernels.pairs import (
    merge_repeats,
    pack_pairs,
    pack_unordered,
    sort_distinct,
    unpack_pairs,
)
from corrclust_spark.kernels.threads import in_threads
from corrclust_spark.kernels.types import Ints, Longs

# Columns of one length, whose values take 8 bytes each.
Batch = tuple[NDArray[Any], ...]
Result = TypeVar("Result")

# A pair takes 8 bytes, and twice as much again while the repeats are sorted out.
BYTES_PER_PAIR = 24
# A row with a score or a weight takes so many, with all the copies that a search makes of it.
# One with none takes half as many.
BYTES_PER_ROW = 96
PASS_ROWS, _SAMPLE = 1 << 19, 256
_SCRAMBLE, _UNSCRAMBLE = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xF1DE83E19937733D)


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


def _joined(batches: Iterable[Batch], width: int) -> Batch:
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
        return _joined(map(self.read, range(len(self._batches))), self.width)

    def close(self) -> None:
        """Free the memory or the file."""
        self._batches.clear()
        if self._file is not None:
            self._file.close()


def in_memory(*columns: NDArray[Any]) -> Spool:
    """Make a spool of some columns, under no budget."""
    return Spool(MemoryBudget(), len(columns)).filled(in_batches(*columns))


class Bins:
    """Rows that are dealt into `count` bins, to be read bin by bin."""

    def __init__(self, budget: MemoryBudget, width: int, count: int) -> None:
        self.count, self.sizes = count, np.zeros(count, np.int64)
        self._spool, self._cuts = Spool(budget, width), list[Longs]()

    def sort(self, bins: NDArray[np.integer], *columns: NDArray[Any]) -> tuple[Longs, Batch]:
        """Prepare rows for `filled`, in any thread. Those of the bin `count` are left out."""
        order, cuts = sort_into_bins(bins, self.count)
        return cuts, tuple(own.take(order[: cuts[-1]]) for own in columns)

    def filled(self, batches: Iterable[tuple[Longs, Batch]]) -> Bins:
        """Add sorted batches, each after the places where its bins start and end."""
        for cuts, batch in batches:
            self._spool.add(*batch)
            self._cuts.append(cuts)
            self.sizes += np.diff(cuts)
        return self

    def parts(self, number: int) -> Iterator[Batch]:
        """Read the rows of a bin, as they were added."""
        for at, cuts in enumerate(self._cuts):
            start, end = cuts[number : number + 2].tolist()
            if start < end:
                yield self._spool.read(at, start, end)

    def whole(self, number: int) -> Batch:
        """Read the rows of a bin at once."""
        return _joined(self.parts(number), self._spool.width)

    def close(self) -> None:
        """Free the memory or the file."""
        self._spool.close()


def sorted_distinct(
    rows: Spool, vertices: int, merge: np.ufunc, number: Ints | None = None
) -> Spool:
    """Sort packed pairs, with the lesser end first and no loops, and `merge` the repeats' weights.

    Vertex v may be given the `number[v]` on the way.
    """
    bins = Bins(rows.budget, rows.width, rows.rows // (PASS_ROWS // 2) + 1)

    def renumbered(pairs: Longs) -> Longs:
        return pack_unordered(
            *(end if number is None else number.take(end) for end in unpack_pairs(pairs))
        )

    # Each bin takes a range of lesser ends, which a sample of the rows shows to be a fair share.
    sample = _joined(rows.scan(lambda own: (renumbered(own[0][::_SAMPLE].copy()) >> 32,)), 1)[0]
    limits = np.sort(sample)[len(sample) * np.arange(1, bins.count) // bins.count]
    bin_of = np.repeat(np.arange(bins.count, dtype=np.int32), np.diff([0, *limits, vertices]))

    def deal(batch: Batch) -> tuple[Longs, Batch]:
        one, other = unpack_pairs(pairs := renumbered(batch[0]))
        return bins.sort(np.where(one == other, bins.count, bin_of.take(one)), pairs, *batch[1:])

    def sort(at: int) -> Batch:
        pairs, *weights = bins.whole(at)
        return merge_repeats(pairs, weights[0], merge) if weights else (sort_distinct(pairs),)

    with closing(bins.filled(rows.scan(deal))):
        found = chain.from_iterable(
            starmap(in_batches, in_threads(sort, range(bins.count), rows.budget.threads))
        )
        return Spool(rows.budget, rows.width).filled(found)


class EdgeBuffer(Spool):
    """Pairs of vertex numbers."""

    def __init__(self, budget: MemoryBudget) -> None:
        super().__init__(budget, 1, BYTES_PER_PAIR)

    def append(self, first: Ints, second: Ints) -> None:
        """Add some pairs."""
        self.filled(in_batches(pack_pairs(first, second)))

    def __iter__(self) -> Iterator[tuple[Ints, Ints]]:
        return self.scan(lambda batch: unpack_pairs(batch[0]))

    def distinct(self) -> Iterator[tuple[Ints, Ints]]:
        """Yield each pair once, in batches that fit the budget."""
        if not self.on_disk:
            yield unpack_pairs(sort_distinct(self.whole()[0]))
            return
        # An external sort. Scrambled, the pairs spread evenly over any range of values.
        parts = self.rows // max(self.room, PASS_ROWS // 8) + 1
        limits = np.array([part * 2**64 // parts - 2**63 for part in range(parts)], np.int64)

        def sort(batch: Batch) -> tuple[Longs, Batch]:
            run = sort_distinct(_times(batch[0], _SCRAMBLE))
            return np.append(np.searchsorted(run, limits), len(run)), (run,)

        runs = Bins(self.budget, 1, parts).filled(self.scan(sort))
        for part in range(parts):
            yield unpack_pairs(_times(sort_distinct(runs.whole(part)[0]), _UNSCRAMBLE))
        runs.close()


def _times(pairs: Longs, factor: np.uint64) -> Longs:
    return (pairs.view(np.uint64) * factor).view(np.int64)
