"""The moves of local search: of one vertex, and exchanges of vertices that a rule keeps apart.

They raise the value of a clustering, (weight inside clusters) - penalty × (pairs inside clusters),
and never join two **rivals**: foes, or vertices with a tag in common.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from corrclust_spark.kernels.compiled import compiled, inlined
from corrclust_spark.kernels.search.rule_index import RuleIndex, empty_index
from corrclust_spark.kernels.types import Bools, Components, Floats, Ints, Longs, SignedGraph

# Quantiles of the Gumbel distribution, rounded so that no machine's logarithm shows in a result.
_QUANTILES = (np.arange(1024) + 0.5) / 1024
NOISE = np.round(-np.log(-np.log(_QUANTILES)) * 4096) / 4096
# Cooling ends at this temperature, in units of a component's mean weight.
FINAL_TEMPERATURE = 0.03
# A vertex sits out a sweep for each temperature past SAFE_LEAD by which its cluster leads, or for
# each HIGH_DEGREE neighbours that it has; but it is looked at MIN_VISITS times at least.
SAFE_LEAD, HIGH_DEGREE, MIN_VISITS = 3, 64, 6
# The most sweeps with no noise.
MAX_GREEDY_SWEEPS = 20
# To oust a vertex takes time for its load. So a hub, with HUB_RATIO times the load of the vertex
# that starts an exchange, is ousted at most HUB_OUSTS times for each sweep with no noise.
HUB_RATIO, HUB_OUSTS = 32, 4
# To look up one tag takes about as long as to scan this many.
LOOKUP_COST = 8
# A gain must exceed this, which is more than the rounding error of a penalty.
MIN_GAIN = 1e-9
# A vertex's rival in a cluster is a member, or one of these.
NO_RIVAL, MANY_RIVALS = -1, -2
ALONE, NEVER = -1, 1 << 30


class Heat(NamedTuple):
    """Component i cools for `sweeps[i]` sweeps, from `temperature` times `mean_weights[i]`."""

    mean_weights: Floats
    sweeps: Longs
    temperature: float


class _Clusters(NamedTuple):
    """Vertex v is in the cluster `labels[v]`, and cluster c has `size[c]` records.

    `free` is a stack of the labels that no cluster has, whose height is at 0. While a vertex is
    looked at, `seen` lists the clusters next to it, and `links` has twice its weight towards each,
    plus 1. Between moves, `links` is all zeros.
    """

    labels: Ints
    size: Ints
    free: Ints
    links: Longs
    seen: Ints


@inlined
def _ring(index: RuleIndex, cluster: int, tag: int) -> int:
    """Hash a tag in a cluster to the node that heads its ring."""
    mixed = (np.int64(cluster) << 32 | tag) * -7046029254386353131
    mixed = (mixed ^ (mixed >> 32 & 0xFFFFFFFF)) * -4417276706812531889
    return int(len(index.ahead) - 1 - ((mixed >> 32 & 0xFFFFFFFF) * len(index.holder) >> 32))


@inlined
def _file(graph: SignedGraph, index: RuleIndex, v: int, cluster: int) -> None:
    """Move each tag of v to its ring in a cluster, and then v itself if it has any."""
    filed, tags_in, ahead, behind = index.cluster, index.tags_in, index.ahead, index.behind
    n, begin, end = len(filed), graph.tag_start[v], graph.tag_start[v + 1]
    if begin == end or filed[v] == cluster:
        return
    tags_in[filed[v]] -= end - begin
    filed[v], tags_in[cluster] = cluster, tags_in[cluster] + end - begin
    for at in range(begin, end + 1):
        node, ring = v, n + cluster
        if at < end:
            node, ring = 2 * n + at, _ring(index, cluster, graph.tags[at])
        ahead[behind[node]], behind[ahead[node]] = ahead[node], behind[node]
        ahead[node], behind[node] = ahead[ring], ring
        behind[ahead[node]] = ahead[ring] = node


@inlined
def _mark_rivals(graph: SignedGraph, index: RuleIndex, now: _Clusters, v: int, found: int) -> None:
    """Prepare `_rival_in` for the clusters that `_gather` has found."""
    labels, foe_in = now.labels, index.foe_in
    for at in range(graph.tag_start[v], graph.tag_start[v + 1]):
        index.marked[graph.tags[at]] = v
    for at in range(found):
        foe_in[now.seen[at]] = NO_RIVAL
    for at in range(graph.foe_start[v], graph.foe_start[v + 1]):
        foe = graph.foes[at]
        foe_in[labels[foe]] = foe if foe_in[labels[foe]] == NO_RIVAL else MANY_RIVALS


@inlined
def _rival_in(graph: SignedGraph, index: RuleIndex, v: int, cluster: int) -> int:
    """Scan another cluster for the tags of v, or look each of those up if that is quicker."""
    tag_start, tags, ahead, n = graph.tag_start, graph.tags, index.ahead, len(index.cluster)
    rival, at, end = index.foe_in[cluster], tag_start[v], tag_start[v + 1]
    if at < end and index.tags_in[cluster] <= LOOKUP_COST * (end - at):
        u, at = ahead[n + cluster], end
        while u < n and rival != MANY_RIVALS:
            for theirs in range(tag_start[u], tag_start[u + 1]):
                if index.marked[tags[theirs]] == v and rival != u:
                    rival = u if rival == NO_RIVAL else MANY_RIVALS
                    break
            u = ahead[u]
    while at < end and rival != MANY_RIVALS:
        theirs = ahead[_ring(index, cluster, tags[at])] - 2 * n
        while theirs < len(tags):
            u = index.holder[theirs]
            if tags[theirs] == tags[at] and index.cluster[u] == cluster and rival != u:
                rival = u if rival == NO_RIVAL else MANY_RIVALS
            theirs = ahead[2 * n + theirs] - 2 * n
        at += 1
    return int(rival)


@inlined
def _gather(graph: SignedGraph, now: _Clusters, v: int) -> int:
    """Fill in the `links` and `seen` of v, and count those clusters."""
    weights, links, found = graph.weights, now.links, 0
    for at in range(graph.start[v], graph.start[v + 1]):
        cluster = np.uint32(now.labels[np.uint32(graph.neighbours[np.uint64(at)])])
        so_far = links[cluster]
        now.seen[np.uint64(found)] = cluster
        found += so_far == 0
        links[cluster] = (so_far | 1) + 2 * (weights[np.uint64(at)] if len(weights) else 1)
    return found


@inlined
def _value_in(now: _Clusters, cluster: int, own_penalty: float) -> float:
    own = np.uint32(cluster)
    return float(now.links[own] >> 1) - own_penalty * int(now.size[own])


@inlined
def _settle(now: _Clusters, v: int, size: int, cluster: int, vacated: int) -> int:
    """Put v into a cluster, which may be ALONE. `vacated` may have been left empty."""
    free = now.free
    if cluster != vacated and now.size[vacated] == 0:
        free[0] += 1
        free[free[0]] = vacated
    if cluster == ALONE:
        cluster = free[free[0]]
        free[0] -= 1
    now.labels[v] = cluster
    now.size[np.uint32(cluster)] += size
    return cluster


@inlined
def _wake_around(graph: SignedGraph, wake: Ints, v: int) -> None:
    for at in range(graph.start[v], graph.start[v + 1]):
        wake[graph.neighbours[at]] = 0


@inlined
def _exchange(
    graph: SignedGraph, index: RuleIndex, now: _Clusters, v: int, penalty: float, max_ousts: int
) -> int:
    """Let v oust a rival, which ousts the next, until one finds a place that pays for all.

    Returns how many vertices have moved, which are the first of the `chain`.
    """
    labels, sizes, chain, load = now.labels, graph.sizes, index.chain, index.load
    vacated, gain, length, hub_load = labels[v], 0.0, 0, HUB_RATIO * load[v]
    now.size[vacated] -= sizes[v]
    while True:
        own, found, own_penalty = labels[v], _gather(graph, now, v), penalty * sizes[v]
        _mark_rivals(graph, index, now, v, found)
        chain[length, 0], chain[length, 1], length = v, own, length + 1
        gain -= _value_in(now, own, own_penalty)
        choice, best, ousted, promise, offer = ALONE, 0.0, NO_RIVAL, -np.inf, 0.0
        for at in range(found):
            cluster = now.seen[at]
            value = _value_in(now, cluster, own_penalty)
            now.links[cluster] = 0
            if gain + value <= MIN_GAIN or cluster == own:
                continue
            rival = _rival_in(graph, index, v, cluster)
            if rival == NO_RIVAL and value > best:
                choice, best = cluster, value
            elif rival >= 0 and value - index.hold[rival] > promise:
                may_go = index.ousts[rival] < max_ousts or load[rival] < hub_load
                for link in range(length):
                    may_go &= chain[link, 0] != rival
                if may_go:
                    ousted, promise, offer = rival, value - index.hold[rival], value
        if gain + best > MIN_GAIN:
            _file(graph, index, v, _settle(now, v, sizes[v], choice, vacated))
            return length
        if ousted == NO_RIVAL or length == len(chain):
            break
        index.ousts[ousted] += load[ousted] >= hub_load
        labels[v] = labels[ousted]
        now.size[labels[v]] += sizes[v] - sizes[ousted]
        _file(graph, index, v, int(np.int64(labels[v])))
        v, gain = ousted, gain + offer
    for link in range(length - 1, -1, -1):
        v, own = chain[link, 0], chain[link, 1]
        now.size[labels[v]] -= sizes[v] * (link < length - 1)
        labels[v], now.size[own] = own, now.size[own] + sizes[v]
        _file(graph, index, v, own)
    return 0


@compiled
def _anneal(
    graph: SignedGraph,
    index: RuleIndex | None,
    now: _Clusters,
    components: Components,
    penalty: float,
    heat: Heat,
    state: int,
    moved: Bools,
    everywhere: bool,
    wake: Ints,
    awake: Ints,
) -> None:
    """Vertex v is next looked at in the sweep `wake[v]`. Numba drops the rules' code if it can."""
    labels, sizes, free = now.labels, graph.sizes, now.free
    for i in range(len(heat.sweeps)):
        low, high, sweeps = components.lows[i], components.highs[i], heat.sweeps[i]
        for v in range(low, high):
            now.size[labels[v]] += sizes[v]
            if index is not None:
                _file(graph, index, v, int(np.int64(labels[v])))
        free[0], longest_rest = 0, sweeps // MIN_VISITS
        for cluster in range(low, high):
            if now.size[cluster] == 0:
                free[0] += 1
                free[free[0]] = cluster
        for step in range(sweeps + MAX_GREEDY_SWEEPS):
            cooling, temperature, moves = step < sweeps, 0.0, 0
            if cooling:
                cooled = (FINAL_TEMPERATURE - heat.temperature) * step / sweeps
                temperature = heat.mean_weights[i] * (heat.temperature + cooled)
            if step == sweeps:
                for v in range(low, high):
                    wake[v] = 0 if everywhere or moved[v] else NEVER
                for v in range(low, low if everywhere else high):
                    if moved[v]:
                        _wake_around(graph, wake, v)
            # The vertices that are awake are listed first, with no branch to mispredict.
            count = 0
            for v in range(low, high):
                awake[np.uint64(count)] = v
                count += not cooling or wake[np.uint64(v)] <= step
            for place in range(count):
                v = int(np.int64(np.uint32(awake[np.uint64(place)])))
                if wake[v] > step:
                    continue
                own, found, own_penalty = labels[v], _gather(graph, now, v), penalty * sizes[v]
                now.size[np.uint32(own)] -= sizes[v]
                if index is not None:
                    _mark_rivals(graph, index, now, v, found)
                staying = _value_in(now, own, own_penalty)
                # The first choice to beat is to be alone; with no noise, it is to stay.
                state = state * 6364136223846793005 + 1442695040888963407
                choice, best = ALONE, temperature * NOISE[(state >> 54) & 1023]
                if not cooling and staying > -MIN_GAIN:
                    choice, best = own, staying + MIN_GAIN
                runner_up, is_barred = 0.0, False
                for at in range(found):
                    near = now.seen[np.uint64(at)]
                    value = _value_in(now, near, own_penalty)
                    now.links[np.uint32(near)] = 0
                    runner_up = max(runner_up, value if near != own else 0.0)
                    state = state * 6364136223846793005 + 1442695040888963407
                    value += temperature * NOISE[(state >> 54) & 1023]
                    would_move = value > best and near != own
                    if (
                        index is not None
                        and would_move
                        and _rival_in(graph, index, v, near) != NO_RIVAL
                    ):
                        is_barred = True
                        continue
                    choice = near if value > best else choice
                    best = max(best, value)
                choice = _settle(now, v, sizes[v], choice, own)
                moved[v] |= choice != own
                if index is not None:
                    _file(graph, index, v, choice)
                    index.hold[v] = staying if choice == own else best
                if cooling:
                    for_lead = int(min((staying - runner_up) / temperature, NEVER)) - SAFE_LEAD
                    for_degree = (graph.start[v + 1] - graph.start[v]) // HIGH_DEGREE
                    wake[v] = step + 1 + min(max(for_lead, for_degree), longest_rest)
                    continue
                wake[v] = NEVER
                if choice != own:
                    moves += 1
                    _wake_around(graph, wake, v)
                elif index is not None and is_barred:
                    max_ousts = HUB_OUSTS * (step - sweeps + 1)
                    for link in range(_exchange(graph, index, now, v, penalty, max_ousts)):
                        moves, moved[index.chain[link, 0]] = moves + 1, True
                        _wake_around(graph, wake, index.chain[link, 0])
            if not cooling and not moves:
                break


def anneal(
    graph: SignedGraph,
    labels: Ints,
    components: Components,
    penalty: float,
    heat: Heat,
    state: int,
    moved: Bools | None = None,
) -> Bools:
    """Move each vertex of these components to its best cluster, in sweeps under noise that cools.

    Sweeps with no noise follow, until no vertex moves. The first goes everywhere, or just around
    any that are marked as `moved`, and the others go around a change. Returns all that moved.
    """
    n, everywhere = len(labels), moved is None
    moved = np.zeros(n, np.bool_) if moved is None else moved
    size, free, seen, wake, awake = np.zeros((5, n + 1), np.int32)
    now = _Clusters(labels, size, free, np.zeros(n, np.int64), seen)
    index = empty_index(graph)
    _anneal(graph, index, now, components, penalty, heat, state, moved, everywhere, wake, awake)
    return moved
