"""Pairs of vertex numbers as single 64-bit integers, which sort quickly."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from corrclust_spark.kernels.types import Ints, Longs

_RADIX_ROWS = range(1 << 16, 1 << 19)


def pack_pairs(first: Ints, second: Ints | Longs) -> Longs:
    """Pack each pair as first × 2³² + second."""
    pairs = first.astype(np.int64)
    pairs <<= 32
    pairs |= second
    return pairs


def pack_unordered(one: Ints, other: Ints) -> Longs:
    """Pack each pair with its lesser end first, so that its direction is lost."""
    return pack_pairs(np.minimum(one, other), np.maximum(one, other))


def unpack_pairs(pairs: Longs) -> tuple[Ints, Ints]:
    """Undo `pack_pairs`, as views of the same memory."""
    halves = pairs.astype("<i8", copy=False).view("<i4")
    return halves[1::2], halves[::2]


def sort_distinct(values: Longs) -> Longs:
    """Sort the values in place, and return them without repeats."""
    values.sort()
    fresh = np.ones(len(values), np.bool_)
    np.not_equal(values[1:], values[:-1], out=fresh[1:])
    return values if fresh.all() else values[fresh]


def distinct_pairs(one: Ints, other: Ints) -> tuple[Ints, Ints]:
    """List each of these pairs once, with its lesser end first."""
    return unpack_pairs(sort_distinct(pack_unordered(one, other)))


def as_lists(owners: Ints, items: Ints, count: int) -> tuple[Longs, Ints]:
    """Lay out the distinct items of each owner from 0 to count - 1, like an `Adjacency`."""
    owners, items = unpack_pairs(sort_distinct(pack_pairs(owners, items)))
    start = np.zeros(count + 1, np.int64)
    np.cumsum(np.bincount(owners, minlength=count), out=start[1:])
    return start, items.copy()


def first_of_each(groups: Ints, *keys: NDArray[Any]) -> Longs:
    """Pick the row of each group that is least by these keys, in the order of the groups."""
    order = np.lexsort((*reversed(keys), groups))
    return order[np.flatnonzero(np.diff(groups[order], prepend=-1))]


def _sorting_order(pairs: Longs) -> Longs:
    """Do as `argsort`, and for one batch by radix. On some CPUs that takes half the time."""
    if len(pairs) not in _RADIX_ROWS:
        return np.argsort(pairs)
    digits = (pairs - (pairs.min() >> 32 << 32)).astype("<i8", copy=False).view("<u2")
    columns = [digits[at::4].copy() for at in range(4)]
    return np.lexsort([columns[0], *filter(np.any, columns[1:])])


def merge_repeats(
    pairs: Longs, weights: NDArray[Any], merge: np.ufunc
) -> tuple[Longs, NDArray[Any]]:
    """Sort the pairs, and merge the weights of each one's repeats, as by `np.add`."""
    if (pairs[1:] > pairs[:-1]).all():
        return pairs, weights
    order = _sorting_order(pairs)
    pairs, weights = pairs.take(order), weights.take(order)
    repeats = np.flatnonzero(pairs[1:] == pairs[:-1]) + 1
    if not len(repeats):
        return pairs, weights
    merge.at(weights, np.searchsorted(pairs, pairs[repeats]), weights[repeats])
    return np.delete(pairs, repeats), np.delete(weights, repeats)


def pairs_in_buckets(rows: Longs) -> Iterator[tuple[Ints, Ints]]:
    """List the pairs of each bucket, the lesser first, from distinct packed (bucket, vertex)."""
    bucket, vertex = unpack_pairs(np.sort(rows))
    firsts, step = np.arange(len(bucket)), 1
    ends = np.searchsorted(bucket, bucket, side="right")
    while len(firsts := firsts[firsts + step < ends[firsts]]):
        yield vertex[firsts], vertex[firsts + step]
        step += 1
