"""Puts whole clusters into blocks, the closely linked ones together, on one machine.

`spark/blocks/plan.py` does the same on shards.
"""

from __future__ import annotations

import math
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from corrclust_spark.arrays.scratch import Batch, Spool
from corrclust_spark.arrays.sorting import Bins, sorted_distinct
from corrclust_spark.kernels.numbering import invert_permutation, sort_into_bins
from corrclust_spark.kernels.pairs import pack_pairs, unpack_pairs
from corrclust_spark.kernels.partition import best_gain, fill_blocks
from corrclust_spark.kernels.types import Bools, Floats, Ints, Longs

# Links are sorted by the logarithm of their closeness, in these steps and up to so many doublings.
_STEPS_PER_DOUBLING, _DOUBLINGS = 4, 60
_LEVELS = _STEPS_PER_DOUBLING * _DOUBLINGS


def weights_in(rows: Batch) -> Longs:
    """Take the weights from a batch of pairs. If it has none, each weighs 1."""
    return rows[1] if len(rows) > 1 else np.ones(len(rows[0]), np.int64)


def loads_of(pairs: Spool, vertices: int) -> Longs:
    """Charge each vertex for itself, and for the sorted pairs of which it is the lesser end."""

    def count(rows: Batch) -> tuple[int, Longs]:
        firsts = rows[0] >> 32
        return firsts[0], np.bincount(firsts - firsts[0])

    loads = np.ones(vertices, np.int64)
    for first, counts in pairs.scan(count):
        loads[first : first + len(counts)] += counts
    return loads


@dataclass(frozen=True)
class Blocks:
    """Vertex v is in the block `of[v]`, or that is `count` and it is in none."""

    of: Ints
    count: int

    @cached_property
    def _layout(self) -> tuple[Ints, Longs, Ints]:
        order, cuts = sort_into_bins(self.of, self.count)
        vertices = order.astype(np.int32)
        return vertices, cuts, invert_permutation(vertices) - cuts.astype(np.int32).take(self.of)

    @property
    def number(self) -> Ints:
        """Each vertex's place in its block."""
        return self._layout[2]

    def vertices(self, block: int) -> Ints:
        """List the vertices of a block, in order."""
        order, cuts, _ = self._layout
        return order[cuts[block] : cuts[block + 1]]

    def deal(self, pairs: Spool) -> Bins:
        """Give each block the pairs that lie inside it, in its own numbers."""
        bins, number = Bins(pairs.budget, pairs.width, self.count), self.number

        def deal(rows: Batch) -> tuple[Longs, Batch]:
            one, other = (self.of.take(end) for end in unpack_pairs(rows[0]))
            cuts, (own, *weights) = bins.sort(np.where(one == other, one, self.count), *rows)
            return cuts, (pack_pairs(*map(number.take, unpack_pairs(own))), *weights)

        return bins.filled(pairs.scan(deal))


@dataclass(frozen=True)
class Prospects:
    """The links between clusters, the most promising first, and what a search could gain by them.

    A link is **open** if no block has just had both its clusters, and a move across it could pay.
    `gain` bounds what all open links could give, and `largest` is the load of the heaviest. Only
    the clusters that are `chosen` need a block.
    """

    labels: Ints
    loads: Longs
    links: Bins
    chosen: Bools
    gain: float
    largest: int

    @classmethod
    def of(
        cls,
        pairs: Spool,
        labels: Ints,
        loads: Longs,
        penalty: float,
        last: tuple[Blocks, Floats] | None,
    ) -> Prospects:
        """Contract each cluster. After a pass, `last` has its blocks and the clusters' holds."""
        count = len(labels)
        sizes = np.bincount(labels, minlength=count).astype(np.int32)
        loads = np.bincount(labels, loads, count).astype(np.int64)
        links, chosen = Bins(pairs.budget, 1, 2 * _LEVELS), np.full(count, last is None)
        figures, holds = [(0, 0)], last[1] if last else np.zeros(count)

        def crossing(rows: Batch) -> Batch:
            one, other = map(labels.take, unpack_pairs(rows[0]))
            weights = weights_in(rows)
            kept = np.flatnonzero((one != other) & (weights > 0))
            return pack_pairs(one.take(kept), other.take(kept)), weights.take(kept)

        def rank(rows: Batch) -> tuple[Longs, Batch]:
            (one, other), weights = unpack_pairs(rows[0]), rows[1]
            ends = [(sizes.take(end), holds.take(end)) for end in (one, other)]
            gains = best_gain(weights, penalty, *ends)
            is_open = gains >= 0
            if last:
                is_open &= last[0].of.take(one) != last[0].of.take(other)
            one, other = one[is_open], other[is_open]
            chosen[one] = chosen[other] = True
            merged = loads.take(one) + loads.take(other)
            figures.append((gains[is_open].sum(), merged.max(initial=0)))
            # Not a logarithm itself, in which machines differ.
            mantissa, exponent = np.frexp(weights / np.sqrt(ends[0][0] * 1.0 * ends[1][0]))
            steps = (exponent + 2 * mantissa + _DOUBLINGS // 4) * _STEPS_PER_DOUBLING
            level = np.clip(steps, 0, _LEVELS - 1).astype(np.int32)
            level += _LEVELS * (is_open & bool(last))
            return links.sort(links.count - 1 - level, rows[0])

        with closing(Spool(pairs.budget, 2).filled(pairs.scan(crossing))) as rows:
            summed = sorted_distinct(rows, count, np.add)
        with closing(summed):
            links.filled(summed.scan(rank))
        gains, merges = zip(*figures, strict=True)
        return cls(labels, loads, links, chosen, math.fsum(gains), int(max(merges)))

    def blocks(self, limit: int) -> Blocks:
        """Pack the chosen clusters into blocks. Only one that is alone may exceed this load."""
        every = (own[0] for level in range(self.links.count) for own in self.links.parts(level))
        chosen = self.chosen
        if not chosen.all():
            every = (own[np.logical_and(*map(chosen.take, unpack_pairs(own)))] for own in every)
        blocks = fill_blocks(every, self.loads * chosen, limit).astype(np.int32)
        count = int(blocks.max()) + 1
        return Blocks(np.where(chosen, blocks, count).take(self.labels), count)
