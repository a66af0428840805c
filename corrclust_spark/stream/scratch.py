"""The pairs between passes: in memory while they fit the budget, else in a temporary file."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import IO

import numpy as np

from corrclust_spark.core.errors import InputError, storage_error
from corrclust_spark.core.progress import progress_bar
from corrclust_spark.kernels.pairs import pack_pairs, sort_distinct, unpack_pairs
from corrclust_spark.kernels.types import Ints, Longs

# A pair takes 8 bytes, and twice as much again while the repeats are sorted out.
BYTES_PER_PAIR = 24
_PASS_ROWS = 1 << 20
_SCRAMBLE, _UNSCRAMBLE = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xF1DE83E19937733D)


@dataclass
class MemoryBudget:
    """The memory budget in bytes, and the folder for what exceeds it.

    The files have no name, so they vanish with the process however it ends.
    """

    limit: int
    folder: str | None = None
    files: ExitStack = field(default_factory=ExitStack)

    def require(self, size: int, purpose: str, alternative: str) -> None:
        """Refuse a step that cannot be done in passes and does not fit."""
        if size > self.limit:
            raise InputError(
                f"{purpose} needs about {size / 2**20:,.0f} MiB, which is over the memory budget.\n"
                f"Raise it with --memory {(size >> 20) + 1}m (memory= in Python), or {alternative}."
            )


class EdgeBuffer:
    """Pairs of vertex numbers, appended and then read in any number of passes."""

    def __init__(self, budget: MemoryBudget, in_memory: bool = True) -> None:
        self.budget, self.rows = budget, 0
        self._max_rows_in_memory = budget.limit // BYTES_PER_PAIR if in_memory else 0
        self._chunks: list[Longs] = []
        self._file: IO[bytes] | None = None

    @property
    def on_disk(self) -> bool:
        """Whether reading it is a pass over a file."""
        return self._file is not None

    def append(self, first: Ints, second: Ints) -> None:
        """Add some pairs."""
        self._add(pack_pairs(first, second))

    def close(self) -> None:
        """Free the memory or the file."""
        self._chunks.clear()
        if self._file is not None:
            self._file.close()

    def __iter__(self) -> Iterator[tuple[Ints, Ints]]:
        return map(unpack_pairs, self._batches())

    def distinct(self) -> Iterator[tuple[Ints, Ints]]:
        """Yield each pair once, in batches that fit the budget."""
        if not self.on_disk:
            yield unpack_pairs(
                sort_distinct(np.concatenate([np.zeros(0, np.int64), *self._chunks]))
            )
            return
        # An external sort. Scrambled, the pairs spread evenly over any range of values.
        parts = self.rows // max(self._max_rows_in_memory, _PASS_ROWS // 16) + 1
        limits = np.array([part * 2**64 // parts - 2**63 for part in range(parts)], np.int64)
        runs, cuts = EdgeBuffer(self.budget, in_memory=False), []
        for batch in self._batches():
            run = sort_distinct((batch.view(np.uint64) * _SCRAMBLE).view(np.int64))
            cuts.append(runs.rows + np.append(np.searchsorted(run, limits), len(run)))
            runs._add(run)
        for part in range(parts):
            merged = sort_distinct(
                np.concatenate([runs._read(*cut[part : part + 2]) for cut in cuts])
            )
            yield unpack_pairs((merged.view(np.uint64) * _UNSCRAMBLE).view(np.int64))
        runs.close()

    def _add(self, pairs: Longs) -> None:
        self.rows += len(pairs)
        self._chunks.append(pairs)
        if self.rows <= self._max_rows_in_memory:
            return
        folder = self.budget.folder or tempfile.gettempdir()
        try:
            if self._file is None:
                os.makedirs(folder, exist_ok=True)
                file = tempfile.TemporaryFile(prefix="corrclust-", dir=folder)  # noqa: SIM115
                self._file = self.budget.files.enter_context(file)
            while self._chunks:
                self._file.write(self._chunks.pop().data)
            self._file.flush()
        except OSError as error:
            raise storage_error(
                f"The pairs exceed the memory budget, and {folder} cannot take them",
                error,
                "Raise --memory, or name a folder with 16 bytes a pair free in --checkpoint-dir.",
            ) from error

    def _read(self, start: int, end: int) -> Longs:
        assert self._file is not None
        self._file.seek(8 * int(start))
        return np.frombuffer(self._file.read(8 * int(end - start)), np.int64)

    def _batches(self) -> Iterator[Longs]:
        for chunk in self._chunks:
            yield from (chunk[at : at + _PASS_ROWS] for at in range(0, len(chunk), _PASS_ROWS))
        if self.on_disk:
            with progress_bar("passing over the pairs", 8 * self.rows) as advance:
                for start in range(0, self.rows, _PASS_ROWS):
                    yield self._read(start, min(start + _PASS_ROWS, self.rows))
                    advance(8 * _PASS_ROWS)
