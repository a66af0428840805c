"""Spark's hash on arrays."""

import numpy as np

from corrclust_spark.kernels.hashing import hash_longs
from tests import reference


def test_array_hashes_are_the_ranks():
    ids = [0, 7, -5, 2**63 - 1, -(2**63)]
    for seed in (0, -1, 2**62):
        ranks = hash_longs(seed, np.array(ids, np.int64))
        assert ranks.tolist() == [reference.rank(vertex, seed) for vertex in ids]
