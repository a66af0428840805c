"""Sorts the rows of a `Spool`, which may be on disk, by dealing them into bins."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import chain, starmap
from typing import Any

import numpy as np
from numpy.typing import NDArray

from corrclust_spark.arrays.scratch import (
    PASS_ROWS,
    Batch,
    EdgeBuffer,
    MemoryBudget,
    Spool,
    in_batches,
    joined,
)
from corrclust_spark.kernels.numbering import sort_into_bins
from corrclust_spark.kernels.pairs import merge_repeats, pack_unordered, sort_distinct, unpack_pairs
from corrclust_spark.kernels.threads import in_threads
from corrclust_spark.kernels.types import Ints, Longs

_SAMPLE = 256
_SCRAMBLE, _UNSCRAMBLE = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xF1DE83E19937733D)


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
        return joined(self.parts(number), self._spool.width)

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
    sample = joined(rows.scan(lambda own: (renumbered(own[0][::_SAMPLE].copy()) >> 32,)), 1)[0]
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


def without_repeats(edges: EdgeBuffer) -> Iterator[tuple[Ints, Ints]]:
    """Yield each pair once and in its own direction, in batches that fit the budget."""
    if not edges.on_disk:
        yield unpack_pairs(sort_distinct(edges.whole()[0]))
        return
    # An external sort. Scrambled, the pairs spread evenly over any range of values.
    parts = edges.rows // max(edges.room, PASS_ROWS // 8) + 1
    limits = np.array([part * 2**64 // parts - 2**63 for part in range(parts)], np.int64)

    def sort(batch: Batch) -> tuple[Longs, Batch]:
        run = sort_distinct(_times(batch[0], _SCRAMBLE))
        return np.append(np.searchsorted(run, limits), len(run)), (run,)

    runs = Bins(edges.budget, 1, parts).filled(edges.scan(sort))
    for part in range(parts):
        yield unpack_pairs(_times(sort_distinct(runs.whole(part)[0]), _UNSCRAMBLE))
    runs.close()


def _times(pairs: Longs, factor: np.uint64) -> Longs:
    return (pairs.view(np.uint64) * factor).view(np.int64)
