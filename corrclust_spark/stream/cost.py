"""The exact cost of labels on the stream engine's graph."""

from __future__ import annotations

import numpy as np

from corrclust_spark.core.objective.cost import Cost, Sizes
from corrclust_spark.kernels.types import Ints
from corrclust_spark.stream.graph import Graph


def sizes_of(labels: Ints) -> Sizes:
    """Count the clusters by size."""
    histogram = np.bincount(np.bincount(labels))
    return Sizes.of({int(size): int(histogram[size]) for size in np.flatnonzero(histogram) if size})


def cost_of(graph: Graph, labels: Ints, sizes: Sizes) -> Cost:
    """Count the cost of these labels, with a repeated pair counting once."""
    edges = inside = 0
    pairs = graph.pairs.distinct() if graph.buckets is None else graph.buckets.distinct_pairs()
    for one, other in pairs:
        edges += len(one)
        inside += int(np.count_nonzero(labels[one] == labels[other]))
    return Cost.of(edges, inside, sizes)
