"""Solves the LP relaxation with HiGHS, a connected component at a time.

Minimise the sum of x over edges and of 1-x over non-edges, for 0 ≤ x ≤ 1 under the triangle
inequality. Pairs in different components are at distance 1, which costs nothing.
"""

from dataclasses import dataclass

import highspy
import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from corrclust_spark.core.errors import InputError, RunError
from corrclust_spark.kernels.types import Bools, Floats, Ints

TOLERANCE = 1e-7
# Each solve adds, for each pair, up to this many of the triangles that its x violates most.
_CUTS_PER_PAIR = 3
_MAX_SOLVES = 10_000


@dataclass(frozen=True)
class Solution:
    """The pairs at a distance below 1, and the LP's value."""

    first: Ints
    second: Ints
    x: Floats
    value: float
    components: int


def _violated(x: Floats, variable: Ints, one: Ints, other: Ints) -> Ints:
    """Find violated triangles, as rows of variables (uv, uw, wv) with x_uv > x_uw + x_wv."""
    distance = np.append(x, 0.0)[variable]
    # The small term varies the choice among equal violations, or all cuts would pass one vertex.
    stagger = (np.arange(len(variable)) * 31 + (one * 17 + other * 7)[:, None]) % 101 * 1e-12
    excess = x[:, None] - distance[one] - distance[other] + stagger
    worst = np.argsort(-excess, axis=1)[:, :_CUTS_PER_PAIR]
    pair, rank = np.nonzero(np.take_along_axis(excess, worst, axis=1) > 10 * TOLERANCE)
    via = worst[pair, rank]
    rows = np.column_stack([pair, variable[one[pair], via], variable[other[pair], via]])
    return rows.astype(np.int32)


def solve_component(adjacent: Bools) -> tuple[Floats, float]:
    """Solve the LP of an adjacency matrix. Returns x above the diagonal, and the value."""
    one, other = (side.astype(np.int32) for side in np.triu_indices(len(adjacent), 1))
    is_edge, count = adjacent[one, other], len(one)
    variable = np.full(adjacent.shape, -1, np.int32)
    variable[one, other] = variable[other, one] = np.arange(count)
    x: Floats = np.where(is_edge, 0.0, 1.0)
    solver = None
    for _ in range(_MAX_SOLVES):
        if not len(cuts := _violated(x, variable, one, other)):
            return x, float(np.where(is_edge, x, 1 - x).sum())
        if solver is None:
            solver = highspy.Highs()
            solver.setOptionValue("output_flag", False)
            solver.addVars(count, np.zeros(count), np.ones(count))
            solver.changeColsCost(count, np.arange(count, dtype=np.int32), 2.0 * is_edge - 1)
        rows = len(cuts)
        starts, signs = np.arange(0, 3 * rows, 3, dtype=np.int32), np.tile([1.0, -1, -1], rows)
        below = np.full(rows, -highspy.kHighsInf)
        solver.addRows(rows, below, np.zeros(rows), 3 * rows, starts, cuts.ravel(), signs)
        solver.run()
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            raise RunError(f"HiGHS ended with {solver.getModelStatus()}.")
        x = np.clip(solver.getSolution().col_value, 0, 1)
    raise RunError(f"The LP still breaks a triangle after {_MAX_SOLVES:,} solves.")


def solve(first: Ints, second: Ints, vertices: int, limit: int) -> Solution:
    """Solve the LP of a graph, refusing one with a component of more than `limit` vertices."""
    ones = np.ones(len(first), np.bool_)
    graph = coo_array((ones, (first, second)), shape=(vertices, vertices)).tocsr()
    count, component = connected_components(graph, directed=False)
    sizes = np.bincount(component, minlength=count)
    if sizes.max(initial=0) > limit:
        raise InputError(
            f"The graph has a connected component of {sizes.max():,} vertices, and the limit is "
            f"{limit:,}: the LP has a constraint for every three of them.\n"
            "Raise --threshold to break it up, or --max-component to try anyway. "
            "`corrclust evaluate --lower-bound` takes graphs of any size."
        )
    order = np.argsort(component, kind="stable").astype(np.int32)
    graph = (graph + graph.T)[order][:, order]
    firsts, seconds, distances, value = [order[:0]], [order[:0]], [np.zeros(0)], 0.0
    for end, size in zip(np.cumsum(sizes)[sizes > 1], sizes[sizes > 1], strict=True):
        own = slice(end - size, end)
        x, part = solve_component(graph[own, own].toarray())
        near = x < 1 - TOLERANCE
        one, other = np.triu_indices(size, 1)
        firsts.append(order[own][one[near]])
        seconds.append(order[own][other[near]])
        distances.append(x[near])
        value += part
    ends = np.concatenate(firsts), np.concatenate(seconds)
    return Solution(*ends, np.concatenate(distances), round(value, 6), count)
