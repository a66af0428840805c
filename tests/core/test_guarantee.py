"""From ε to the number of rounds."""

import pytest

from corrclust_spark.core.objective.guarantee import rounds_for


@pytest.mark.parametrize(
    ("epsilon", "rounds"), [(0.5, 9), (1, 5), (0.1, 41), (4, 2), (1.6, 4), (8, 2), (8.1, 1)]
)
def test_rounds_are_the_fewest_whose_excess_is_below_epsilon(epsilon, rounds):
    assert rounds_for(epsilon) == rounds
