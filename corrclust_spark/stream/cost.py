"""The exact cost of labels on the stream engine's graph."""

from __future__ import annotations

import numpy as np

from corrclust_spark.core.cost import Cost, Sizes
from corrclust_spark.kernels.types import Ints
from corrclust_spark.stream.scratch import EdgeBuffer


def sizes_of(labels: Ints) -> Sizes:
    """Count the clusters by size."""
    histogram = np.bincount(np.bincount(labels))
    return Sizes.of({int(size): int(histogram[size]) for size in np.flatnonzero(histogram) if size})


def cost_of(pairs: EdgeBuffer, labels: Ints, sizes: Sizes) -> Cost:
    """Count the cost of these labels, with a repeated pair counting once."""
    edges = inside = 0
    for earlier, later in pairs.distinct():
        edges += len(earlier)
        inside += int(np.count_nonzero(labels[earlier] == labels[later]))
    return Cost.of(edges, inside, sizes)
