"""Solving the LP."""

import random
from itertools import combinations, permutations

import numpy as np
import pytest
from scipy.optimize import linprog

from corrclust_spark.kernels.bounds.lp import solve_component
from tests import graphs


def test_adding_triangles_lazily_gives_the_value_of_the_whole_lp():
    rng, size = random.Random(0), 9
    column = {frozenset(pair): i for i, pair in enumerate(combinations(range(size), 2))}
    triangles = np.zeros((size * (size - 1) * (size - 2), len(column)))
    for row, (u, v, w) in zip(triangles, permutations(range(size), 3), strict=True):
        row[[column[frozenset(pair)] for pair in ((u, v), (u, w), (w, v))]] = 1, -1, -1
    for _ in range(20):
        adjacent = np.zeros((size, size), bool)
        for u, v in graphs.random_graph(rng, size, rng.random()):
            adjacent[u, v] = adjacent[v, u] = True
        signs = 2.0 * adjacent[np.triu_indices(size, 1)] - 1
        whole = linprog(signs, triangles, np.zeros(len(triangles)), bounds=(0, 1))
        x, value = solve_component(adjacent)
        assert value == pytest.approx(whole.fun + (signs < 0).sum())
        assert (triangles @ x).max() < 1e-6
