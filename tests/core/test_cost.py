"""The figures that follow from the sizes of the clusters."""

import random
from collections import Counter
from dataclasses import astuple
from itertools import combinations

from corrclust_spark.core.objective.cost import Sizes

RANGES = [(1, 1), (2, 2), (3, 4), (5, 8), (9, 16), (17, 32), (33, 64)]


def test_sizes_equal_a_recount_of_the_labels():
    rng = random.Random(0)
    for count in range(64):
        labels = [rng.randrange(rng.randint(1, 20)) for _ in range(count)]
        sizes = Counter(labels).values()
        by_range = {ends: [size for size in sizes if ends[0] <= size <= ends[1]] for ends in RANGES}
        assert astuple(Sizes.of(Counter(sizes))) == (
            count,
            len(sizes),
            max(sizes, default=0),
            sum(one == other for one, other in combinations(labels, 2)),
            tuple((*ends, len(own), sum(own)) for ends, own in by_range.items() if own),
        )
