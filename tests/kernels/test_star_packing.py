"""The lower bound is a valid packing, whatever the blocks."""

import random
from collections import defaultdict
from itertools import combinations

import numpy as np
import pytest

from corrclust_spark import evaluate
from corrclust_spark.kernels import star_packing
from corrclust_spark.spark.blocks import plan, tasks
from corrclust_spark.spark.evaluate import bound
from tests import graphs, reference
from tests.support import frame


def packed_stars(pairs):
    first, second = np.array(pairs, np.int32).reshape(-1, 2).T.copy()
    found = star_packing.pack(first, second, max(map(max, pairs), default=0) + 1)
    stars = defaultdict(list)
    for star, centre, leaf in zip(found.star, found.centre, found.leaf, strict=True):
        stars[int(star), int(centre)].append(int(leaf))
    return found.bound, [(centre, leaves) for (_, centre), leaves in stars.items()]


def worth(stars, pairs):
    """The bound that these stars prove, once each is seen to be induced and to share no pair."""
    edges, used = {frozenset(pair) for pair in pairs}, set()
    for centre, leaves in stars:
        spokes = [frozenset((centre, leaf)) for leaf in leaves]
        rim = list(map(frozenset, combinations(leaves, 2)))
        assert edges.issuperset(spokes)
        assert edges.isdisjoint(rim)
        assert len(set(leaves)) == len(leaves)
        assert used.isdisjoint(spokes + rim)
        used.update(spokes + rim)
    return sum(len(leaves) - 1 for _, leaves in stars)


def test_on_tiny_graphs_the_bound_is_at_most_the_brute_force_optimum():
    rng, bounds, optima = random.Random(0), [], []
    for _ in range(300):
        pairs = graphs.random_graph(rng, rng.randint(1, 8), rng.random())
        value, stars = packed_stars(pairs)
        bounds.append(value)
        optima.append(2 * reference.optimum(pairs))
        assert value == worth(stars, pairs) <= optima[-1]
    assert sum(bounds) > 0.85 * sum(optima)


def test_on_pace_the_bound_is_at_most_the_proved_optimum(shared, monkeypatch):
    monkeypatch.setattr(star_packing, "SWEEPS", (1, 10))
    for _, pairs, optimum in graphs.pace_instances(shared):
        value, stars = packed_stars(pairs)
        assert 0 < value == worth(stars, pairs) <= optimum


def test_a_table_that_overflows_still_gives_a_valid_packing(monkeypatch):
    monkeypatch.setattr(star_packing, "LARGE_STARS", (32, 1))
    pairs = [(hub, leaf) for hub in range(5) for leaf in range(5, 400)]
    value, stars = packed_stars(pairs)
    assert 0 < value == worth(stars, pairs)


@pytest.mark.parametrize("limit", [pytest.param(3, marks=pytest.mark.slow), 150])
def test_blocks_share_no_pair(spark, monkeypatch, limit):
    monkeypatch.setattr(plan, "STEPS", 2)
    rng, stars = random.Random(limit), defaultdict(list)
    tiny = [graphs.random_graph(rng, 8, rng.random()) for _ in range(30)]
    # In K(2,n), both hubs want each pair of leaves.
    pairs = graphs.packed([*tiny, [(hub, leaf) for hub in (0, 1) for leaf in range(2, 202)]])

    def listing(block):
        from corrclust_spark.kernels.star_packing import pack
        from corrclust_spark.spark.blocks.block import Rows

        found = pack(block.first, block.second, len(block.keys), 1)
        named = block.keys[found.centre] << 32 | found.star
        yield Rows(0, named, block.keys[found.leaf])

    def watched(rows, seed, work):
        for _, star, leaf in tasks.run_blocks(rows, seed, listing).collect():
            stars[star].append(leaf)
        return tasks.run_blocks(rows, seed, work)

    monkeypatch.setattr(bound, "run_blocks", watched)
    alone = frame(spark, [(v, v) for v in reference.neighbours(pairs)], "id long, cluster_id long")
    with evaluate(frame(spark, pairs), alone, lower_bound=True, block_edges=limit) as result:
        value = result.summary().lower_bound
    assert value == worth([(star >> 32, leaves) for star, leaves in stars.items()], pairs)
    assert 0 < value <= sum(2 * reference.optimum(each) for each in tiny) + 400 - 2
