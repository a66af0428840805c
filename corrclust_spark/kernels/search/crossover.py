"""Keeps the better parts of two clusterings, which is why a search never makes one worse."""

import numpy as np

from corrclust_spark.kernels.compiled import compiled, inlined
from corrclust_spark.kernels.types import Components, Ints, Longs, SignedGraph


@inlined
def _root(parent: Ints, v: int) -> int:
    while parent[v] != v:
        parent[v] = parent[parent[v]]
        v = parent[v]
    return v


@inlined
def _unite(parent: Ints, one: int, other: int) -> None:
    one, other = _root(parent, one), _root(parent, other)
    parent[max(one, other)] = min(one, other)


@inlined
def _to_first_members(labels: Ints, low: int, high: int, first: Ints) -> None:
    """Name each cluster after its first member."""
    for v in range(high - 1, low - 1, -1):
        first[labels[v]] = v
    for v in range(low, high):
        labels[v] = first[labels[v]]


def recombine(
    graph: SignedGraph, best: Ints, trial: Ints, components: Components, penalty: float
) -> Longs:
    """Copy `trial` into `best` in each region where it is better.

    A region is a least set of vertices that is made of whole clusters in both, so its value is its
    own. Returns each component's change in [weight inside clusters, pairs inside clusters].
    A tie goes to `best`, which keeps more clusters the same from one night to the next.
    """
    earlier, change, totals = (
        np.zeros((len(own), 2), np.int64) for own in (best, best, components.lows)
    )
    _recombine(
        graph, best, trial, components, penalty, (np.empty_like(best), earlier, change, totals)
    )
    return totals


@compiled
def _recombine(
    graph: SignedGraph,
    best: Ints,
    trial: Ints,
    components: Components,
    penalty: float,
    work: tuple[Ints, Longs, Longs, Longs],
) -> None:
    start, neighbours, weights, sizes = graph[:4]
    parent, earlier, change, totals = work
    for i in range(len(totals)):
        low, high = components.lows[i], components.highs[i]
        _to_first_members(best, low, high, parent)
        _to_first_members(trial, low, high, parent)
        for v in range(low, high):
            parent[v] = best[v]
            _unite(parent, v, int(np.int64(trial[v])))
        for v in range(low, high):
            weight = 0
            for at in range(start[v], start[v + 1]):
                u = np.uint32(neighbours[np.uint64(at)])
                joined = int(trial[u] == trial[v]) - int(best[u] == best[v])
                weight += joined * (weights[np.uint64(at)] if len(weights) else 1)
            region = _root(parent, v)
            change[region, 0] += weight
            change[region, 1] += sizes[v] * (earlier[trial[v], 1] - earlier[best[v], 0])
            earlier[best[v], 0] += sizes[v]
            earlier[trial[v], 1] += sizes[v]
        for v in range(low, high):
            region = _root(parent, v)
            weight, pairs = change[region, 0] // 2, change[region, 1]
            if weight > penalty * pairs:
                best[v] = trial[v]
                if v == region:
                    totals[i, 0] += weight
                    totals[i, 1] += pairs


def connected_parts(graph: SignedGraph, labels: Ints, penalty: float) -> Ints:
    """Split each cluster into the parts that pairs of positive worth connect, which never loses."""
    _connect(graph, labels, penalty, parent := np.arange(len(labels), dtype=np.int32))
    return parent


@compiled
def _connect(graph: SignedGraph, labels: Ints, penalty: float, parent: Ints) -> None:
    start, neighbours, weights, sizes = graph[:4]
    for v in range(len(labels)):
        for at in range(start[v], start[v + 1]):
            u = neighbours[at]
            is_open = u < v and labels[u] == labels[v] and parent[u] != parent[v]
            if is_open and (not len(weights) or weights[at] > penalty * sizes[u] * sizes[v]):
                _unite(parent, int(np.int64(u)), v)
    for v in range(len(labels)):
        parent[v] = parent[parent[v]]


def tally(graph: SignedGraph, labels: Ints, bounds: Longs, penalty: float) -> Longs:
    """Count the four figures of a `Cost`, and the worths' total size, between each two bounds."""
    totals = np.zeros((5, len(bounds) - 1), np.int64)
    _tally(graph, labels, bounds, penalty, np.zeros(len(labels), np.int64), totals)
    return totals


@compiled
def _tally(
    graph: SignedGraph, labels: Ints, bounds: Longs, penalty: float, earlier: Longs, totals: Longs
) -> None:
    start, neighbours, weights, sizes = graph[:4]
    for i in range(len(bounds) - 1):
        similar = cut = lost = whole = together = 0
        for v in range(bounds[i], bounds[i + 1]):
            for at in range(start[v], start[v + 1]):
                u = np.uint32(neighbours[np.uint64(at)])
                weight, pairs = 1, 1
                if len(weights):
                    weight, pairs = weights[np.uint64(at)], np.int64(sizes[u]) * sizes[v]
                is_similar, is_inside = int(weight > penalty * pairs), int(labels[u] == labels[v])
                similar += is_similar * pairs
                cut += is_similar * (1 - is_inside) * pairs
                lost += (is_similar - is_inside) * weight
                whole += abs(weight - int(penalty * pairs))
            together += sizes[v] * earlier[labels[v]]
            earlier[labels[v]] += sizes[v]
        totals[0, i], totals[1, i] = similar // 2, cut // 2
        totals[2, i] = together - (similar - cut) // 2
        totals[3, i], totals[4, i] = lost // 2, whole // 2
