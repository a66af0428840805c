"""Blocks keep their bound, and are cut along the weakest links."""

import numpy as np
import pytest

from corrclust_spark.kernels.partition import partition


@pytest.mark.parametrize("limit", [1, 7, 40, 10**6])
def test_only_a_lone_vertex_exceeds_the_limit_and_the_order_of_links_is_nothing(limit):
    rng = np.random.default_rng(limit)
    first, second = np.unique(rng.integers(300, size=(900, 2), dtype=np.int32), axis=0).T
    affinities, loads = rng.integers(4, size=len(first)), rng.integers(1, 12, 300)
    blocks = partition(first, second, affinities, loads, limit)
    assert all((np.bincount(blocks, loads) <= limit) | (np.bincount(blocks) == 1))
    assert blocks.max() <= 2 * loads.sum() / limit
    order = rng.permutation(len(first))
    assert all(partition(first[order], second[order], affinities[order], loads, limit) == blocks)


def test_a_path_is_cut_at_its_weakest_links():
    vertices = np.arange(9, dtype=np.int32)
    affinities = np.array([5, 9, 1, 7, 8, 2, 6, 4])
    blocks = partition(vertices[:-1], vertices[1:], affinities, np.ones(9, np.int64), 3)
    assert blocks.tolist() == [0, 0, 0, 1, 1, 1, 2, 2, 2]
