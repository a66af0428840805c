"""LOCAL gives the labels of the sequential algorithm."""

import pytest

from corrclust_spark.models import local
from tests import reference


@pytest.mark.parametrize("rounds", [1, 2, 3, 1000])
def test_local_takes_2r_plus_1_steps_of_one_rank_and_one_id(graph, rounds):
    pairs, ranks = graph
    around = reference.neighbours(pairs)
    outcome = local.run(around, rounds, seed=3, ranks=ranks)
    assert outcome.labels == reference.r_pivot(pairs, rounds, 3, ranks)
    assert outcome.steps <= 2 * rounds + 1
    longest = max(8 * len(v.encode()) if isinstance(v, str) else 64 for v in around)
    assert 64 < outcome.largest_message_bits <= 64 + longest
