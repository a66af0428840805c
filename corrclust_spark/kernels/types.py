"""The array types that the kernels pass around."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]


class Adjacency(NamedTuple):
    """Vertex v's neighbours are `neighbours[start[v] : start[v + 1]]`, each once."""

    start: Longs
    neighbours: Ints
