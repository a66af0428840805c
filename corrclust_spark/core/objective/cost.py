"""The cost of a clustering, and the sizes of its clusters."""

from __future__ import annotations

import operator
from collections import Counter
from collections.abc import Mapping
from dataclasses import astuple, dataclass


@dataclass(frozen=True)
class SizeRange:
    """How many clusters, and vertices in them, have from `smallest` to `largest` members."""

    smallest: int
    largest: int
    clusters: int
    vertices: int


@dataclass(frozen=True)
class Sizes:
    """What the labels alone tell. `pairs` counts the pairs of vertices that share a cluster.

    `ranges` has those of the sizes 1, 2, 3 to 4, 5 to 8 and so on that some cluster has.
    """

    vertices: int
    clusters: int
    largest: int
    pairs: int
    ranges: tuple[SizeRange, ...]

    @property
    def mates(self) -> float:
        """About how many others share the cluster of a pair that is drawn from all those inside."""
        mates = [(each.vertices / each.clusters - 1, each.vertices) for each in self.ranges]
        ends = sum(own * vertices for own, vertices in mates)
        return sum(own**2 * vertices for own, vertices in mates) / ends if ends else 0.0

    @classmethod
    def of(cls, histogram: Mapping[int, int]) -> Sizes:
        """Sum up a histogram, which gives the number of clusters of each size."""
        clusters: Counter[int] = Counter()
        vertices: Counter[int] = Counter()
        for size, count in histogram.items():
            top = 1 << (size - 1).bit_length()
            clusters[top] += count
            vertices[top] += size * count
        return cls(
            vertices=vertices.total(),
            clusters=clusters.total(),
            largest=max(histogram, default=0),
            pairs=sum(size * (size - 1) // 2 * count for size, count in histogram.items()),
            ranges=tuple(
                SizeRange(top // 2 + 1, top, clusters[top], vertices[top])
                for top in sorted(clusters)
            ),
        )


@dataclass(frozen=True)
class Cost:
    """The disagreements between a clustering and a graph of `edges` distinct edges.

    `lost_weight` is the weight of all edges, less that of all listed pairs inside clusters. Where
    each edge weighs 1 and nothing else is listed, it equals `cut_edges`.
    """

    edges: int
    cut_edges: int
    missing_pairs: int
    lost_weight: int

    @classmethod
    def of(cls, edges: int, inside: int, sizes: Sizes) -> Cost:
        """Work out the cost of clusters of these sizes that hold `inside` of the edges."""
        return cls(edges, edges - inside, sizes.pairs - inside, edges - inside)

    @property
    def total(self) -> int:
        """Edges cut plus non-adjacent pairs inside clusters."""
        return self.cut_edges + self.missing_pairs

    def __add__(self, other: Cost) -> Cost:
        return Cost(*map(operator.add, astuple(self), astuple(other)))

    def changed(self, before: Cost, after: Cost) -> Cost:
        """Return this cost once a part of it has gone from `before` to `after`."""
        return Cost(
            self.edges,
            self.cut_edges + after.cut_edges - before.cut_edges,
            self.missing_pairs + after.missing_pairs - before.missing_pairs,
            self.lost_weight + after.lost_weight - before.lost_weight,
        )
