"""The lower bound is a valid packing, whatever the blocks."""

import random
from collections import defaultdict

import pytest

from corrclust_spark import evaluate
from corrclust_spark.kernels.bounds.star_packing import pack
from corrclust_spark.spark.blocks import tasks
from corrclust_spark.spark.blocks.packing import Kind, Parcel, columns
from corrclust_spark.spark.blocks.shards import unpacked
from corrclust_spark.spark.evaluate import bound
from tests import graphs, reference
from tests.problems import Problem
from tests.reference import bound_from_stars
from tests.support import frame


@pytest.mark.slow
@pytest.mark.parametrize("limit", [3, 150])
def test_blocks_share_no_pair(spark, monkeypatch, limit):
    rng, stars = random.Random(limit), defaultdict(list)
    tiny = [graphs.random_graph(rng, 8, rng.random()) for _ in range(30)]
    # In K(2,n), both hubs want each pair of leaves.
    pairs = graphs.packed([*tiny, [(hub, leaf) for hub in (0, 1) for leaf in range(2, 202)]])

    def listing(block):
        found = pack(block.first, block.second, len(block.keys), 1)
        named = block.keys[found.centre] << 32 | found.star
        yield Parcel(Kind.LINK, columns(named, block.keys[found.leaf]))

    def watched(work, *rest, **more):
        listed = tasks.run_blocks(listing, *rest, **more)
        for star, leaf in unpacked(listed, Kind.LINK, star=0, leaf=1).collect():
            stars[star].append(leaf)
        return tasks.run_blocks(work, *rest, **more)

    monkeypatch.setattr(bound, "run_blocks", watched)
    alone = frame(spark, [(v, v) for v in reference.neighbours(pairs)], "id long, cluster_id long")
    with evaluate(frame(spark, pairs), alone, lower_bound=True, block_edges=limit) as result:
        value = result.summary().lower_bound
    assert value == bound_from_stars(
        [(star >> 32, leaves) for star, leaves in stars.items()], pairs
    )
    assert 0 < value <= sum(2 * reference.optimum(each) for each in tiny) + 400 - 2


@pytest.mark.slow
def test_in_blocks_the_bound_with_weights_and_rules_stays_below_the_optimum(spark):
    rng = random.Random(0)
    tiny = [Problem.random(rng, "scores", 6, 0.9) for _ in range(25)]
    whole = Problem.packed(tiny)
    alone = {v: v for v in whole.sources}
    with whole.judged(alone, spark=spark, text=True, lower_bound=True, block_edges=120) as result:
        assert 0 < result.summary().lower_bound <= sum(each.optimum() for each in tiny)
