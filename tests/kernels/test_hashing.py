"""Spark's hash on arrays."""

import random

import numpy as np
import pyarrow as pa
import pytest

from corrclust_spark.arrays import ranks as on_arrays
from corrclust_spark.kernels.hashing import hash_longs
from tests import reference


def test_array_hashes_are_the_ranks():
    ids = [0, 7, -5, 2**63 - 1, -(2**63)]
    for seed in (0, -1, 2**62):
        ranks = hash_longs(seed, np.array(ids, np.int64))
        assert ranks.tolist() == [reference.rank(vertex, seed) for vertex in ids]


@pytest.mark.parametrize("seed", [0, -7])
def test_text_of_every_length_has_its_rank_and_its_place_in_the_order(monkeypatch, seed):
    monkeypatch.setattr(on_arrays, "_RUN", 50)
    rng = random.Random(seed)
    ids = ["".join(rng.choices("ab-é\0😀", k=length)) for length in [*range(140), 1000]]
    ids += ["x" * length for length in range(1, 70)] + ["7", "-5", "007", str(2**63)]
    rng.shuffle(ids)
    ranks = on_arrays.ranks_of(pa.array(["cut off", *ids], pa.large_string())[1:], seed)
    assert ranks.tolist() == [reference.rank(vertex, seed) for vertex in ids]
    assert ranks[on_arrays.order_by(ranks)].tolist() == sorted(ranks)
