"""The array types that the kernels pass around."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
# Levels and profiles, as in `chances.py`.
Entries = NDArray[np.uint32]


class Adjacency(NamedTuple):
    """Vertex v's neighbours are `neighbours[start[v] : start[v + 1]]`, each once."""

    start: Longs
    neighbours: Ints


class SignedGraph(NamedTuple):
    """An `Adjacency` with all that local search knows of its pairs and its vertices.

    `weights` lies beside `neighbours`, and is empty if all are 1. Vertex v stands for `sizes[v]`
    records. Its tags are `tags[tag_start[v] : tag_start[v + 1]]`, and no two vertices with a tag in
    common may share a cluster. Nor may v share one with any of its foes, which are the distinct
    vertices `foes[foe_start[v] : foe_start[v + 1]]`.
    """

    start: Longs
    neighbours: Ints
    weights: Longs
    sizes: Ints
    tag_start: Longs
    tags: Ints
    foe_start: Longs
    foes: Ints


class Components(NamedTuple):
    """Component i is the vertices from `lows[i]` up to `highs[i]`, whose labels lie there too."""

    lows: Longs
    highs: Longs
