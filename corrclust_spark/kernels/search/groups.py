"""Forms groups of vertices, and contracts each to one vertex, so that it can move as a whole."""

import numpy as np

from corrclust_spark.kernels.compiled import compiled
from corrclust_spark.kernels.pairs import as_lists
from corrclust_spark.kernels.types import Bools, Components, Floats, Ints, Longs, SignedGraph


def form_groups(
    graph: SignedGraph,
    parts: Longs,
    left_out: Bools,
    components: Components,
    penalty: float,
    mutual: float,
    state: int,
) -> tuple[Ints, Components]:
    """Group each vertex with its closest neighbour in the same part, as measured with noise.

    It joins that partner only if their tie is at least `mutual` times the partner's own closest.
    With no weights and a `mutual` of 0, the first neighbour will do.
    Returns each vertex's group, and the components of the groups. A vertex that is `left_out`, or
    in none of these components, gets -1.
    """
    groups, bounds = np.full(len(parts), -1, np.int32), np.zeros(len(components.lows) + 1, np.int64)
    work = groups, bounds, np.empty_like(groups), np.zeros(len(parts))
    _form_groups(graph, parts, left_out, components, penalty, mutual, state, work)
    return groups, Components(bounds[:-1], bounds[1:])


@compiled
def _form_groups(
    graph: SignedGraph,
    parts: Longs,
    left_out: Bools,
    components: Components,
    penalty: float,
    mutual: float,
    state: int,
    work: tuple[Ints, Longs, Ints, Floats],
) -> None:
    start, neighbours, weights, sizes = graph[:4]
    (groups, bounds, partners, ties), count = work, 0
    for i in range(len(components.lows)):
        low, high = components.lows[i], components.highs[i]
        for v in range(low, high):
            partner, closest = v, 0.0
            for at in range(start[v], start[v] if left_out[v] else start[v + 1]):
                u = np.uint32(neighbours[np.uint64(at)])
                if parts[u] == parts[v] and not (mutual or len(weights)):
                    partner = neighbours[at]
                    break
                if parts[u] == parts[v]:
                    mean = weights[at] / (float(sizes[u]) * sizes[v]) if len(weights) else 1.0
                    state = state * 6364136223846793005 + 1442695040888963407
                    tie = (mean - penalty) * (1024 + ((state >> 54) & 1023))
                    if tie > closest:
                        partner, closest = neighbours[at], tie
            partners[v], ties[v] = partner, closest
        for v in range(low, high):
            partner = partners[v]
            if groups[v] < 0 and partner != v and ties[v] >= mutual * ties[partner]:
                if groups[partner] < 0:
                    groups[partner], count = count, count + 1
                groups[v] = groups[partner]
        for v in range(low, high):
            if groups[v] < 0 and not left_out[v]:
                groups[v], count = count, count + 1
        bounds[i + 1] = count


@compiled
def _contract(
    graph: SignedGraph,
    groups: Ints,
    into: tuple[Longs, Ints, Longs, Ints],
    work: tuple[Ints, Ints, Longs],
) -> None:
    start, neighbours, weights, sizes = graph[:4]
    (new_start, new_neighbours, new_weights, new_sizes), (head, after, slot) = into, work
    for v in range(len(groups) - 1, -1, -1):
        if groups[v] >= 0:
            after[v], head[groups[v]] = head[groups[v]], v
    filled = 0
    for group in range(len(head)):
        # The last slot takes the pairs within the group, and those that are left out.
        v, begin, slot[group] = head[group], filled, len(new_weights) - 1
        while v >= 0:
            for at in range(start[v], start[v + 1]):
                # Unsigned indices and no branches: this loop is most of a level's time.
                other = groups[np.uint32(neighbours[np.uint64(at)])]
                other = np.uint32(group if other < 0 else other)
                is_new = slot[other] < begin
                new_neighbours[np.uint64(filled)], new_weights[np.uint64(filled)] = other, 0
                slot[other] = filled if is_new else slot[other]
                filled += is_new
                new_weights[np.uint64(slot[other])] += weights[np.uint64(at)] if len(weights) else 1
            new_sizes[group] += sizes[v]
            v = after[v]
        new_start[group + 1], slot[group] = filled, -1


def _merge_lists(start: Longs, items: Ints, groups: Ints, count: int) -> tuple[Longs, Ints]:
    """Give each group the items of its members, but for any that are -1."""
    if not len(items):
        return np.zeros(count + 1, np.int64), items
    owners = np.repeat(groups, np.diff(start))
    kept = (owners >= 0) & (items >= 0)
    return as_lists(owners[kept], items[kept], count)


def contract(graph: SignedGraph, groups: Ints, count: int) -> SignedGraph:
    """Contract the groups 0 to count - 1. The vertices of group -1 are left out."""
    tags = _merge_lists(graph.tag_start, graph.tags, groups, count)
    foes = _merge_lists(graph.foe_start, groups[graph.foes], groups, count)
    room = int(np.diff(graph.start).sum(where=groups >= 0)) + 2
    start, sizes = np.zeros(count + 1, np.int64), np.zeros(count, np.int32)
    neighbours, weights = np.empty(room, np.int32), np.empty(room, np.int64)
    work = np.full(count, -1, np.int32), np.empty_like(groups), np.full(count, -1, np.int64)
    _contract(graph, groups, (start, neighbours, weights, sizes), work)
    return SignedGraph(start, neighbours[: start[-1]], weights[: start[-1]], sizes, *tags, *foes)
