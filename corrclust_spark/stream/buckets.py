"""Buckets in passes over their rows: as stars for r-Pivot, and as all their pairs for the rest."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from corrclust_spark.kernels.pairs import pack_pairs, unpack_pairs
from corrclust_spark.kernels.types import Bools, Ints, Longs
from corrclust_spark.stream.scratch import BYTES_PER_PAIR, EdgeBuffer

Batches = Iterable[tuple[Ints, Ints]]
# However small the budget, so many rows are sorted at once.
_LEAST_ROWS = 1 << 20


@dataclass(frozen=True)
class BucketRows:
    """`rows` holds each (bucket, vertex) once. Bucket b has `sizes[b]` vertices, two or more."""

    rows: EdgeBuffer
    sizes: Longs

    def stars(
        self, place: Ints, order: Ints, among: Bools, pass_over: Callable[[EdgeBuffer], Batches]
    ) -> Iterator[tuple[Ints, Ints]]:
        """Link each bucket's lowest-ranked vertex `among` some to all its others, in two passes."""
        lowest = np.full(len(self.sizes), len(place), np.int32)
        for bucket, vertex in pass_over(self.rows):
            kept = np.flatnonzero(among[vertex])
            np.minimum.at(lowest, bucket[kept], place[vertex[kept]])
        centres = np.append(order, np.int32(-1))[lowest]
        for bucket, vertex in pass_over(self.rows):
            centre = centres[bucket]
            kept = np.flatnonzero((centre >= 0) & (centre != vertex))
            yield centre[kept], vertex[kept]

    def distinct_pairs(self) -> Iterator[tuple[Ints, Ints]]:
        """List each pair of vertices that share a bucket, once."""
        every = EdgeBuffer(self.rows.budget)
        for first, second in self._pairs():
            every.append(first, second)
        yield from every.distinct()
        every.close()

    def _pairs(self) -> Iterator[tuple[Ints, Ints]]:
        """List each bucket's pairs, the lesser number first. A run of buckets takes a pass."""
        at_once = max(self.rows.budget.limit // (2 * BYTES_PER_PAIR), _LEAST_ROWS)
        run_of = (np.cumsum(self.sizes) - self.sizes) // at_once
        for run in np.unique(run_of):
            packed = (pack_pairs(*batch)[run_of[batch[0]] == run] for batch in self.rows)
            bucket, vertex = unpack_pairs(np.sort(np.concatenate(list(packed))))
            firsts, step = np.arange(len(bucket)), 1
            ends = np.searchsorted(bucket, bucket, side="right")
            while len(firsts := firsts[firsts + step < ends[firsts]]):
                yield vertex[firsts], vertex[firsts + step]
                step += 1
