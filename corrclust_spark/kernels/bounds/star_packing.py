"""Packs induced stars that share no pair of vertices. A bad triangle is a star of two leaves.

In a star of k leaves, no two of them adjacent, any clustering gets at least k-1 pairs wrong. So
the sum of k-1 over such a packing is a lower bound on the optimum.

Each edge starts as a star of one leaf. Sweeps move edges into stars at least as large as what they
leave, and each star that empties raises the bound by one. No wedge is ever listed.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from corrclust_spark.kernels.adjacency import adjacency
from corrclust_spark.kernels.compiled import compiled
from corrclust_spark.kernels.types import Ints, Longs

# The set of taken pairs: a bucket of fingerprints for each hash. It may call a free pair taken,
# which costs a little of the bound, but never a taken pair free.
Taken = NDArray[np.uint16]
BUCKET = 16
# The columns of the table of edges. A star has the number of the edge that it began as.
STAR, NEXT, LEAF, HEAD, SIZE, CENTRE = range(6)
# How many stars an edge tries at each end in a sweep.
STARS_TRIED = 4
# After the first sweep, the edges of stars up to this size move too, which makes room for others.
MAX_MOVABLE_LEAVES = 4
# Sweeps times edges, and the least and most sweeps.
EDGE_VISITS, SWEEP_RANGE = 6_000_000, (1, 60)
# The most leaves, and the table's slots for each edge: up to SMALL_GRAPH_EDGES, and beyond.
SMALL_GRAPH_EDGES, LARGE_STARS, SMALL_STARS = 2_000_000, (32, 24), (12, 10)


@compiled
def _slot(taken: Taken, u: int, w: int) -> tuple[int, int]:
    """Hash a pair to its bucket and its fingerprint, which is never 0."""
    mixed = (np.int64(min(u, w)) << 32 | max(u, w)) * -7046029254386353131
    mixed = (mixed ^ (mixed >> 32 & 0xFFFFFFFF)) * -4417276706812531889
    return int((mixed >> 32 & 0xFFFFFFFF) * len(taken) >> 32), int(mixed >> 12 & 0xFFFF) | 1


@compiled
def _is_free(taken: Taken, u: int, w: int) -> bool:
    bucket, fingerprint = _slot(taken, u, w)
    hits = gaps = 0
    for at in range(BUCKET):
        hits += taken[bucket, at] == fingerprint
        gaps += taken[bucket, at] == 0
    return hits == 0 and gaps > 0


@compiled
def _set(taken: Taken, u: int, w: int, take: bool) -> bool:
    """Take a pair, or give one back. False if its bucket is full."""
    bucket, fingerprint = _slot(taken, u, w)
    for at in range(BUCKET):
        if taken[bucket, at] == (0 if take else fingerprint):
            taken[bucket, at] = fingerprint if take else 0
            return True
    return False


@compiled
def _admit(taken: Taken, edges: Ints, star: int, leaf: int) -> bool:
    """Take the pairs of a new leaf with a star's leaves, if all are free."""
    member = edges[star, HEAD]
    while member >= 0:
        if not _is_free(taken, leaf, edges[member, LEAF]):
            return False
        member = edges[member, NEXT]
    member = edges[star, HEAD]
    while member >= 0 and _set(taken, leaf, edges[member, LEAF], True):
        member = edges[member, NEXT]
    undone = edges[star, HEAD]
    while member >= 0 and undone != member:  # These very pairs filled a bucket.
        _set(taken, leaf, edges[undone, LEAF], False)
        undone = edges[undone, NEXT]
    return bool(member < 0)


@compiled
def _move(taken: Taken, edges: Ints, edge: int, star: int, leaf: int) -> None:
    """Move an edge to a star that has admitted it."""
    old = edges[edge, STAR]
    member = edges[old, HEAD]
    if member == edge:
        edges[old, HEAD] = edges[edge, NEXT]
    while member >= 0:
        following = edges[member, NEXT]
        if member != edge:
            _set(taken, edges[edge, LEAF], edges[member, LEAF], False)
        if following == edge:
            edges[member, NEXT] = edges[edge, NEXT]
        member = following
    edges[old, SIZE] -= 1
    edges[edge, STAR], edges[edge, LEAF], edges[edge, NEXT] = star, leaf, edges[star, HEAD]
    edges[star, HEAD] = edge
    edges[star, SIZE] += 1


@compiled
def _pack(
    start: Longs, neighbours: Ints, order: Longs, taken: Taken, max_leaves: int, sweeps: int
) -> Ints:
    """Run the sweeps, visiting the centres in this order. Returns the table of edges."""
    edges = np.empty((len(neighbours) // 2, 6), np.int32)
    edge_of = np.empty(len(neighbours), np.int32)
    filled, count = start[:-1].copy(), 0
    for v in range(len(order)):
        for at in range(filled[v], start[v + 1]):
            u = neighbours[at]
            edge_of[at] = edge_of[filled[u]] = count
            filled[u] += 1
            edges[count, STAR] = edges[count, HEAD] = count
            edges[count, NEXT], edges[count, LEAF] = -1, u
            edges[count, SIZE], edges[count, CENTRE] = 1, v
            # An edge that finds its bucket full leaves it full for good, and so counts as taken.
            _set(taken, v, u, True)
            count += 1

    stars = np.empty(2 * np.max(start[1:] - start[:-1]) + 1, np.int32)
    state = 0
    for sweep in range(sweeps):
        for v in order:
            low, degree, known = start[v], start[v + 1] - start[v], 0
            for at in range(low, low + degree):
                star = edges[edge_of[at], STAR]
                if edges[star, SIZE] > 1 and edges[star, HEAD] == edge_of[at]:
                    stars[known] = star
                    known += edges[star, CENTRE] == v and edges[star, SIZE] < max_leaves
            state = state * 6364136223846793005 + 1442695040888963407
            turn = (state >> 33 & 0x3FFFFFFF) % max(degree, 1)
            for step in range(degree):
                at = low + (turn + step) % degree
                edge, leaf = edge_of[at], neighbours[at]
                own = edges[edge, STAR]
                size = edges[own, SIZE]
                if size > (1 if sweep == 0 else MAX_MOVABLE_LEAVES):
                    continue
                placed = False
                for attempt in range(min(known, STARS_TRIED)):
                    state = state * 6364136223846793005 + 1442695040888963407
                    newest = known <= STARS_TRIED or 2 * attempt < STARS_TRIED
                    pick = known - 1 - attempt if newest else (state >> 33 & 0x3FFFFFFF) % known
                    star = stars[pick]
                    fits = (
                        max(size - 1, 1) <= edges[star, SIZE] < max_leaves
                        and edges[star, CENTRE] == v
                    )
                    if star != own and fits and _admit(taken, edges, star, leaf):
                        _move(taken, edges, edge, star, leaf)
                        placed = True
                        break
                if not placed and size == 1:
                    edges[own, CENTRE], edges[edge, LEAF] = v, leaf
                    stars[known] = own
                    known += 1
    return edges


@dataclass(frozen=True)
class Packing:
    """For each edge, the star that it is in, with its two ends as that star's centre and leaf."""

    star: Ints
    centre: Ints
    leaf: Ints
    bound: int


def pack(first: Ints, second: Ints, vertices: int, all_edges: int | None = None) -> Packing:
    """Pack the graph of these pairs. In a block, `all_edges` counts those of the whole graph."""
    graph = adjacency(first, second, vertices)
    count = len(graph.neighbours) // 2
    if not count:
        return Packing(first[:0], first[:0], first[:0], 0)
    max_leaves, slots = LARGE_STARS if count <= SMALL_GRAPH_EDGES else SMALL_STARS
    taken = np.zeros((count * slots // BUCKET + 64, BUCKET), np.uint16)
    sweeps = min(max(EDGE_VISITS // (all_edges or count), SWEEP_RANGE[0]), SWEEP_RANGE[1])
    hubs_first = np.argsort(-np.diff(graph.start), kind="stable")
    edges = _pack(*graph, hubs_first, taken, max_leaves, sweeps)
    star = edges[:, STAR]
    bound = count - int(np.count_nonzero(edges[:, SIZE]))
    return Packing(star, edges[star, CENTRE], edges[:, LEAF], bound)
