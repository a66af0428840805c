"""ε, the number of rounds r, and what the paper promises for them."""

import math
from fractions import Fraction

DEFAULT_EPSILON = 0.5
MAX_ROUNDS = 1_000_000
# At this resolution the objective is half the paper's cost.
PLAIN_RESOLUTION = 0.5


def rounds_for(epsilon: float) -> int:
    """Return the least r with 8/(2r-1) < ε.

    >>> [rounds_for(epsilon) for epsilon in (4, 1, 0.5, 0.1)]
    [2, 5, 9, 41]
    """
    # ε is taken as the decimal that was written: the nearest double to 1.6 exceeds 8/5.
    return math.floor((8 / Fraction(str(epsilon)) + 1) / 2) + 1


def describe_guarantee(rounds: int, is_rounded: bool = False, given_ranks: bool = False) -> str:
    """State the paper's bound for r rounds, rounded up, with its conditions.

    Pivot is within 3 times the optimum, and within 2.06 on a graph that `is_rounded` from the LP.
    """
    factor = math.ceil(((2.06 if is_rounded else 3) + 8 / (2 * rounds - 1)) * 1000) / 1000
    return (
        f"expected cost at most {factor:g} times the optimum"
        + ", if the distances are an optimal solution of the LP" * is_rounded
        + ", provided that the given ranks are a uniformly random order" * given_ranks
    )
