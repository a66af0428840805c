"""Weighs scores on arrays. `core/objective/worths.py` has the rule."""

import numpy as np

from corrclust_spark.core.objective.scale import Functions
from corrclust_spark.core.objective.worths import Weights
from corrclust_spark.kernels.types import Floats, Longs

FUNCTIONS = Functions(np.where, np.clip, np.rint)
# The rule makes several arrays on its way, which stay small in runs of so many scores.
_RUN = 1 << 18


def weigh_scores(weights: Weights, scores: Floats) -> Longs:
    """Turn scores into weights."""
    values = np.empty(len(scores), np.int64)
    for at in range(0, len(scores), _RUN):
        values[at : at + _RUN] = weights.weigh(scores[at : at + _RUN], FUNCTIONS)
    return values
