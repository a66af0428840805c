"""Builds adjacency arrays that depend on the graph alone, not on the order of its rows."""

from __future__ import annotations

import numpy as np

from corrclust_spark.kernels.compiled import compiled
from corrclust_spark.kernels.pairs import merge_repeats, pack_unordered, sort_distinct
from corrclust_spark.kernels.types import Adjacency, Ints, Longs, SignedGraph

# The first three arrays of a `SignedGraph`.
_Rows = tuple[Longs, Ints, Longs]


@compiled
def _to_csr(edges: Longs, edge_weights: Longs, into: _Rows) -> None:
    """Lay out sorted, packed edges in both directions, as compressed sparse rows."""
    start, neighbours, weights = into
    for edge in edges:
        start[(edge >> 32) + 2] += 1
        start[(edge & 0xFFFFFFFF) + 2] += 1
    for v in range(len(start) - 2):
        start[v + 2] += start[v + 1]
    for i, edge in enumerate(edges):
        low, high = edge >> 32, edge & 0xFFFFFFFF
        neighbours[start[low + 1]], neighbours[start[high + 1]] = high, low
        if len(weights):
            weights[start[low + 1]] = weights[start[high + 1]] = edge_weights[i]
        start[low + 1] += 1
        start[high + 1] += 1


def signed_graph(first: Ints, second: Ints, weights: Longs | None, vertices: int) -> SignedGraph:
    """Build the graph of these pairs on 0 to vertices - 1, with sorted neighbours and no rules.

    Of a pair's repeats, the greatest weight counts.
    """
    joins_two = first != second
    edges = pack_unordered(first, second)[joins_two]
    if weights is None:
        edges, weights = sort_distinct(edges), np.zeros(0, np.int64)
    else:
        edges, weights = merge_repeats(edges, weights[joins_two], np.maximum)
    sizes = np.ones(vertices, np.int32)
    none = np.zeros(vertices + 1, np.int64), np.zeros(0, np.int32)
    start = np.zeros(vertices + 2, np.int64)
    rows = np.empty(2 * len(edges), np.int32), np.empty(2 * len(weights), np.int64)
    _to_csr(edges, weights, (start, *rows))
    return SignedGraph(start[:-1], *rows, sizes, *none, *none)


def adjacency(first: Ints, second: Ints, vertices: int) -> Adjacency:
    """Build the graph on 0 to vertices - 1 whose edges are these pairs. Neighbours are sorted."""
    return Adjacency(*signed_graph(first, second, None, vertices)[:2])


@compiled
def _by_component(
    graph: SignedGraph,
    labels: Ints,
    others: Ints,
    penalty: float,
    into: _Rows,
    bounds: Longs,
    work: Ints,
) -> int:
    """Fill in the new rows and the `bounds`, and count the components. `work` is all -1."""
    start, neighbours, weights, sizes = graph[:4]
    vertices = len(labels)
    # Each cluster is a chain from `head`, so that it can be laid down in one piece.
    head, after, place, order = work[:2], work[2:4], work[4], work[5]
    for side, clusters in enumerate((labels, others)):
        for v in range(len(clusters) - 1, -1, -1):
            after[side, v] = head[side, clusters[v]]
            head[side, clusters[v]] = v
    new_start, new_neighbours, new_weights = into

    def lay_down(u: int, placed: int) -> int:
        member = head[0, labels[u]] if place[u] < 0 else -1
        while member >= 0:
            place[member], order[placed], placed = placed, member, placed + 1
            member = after[0, member]
        return placed

    placed = done = components = filled = 0
    for root in range(vertices):
        if place[root] >= 0:
            continue
        low, placed = placed, lay_down(root, placed)
        while done < placed:
            v = order[done]
            for at in range(start[v], start[v + 1]):
                u = neighbours[at]
                if place[u] < 0 and (
                    not len(weights) or weights[at] > penalty * sizes[u] * sizes[v]
                ):
                    placed = lay_down(u, placed)
                new_neighbours[filled] = place[u] if place[u] >= 0 else ~u
                if len(weights):
                    new_weights[filled] = weights[at]
                filled += 1
            if len(others):
                for u in (head[1, others[v]], after[1, v] if after[1, v] >= 0 else v):
                    placed = lay_down(u, placed)
            done += 1
            new_start[done] = filled
        # Only now is it known which pairs of no worth lie within the component.
        if len(weights):
            filled = end = new_start[low]
            for v in range(low, placed):
                begin, end = end, new_start[v + 1]
                for at in range(begin, end):
                    u = new_neighbours[at]
                    new_neighbours[filled] = u if u >= 0 else place[~u]
                    new_weights[filled] = new_weights[at]
                    filled += new_neighbours[filled] >= low
                new_start[v + 1] = filled
        components += 1
        bounds[components] = placed
    return components


def by_component(
    graph: SignedGraph, penalty: float, labels: Ints, others: Ints | None = None
) -> tuple[SignedGraph, Ints, Longs]:
    """Renumber a graph with no rules, so that each cluster and each component is a run of vertices.

    Also returns the old number of each vertex, and where the components start and end. A component
    is closed under the pairs of positive worth, and under the clusters of `labels` and `others`.
    Pairs between components are dropped. Neighbours end up close in memory.
    """
    others = labels[:0] if others is None else others
    start, bounds = np.zeros((2, len(labels) + 1), np.int64)
    rows = start, np.empty_like(graph.neighbours), np.empty_like(graph.weights)
    work = np.full((6, len(labels)), -1, np.int32)
    count, order = _by_component(graph, labels, others, penalty, rows, bounds, work), work[5]
    neighbours, weights = rows[1][: start[-1]], rows[2][: start[-1]]
    renumbered = SignedGraph(start, neighbours, weights, graph.sizes[order], *graph[4:])
    return renumbered, order.copy(), bounds[: count + 1]
