"""Builds adjacency arrays that depend on the graph alone, not on the order of its rows."""

from __future__ import annotations

import numpy as np

from corrclust_spark.kernels.compiled import compiled
from corrclust_spark.kernels.pairs import pack_pairs, sort_distinct
from corrclust_spark.kernels.types import Adjacency, Ints, Longs


@compiled
def _to_csr(edges: Longs, vertices: int) -> tuple[Longs, Ints]:
    """Lay out sorted, packed edges in both directions, as compressed sparse rows."""
    start = np.zeros(vertices + 2, np.int64)
    for edge in edges:
        start[(edge >> 32) + 2] += 1
        start[(edge & 0xFFFFFFFF) + 2] += 1
    for v in range(vertices):
        start[v + 2] += start[v + 1]
    neighbours = np.empty(2 * len(edges), np.int32)
    for edge in edges:
        low, high = edge >> 32, edge & 0xFFFFFFFF
        neighbours[start[low + 1]] = high
        start[low + 1] += 1
        neighbours[start[high + 1]] = low
        start[high + 1] += 1
    return start[:-1], neighbours


def adjacency(first: Ints, second: Ints, vertices: int) -> Adjacency:
    """Build the graph on 0 to vertices - 1 whose edges are these pairs. Neighbours are sorted."""
    edges = pack_pairs(np.minimum(first, second), np.maximum(first, second))[first != second]
    return Adjacency(*_to_csr(sort_distinct(edges), vertices))


@compiled
def _by_component(start: Longs, neighbours: Ints, labels: Ints) -> tuple[Ints, Longs, Longs, Ints]:
    vertices = len(labels)
    # Each cluster is a chain from `head`, so that it can be laid down in one piece.
    head = np.full(vertices, -1, np.int32)
    after = np.empty(vertices, np.int32)
    for v in range(vertices - 1, -1, -1):
        after[v] = head[labels[v]]
        head[labels[v]] = v
    place = np.full(vertices, -1, np.int32)
    order = np.empty(vertices, np.int32)
    bounds = np.zeros(vertices + 1, np.int64)
    new_start = np.zeros(vertices + 1, np.int64)
    new_neighbours = np.empty(len(neighbours), np.int32)
    placed = done = components = filled = 0
    for root in range(vertices):
        if place[root] >= 0:
            continue
        member = head[labels[root]]
        while member >= 0:
            place[member], order[placed], placed = placed, member, placed + 1
            member = after[member]
        while done < placed:
            v = order[done]
            for u in neighbours[start[v] : start[v + 1]]:
                member = head[labels[u]] if place[u] < 0 else -1
                while member >= 0:
                    place[member], order[placed], placed = placed, member, placed + 1
                    member = after[member]
                new_neighbours[filled] = place[u]
                filled += 1
            done += 1
            new_start[done] = filled
        components += 1
        bounds[components] = placed
    return order, bounds[: components + 1], new_start, new_neighbours


def by_component(graph: Adjacency, labels: Ints) -> tuple[Adjacency, Ints, Longs]:
    """Renumber the graph so that each cluster, and each component, is a run of vertices.

    Also returns the old number of each vertex, and where the components start and end. A component
    is closed under both edges and clusters. Neighbours end up close in memory.
    """
    order, bounds, start, neighbours = _by_component(graph.start, graph.neighbours, labels)
    return Adjacency(start, neighbours), order, bounds
