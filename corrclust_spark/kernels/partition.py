"""Cuts a graph with loads on its vertices into blocks of bounded load, along its weakest links."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from corrclust_spark.kernels.compiled import compiled, inlined
from corrclust_spark.kernels.pairs import pack_pairs
from corrclust_spark.kernels.types import Floats, Ints, Longs

# Affinities lie from 0 to this, as NumPy sorts 16 bits in linear time.
MAX_AFFINITY = 2**16 - 1


def best_gain(weights: Longs, penalty: float, *ends: tuple[Ints | Longs, Longs | Floats]) -> Floats:
    """Bound the gain from a merge of two clusters, or a move of one member with all their pairs.

    Each end has the cluster's size, and the least weight that a member has to the others.
    """
    price = float(penalty) * ends[0][0] * ends[1][0]
    for (size, hold), (other, _) in (ends, ends[::-1]):
        lead = np.maximum(hold - float(penalty) * (size - 1), 0)
        price = np.minimum(price, float(penalty) * other + lead)
    return np.asarray(weights - price, np.float64)


def holds_of(first: Ints, second: Ints, weights: Longs | None, labels: Ints) -> Floats:
    """Find the least weight that a member of each cluster has to the others. No pair may repeat."""
    inside = np.flatnonzero(labels.take(first) == labels.take(second))
    weights = None if weights is None else weights.take(inside)
    held = sum(np.bincount(end.take(inside), weights, len(labels)) for end in (first, second))
    least = np.full(len(labels), np.inf)
    np.minimum.at(least, labels, np.asarray(held, np.float64))
    return least


@inlined
def _root(parent: Ints, v: int) -> int:
    while parent[v] != v:
        parent[v] = parent[parent[v]]
        v = parent[v]
    return v


@compiled
def _join(links: Longs, parent: Ints, loads: Longs, limit: int) -> None:
    for link in links:
        one, other = _root(parent, link >> 32), _root(parent, link & 0xFFFFFFFF)
        if one != other and loads[one] + loads[other] <= limit:
            low, high = min(one, other), max(one, other)
            parent[high] = low
            loads[low] += loads[high]


@compiled
def _pack(parent: Ints, loads: Longs, limit: int, blocks: Longs) -> None:
    count = shared = room = 0
    for v in range(len(loads)):
        if parent[v] != v:
            blocks[v] = blocks[parent[v]]
        elif loads[v] > limit // 2:
            blocks[v], count = count, count + 1
        else:
            if loads[v] > room:
                shared, room, count = count, limit, count + 1
            blocks[v], room = shared, room - loads[v]


def fill_blocks(links: Iterable[Longs], loads: Longs, limit: int) -> Longs:
    """Number each vertex's block from 0. Only a vertex that is alone may exceed the `limit`.

    As in Kruskal's algorithm, packed links join groups in their order, where both fit one block.
    Light groups then share blocks.
    """
    parent, loads = np.arange(len(loads), dtype=np.int32), loads.copy()
    for some in links:
        _join(np.require(some, requirements=["C", "W"]), parent, loads, limit)
    _pack(parent, loads, limit, blocks := np.empty_like(loads))
    return blocks


def partition(first: Ints, second: Ints, affinities: Longs, loads: Longs, limit: int) -> Longs:
    """Do as `fill_blocks`, the greatest affinity first. The order of the links does not matter."""
    links = pack_pairs(first, second)
    order = np.argsort(links)
    order = order[np.argsort((MAX_AFFINITY - affinities[order]).astype(np.uint16), kind="stable")]
    return fill_blocks([links[order]], loads, limit)
