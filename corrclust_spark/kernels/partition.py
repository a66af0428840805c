"""Cuts a graph with loads on its vertices into blocks of bounded load, along its weakest links."""

from __future__ import annotations

import numpy as np

from corrclust_spark.kernels.compiled import compiled
from corrclust_spark.kernels.pairs import pack_pairs
from corrclust_spark.kernels.types import Ints, Longs

# Affinities lie from 0 to this, as NumPy sorts 16 bits in linear time.
MAX_AFFINITY = 2**16 - 1


@compiled
def _fill_blocks(first: Ints, second: Ints, loads: Longs, limit: int) -> Longs:
    parent = np.arange(len(loads)).astype(np.int32)

    def root(v: int) -> int:
        while parent[v] != v:
            parent[v] = parent[parent[v]]
            v = parent[v]
        return v

    for i in range(len(first)):
        one, other = root(first[i]), root(second[i])
        if one != other and loads[one] + loads[other] <= limit:
            low, high = min(one, other), max(one, other)
            parent[high] = low
            loads[low] += loads[high]
    blocks = np.empty(len(loads), np.int64)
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
    return blocks


def partition(first: Ints, second: Ints, affinities: Longs, loads: Longs, limit: int) -> Longs:
    """Number each vertex's block from 0. Only a vertex that is alone may exceed the `limit`.

    As in Kruskal's algorithm, links join groups in order of affinity, where both fit one block.
    Light groups then share blocks. Loads must be positive. The order of the links does not matter.
    """
    order = np.argsort(pack_pairs(first, second))
    order = order[np.argsort((MAX_AFFINITY - affinities[order]).astype(np.uint16), kind="stable")]
    return _fill_blocks(first[order], second[order], loads.copy(), limit)
