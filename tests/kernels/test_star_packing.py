"""The packing of stars is valid, and so a lower bound."""

import random
from collections import defaultdict

import numpy as np
import pytest

from corrclust_spark.kernels.bounds import star_packing
from tests import graphs, reference
from tests.reference import bound_from_stars


def packed_stars(pairs):
    first, second = np.array(pairs, np.int32).reshape(-1, 2).T.copy()
    found = star_packing.pack(first, second, max(map(max, pairs), default=0) + 1)
    stars = defaultdict(list)
    for star, centre, leaf in zip(found.star, found.centre, found.leaf, strict=True):
        stars[int(star), int(centre)].append(int(leaf))
    return found.bound, [(centre, leaves) for (_, centre), leaves in stars.items()]


def test_on_tiny_graphs_the_bound_is_at_most_the_brute_force_optimum():
    rng, bounds, optima = random.Random(0), [], []
    for _ in range(300):
        pairs = graphs.random_graph(rng, rng.randint(1, 8), rng.random())
        value, stars = packed_stars(pairs)
        bounds.append(value)
        optima.append(2 * reference.optimum(pairs))
        assert value == bound_from_stars(stars, pairs) <= optima[-1]
    assert sum(bounds) > 0.85 * sum(optima)


@pytest.mark.slow
def test_on_pace_the_bound_is_at_most_the_proved_optimum(shared, monkeypatch):
    monkeypatch.setattr(star_packing, "SWEEP_RANGE", (1, 10))
    for _, pairs, optimum in graphs.pace_instances(shared):
        value, stars = packed_stars(pairs)
        assert 0 < value == bound_from_stars(stars, pairs) <= optimum


def test_a_table_that_overflows_still_gives_a_valid_packing(monkeypatch):
    monkeypatch.setattr(star_packing, "LARGE_STARS", (32, 1))
    pairs = [(hub, leaf) for hub in range(5) for leaf in range(5, 400)]
    value, stars = packed_stars(pairs)
    assert 0 < value == bound_from_stars(stars, pairs)
