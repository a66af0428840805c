"""Keeps the better parts of two clusterings, which is why a search never makes one worse."""

from __future__ import annotations

import numpy as np

from corrclust_spark.kernels.compiled import compiled
from corrclust_spark.kernels.types import Ints, Longs


@compiled
def _root(parent: Ints, v: int) -> int:
    while parent[v] != v:
        parent[v] = parent[parent[v]]
        v = parent[v]
    return v


@compiled
def _to_first_members(labels: Ints, low: int, high: int, first: Ints) -> None:
    """Name each cluster after its first member."""
    for v in range(high - 1, low - 1, -1):
        first[labels[v]] = v
    for v in range(low, high):
        labels[v] = first[labels[v]]


@compiled
def recombine(
    start: Longs,
    neighbours: Ints,
    best: Ints,
    trial: Ints,
    lows: Longs,
    highs: Longs,
    resolution: float,
) -> Longs:
    """Copy `trial` into `best` in each region where it is better.

    A region is a least set of vertices that is made of whole clusters in both, so its value is its
    own. Returns each component's change in [edges inside clusters, pairs inside clusters].
    A tie goes to `best`, which keeps more clusters the same from one night to the next.
    """
    parent = np.empty(len(best), np.int32)
    earlier = np.zeros((len(best), 2), np.int32)
    change = np.zeros((len(best), 2), np.int64)
    totals = np.zeros((len(lows), 2), np.int64)
    for i in range(len(lows)):
        low, high = lows[i], highs[i]
        _to_first_members(best, low, high, parent)
        _to_first_members(trial, low, high, parent)
        for v in range(low, high):
            parent[v] = best[v]
            one, other = _root(parent, v), _root(parent, trial[v] if trial[v] < v else v)
            parent[max(one, other)] = min(one, other)
        for v in range(low, high):
            edges = 0
            for u in neighbours[start[v] : start[v + 1]]:
                edges += int(trial[u] == trial[v]) - int(best[u] == best[v])
            region = _root(parent, v)
            change[region, 0] += edges
            change[region, 1] += earlier[trial[v], 1] - earlier[best[v], 0]
            earlier[best[v], 0] += 1
            earlier[trial[v], 1] += 1
        for v in range(low, high):
            region = _root(parent, v)
            edges, pairs = change[region, 0] // 2, change[region, 1]
            if edges > resolution * pairs:
                best[v] = trial[v]
                if v == region:
                    totals[i, 0] += edges
                    totals[i, 1] += pairs
    return totals


@compiled
def count_inside(start: Longs, neighbours: Ints, labels: Ints, bounds: Longs) -> Longs:
    """Count each component's [edges inside clusters, pairs inside clusters]."""
    earlier = np.zeros(len(labels), np.int32)
    totals = np.zeros((len(bounds) - 1, 2), np.int64)
    for i in range(len(totals)):
        ends = 0
        for v in range(bounds[i], bounds[i + 1]):
            for u in neighbours[start[v] : start[v + 1]]:
                ends += labels[u] == labels[v]
            totals[i, 1] += earlier[labels[v]]
            earlier[labels[v]] += 1
        totals[i, 0] = ends // 2
    return totals
