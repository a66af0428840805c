"""The graph as the passes see it, with buckets or with pairs in rank order; and its cost."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, starmap

import numpy as np
import pyarrow as pa

from corrclust_spark.arrays.scratch import BYTES_PER_PAIR, Batch, EdgeBuffer, Spool, in_batches
from corrclust_spark.arrays.sorting import without_repeats
from corrclust_spark.core.objective.cost import Cost, Sizes
from corrclust_spark.kernels.pairs import pack_pairs, pairs_in_buckets, sort_distinct, unpack_pairs
from corrclust_spark.kernels.threads import in_threads
from corrclust_spark.kernels.types import Bools, Floats, Ints, Longs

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
        yield from without_repeats(every)
        every.close()

    def counted_pairs(self) -> tuple[Ints, Ints, Floats]:
        """List each such pair once, with the number of buckets that it shares."""
        rows = int((self.sizes * (self.sizes - 1) // 2).sum())
        self.rows.budget.require(rows * BYTES_PER_PAIR, "Counting the keys", "use --engine spark")
        every = [np.zeros(0, np.int64), *starmap(pack_pairs, self._pairs())]
        pairs, counts = np.unique(np.concatenate(every), return_counts=True)
        return *unpack_pairs(pairs), counts.astype(np.float64)

    def _pairs(self) -> Iterator[tuple[Ints, Ints]]:
        """List each bucket's pairs, the lesser number first. A run of buckets takes a pass."""
        at_once = max(self.rows.budget.limit // (2 * BYTES_PER_PAIR), _LEAST_ROWS)
        run_of = (np.cumsum(self.sizes) - self.sizes) // at_once
        for run in np.unique(run_of):
            packed = (pack_pairs(*batch)[run_of[batch[0]] == run] for batch in self.rows)
            yield from pairs_in_buckets(np.concatenate(list(packed)))


@dataclass(frozen=True)
class Graph:
    """Vertex v has `ids[v]` and is at `place[v]` in π; `order` lists the vertices by π.

    `pairs` holds (earlier, later), perhaps repeated. `outranked` marks each later end.

    With `buckets`, `pairs` has only the stars that round 1 needs; `with_pairs` lists them all.
    If it `is_hashed`, π is by the seed's hashes alone, so that `place` is the `kernel_numbering`.
    """

    ids: pa.Array
    order: Ints
    place: Ints
    pairs: EdgeBuffer
    outranked: Bools
    buckets: BucketRows | None = None
    is_hashed: bool = False

    def with_edges(self, batches: Iterable[tuple[Ints, Ints]]) -> Graph:
        """Give the same vertices these edges, in either direction, and no others."""
        pairs, outranked = EdgeBuffer(self.pairs.budget), np.zeros(len(self.ids), np.bool_)
        orient(batches, self.place, pairs, outranked)
        return replace(self, pairs=pairs, outranked=outranked, buckets=None)

    def with_similar(self, rows: Spool, penalty: float) -> Graph:
        """Do as `with_edges` for those of some packed pairs whose weights exceed the penalty."""
        return self.with_edges(
            rows.scan(lambda own: unpack_pairs(own[0].compress(own[1] > int(penalty))))
        )


def orient(batches: Batches, ranks: Longs | Ints, buffer: EdgeBuffer, outranked: Bools) -> Longs:
    """Add pairs to the buffer as (earlier, later). Returns those of equal rank, which must wait."""

    def in_order(ends: Batch) -> tuple[Longs, Longs]:
        one, other = ends
        own, theirs = ranks.take(one), ranks.take(other)
        earlier = np.where(own < theirs, one, other)
        later = np.bitwise_xor(earlier, one ^ other)
        if (tied := own == theirs).any():
            earlier, later = earlier[~tied], later[~tied]
        outranked[later] = True
        tied &= one != other
        return pack_pairs(earlier, later), sort_distinct(pack_pairs(one[tied], other[tied]))

    waiting = [np.zeros(0, np.int64)]
    rows = chain.from_iterable(starmap(in_batches, batches))
    for pairs, tied in in_threads(in_order, rows, buffer.budget.threads):
        buffer.add(pairs)
        waiting.append(tied)
    return np.concatenate(waiting)


def with_pairs(graph: Graph) -> Graph:
    """Replace any buckets by all their pairs."""
    return graph if graph.buckets is None else graph.with_edges(graph.buckets.distinct_pairs())


def edges_in_memory(graph: Graph, size: int, purpose: str, alternative: str) -> tuple[Ints, Ints]:
    """Load all edges, perhaps repeated, if the budget allows `size` bytes for each."""
    pairs, budget = graph.pairs, graph.pairs.budget
    batches: Iterable[tuple[Ints, Ints]] = pairs
    if pairs.rows * size > budget.limit:
        budget.require(
            sum(len(first) for first, _ in without_repeats(pairs)) * size, purpose, alternative
        )
        batches = without_repeats(pairs)
    nothing = np.zeros(0, np.int32)
    firsts, seconds = zip((nothing, nothing), *batches, strict=True)
    return np.concatenate(firsts), np.concatenate(seconds)


def histogram_of(labels: Ints) -> dict[int, int]:
    """Give the number of clusters of each size."""
    histogram = np.bincount(np.bincount(labels))
    return {int(size): int(histogram[size]) for size in np.flatnonzero(histogram) if size}


def sizes_of(labels: Ints) -> Sizes:
    """Count the clusters by size."""
    return Sizes.of(histogram_of(labels))


def cost_of(graph: Graph, labels: Ints, sizes: Sizes) -> Cost:
    """Count the cost of these labels, with a repeated pair counting once."""
    edges = inside = 0
    pairs = (
        without_repeats(graph.pairs) if graph.buckets is None else graph.buckets.distinct_pairs()
    )
    for one, other in pairs:
        edges += len(one)
        inside += int(np.count_nonzero(labels[one] == labels[other]))
    return Cost.of(edges, inside, sizes)
