"""The paper word for word, sequentially. It shares no code with the product."""

import re
import struct
from collections import Counter
from itertools import combinations

import xxhash


def rank(vertex, seed=0):
    if isinstance(vertex, str) and re.fullmatch(r"-?[0-9]+", vertex):
        number = int(vertex)
        if str(number) == vertex and -(2**63) <= number < 2**63:
            vertex = number
    key = vertex.encode() if isinstance(vertex, str) else struct.pack("<q", vertex)
    unsigned = xxhash.xxh64_intdigest(key, xxhash.xxh64_intdigest(struct.pack("<q", seed), 42))
    return unsigned - (unsigned >> 63 << 64)


def neighbours(pairs, vertices=()):
    around = {vertex: set() for vertex in vertices}
    for u, v in pairs:
        around.setdefault(u, set()).update({v} - {u})
        around.setdefault(v, set()).update({u} - {v})
    return around


def order(around, seed=0, ranks=None):
    return {v: (rank(v, seed) if ranks is None else ranks[v], v) for v in around}


def r_pivot(pairs, rounds=9, seed=0, ranks=None, vertices=(), progress=None):
    around = neighbours(pairs, ranks or vertices)
    pi = order(around, seed, ranks)
    unsettled, pivots = set(around), set()
    for _ in range(rounds):
        if not unsettled:
            break
        new = {v for v in unsettled if all(pi[v] < pi[u] for u in around[v] & unsettled)}
        pivots |= new
        unsettled -= new.union(*(around[v] for v in new))
        if progress is not None:
            progress.append((len(new), len(unsettled)))
    labels = {}
    for u in around:
        pivot = min(around[u] & pivots, key=pi.get, default=None)
        alone = pivot is None or any(pi[w] < pi[pivot] for w in around[u] & unsettled)
        labels[u] = u if u in pivots or alone else pivot
    return labels


def pivot(around, pi):
    """Ailon, Charikar and Newman's Pivot."""
    labels = {}
    for v in sorted(around, key=pi.get):
        if v not in labels:
            labels.update({u: v for u in around[v] | {v} if u not in labels})
    return labels


def disagreements(pairs, labels):
    edges = {frozenset(pair) for pair in pairs if pair[0] != pair[1]}
    inside = sum(labels[u] == labels[v] for u, v in edges)
    together = sum(size * (size - 1) // 2 for size in Counter(labels.values()).values())
    return len(edges) - inside, together - inside


def cost(pairs, labels):
    return sum(disagreements(pairs, labels))


def optimum(pairs, resolution=0.5):
    """The least (1-λ) cut + λ missing, by trying every partition."""
    around = neighbours(pairs)
    vertices = list(around)

    def best(at, groups):
        if at == len(vertices):
            return 0
        v = vertices[at]
        gains = [best(at + 1, [*groups, {v}])]
        for i, group in enumerate(groups):
            joined = [*groups[:i], group | {v}, *groups[i + 1 :]]
            gains.append(len(around[v] & group) - resolution * len(group) + best(at + 1, joined))
        return max(gains)

    return (1 - resolution) * sum(map(len, around.values())) / 2 - best(0, [])


def bound_from_stars(stars, pairs):
    """The bound that these stars prove, once each is seen to be induced and to share no pair."""
    edges, used = {frozenset(pair) for pair in pairs}, set()
    for centre, leaves in stars:
        spokes = [frozenset((centre, leaf)) for leaf in leaves]
        rim = list(map(frozenset, combinations(leaves, 2)))
        assert edges.issuperset(spokes)
        assert edges.isdisjoint(rim)
        assert len(set(leaves)) == len(leaves)
        assert used.isdisjoint(spokes + rim)
        used.update(spokes + rim)
    return sum(len(leaves) - 1 for _, leaves in stars)
