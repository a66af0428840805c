"""The exact cost of labels on the stream engine's graph."""

from __future__ import annotations

import numpy as np

from corrclust_spark.core.cost import Cost, Sizes
from corrclust_spark.kernels.types import Ints
from corrclust_spark.stream.scratch import EdgeBuffer


def sizes_of(labels: Ints) -> Sizes:
    """The counts that need no edges."""
    sizes = np.bincount(labels)
    pairs = int((sizes * (sizes - 1) // 2).sum())
    return Sizes(len(labels), int(np.count_nonzero(sizes)), int(sizes.max(initial=0)), pairs)


def cost_of(pairs: EdgeBuffer, labels: Ints, sizes: Sizes) -> Cost:
    """The cost of these labels, a repeated pair counting once."""
    edges = inside = 0
    for earlier, later in pairs.distinct():
        edges += len(earlier)
        inside += int(np.count_nonzero(labels[earlier] == labels[later]))
    return Cost.of(edges, inside, sizes)
