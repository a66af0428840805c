"""What a listed pair says of its two records under `--details`, on both engines.

A pair has a merit, which is its score, turned so that more is better; and a pull, which is its
weight. Of a pair's repeats, the greatest of each counts.

- The representative is the member with the most pull inside its cluster.
- A record's rival is the other cluster with which it has the best merit, and then the most pull.

Ties go to the lower rank. Pulls are integers, whose sums do not depend on the order of the rows.
"""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass
from typing import Any

from corrclust_spark.core.objective.scale import Functions
from corrclust_spark.core.objective.threshold import ScoreRange
from corrclust_spark.core.objective.worths import Weights
from corrclust_spark.core.rows.inputs import Inputs
from corrclust_spark.core.rows.table import Values

# With just a threshold, the similar pairs pull alike, but for so many levels of their scores.
_PAIR, _LEVELS = 2.0**32, 2.0**14


@dataclass(frozen=True)
class Evidence:
    """Turns the scores and the weights of listed pairs into merits and pulls."""

    weights: Weights
    found: ScoreRange
    has_scores: bool
    has_distances: bool

    @classmethod
    def of(cls, inputs: Inputs[Any], weights: Weights, found: ScoreRange) -> Evidence:
        """Take the pairs of a run, whose scores were `found` to be so."""
        return cls(weights, found, inputs.score_col is not None, inputs.has_distances)

    def merit(self, scores: Values, weights: Values, functions: Functions) -> Values:
        """Give finite doubles, which are all 0 if the pairs have no scores."""
        if self.weights.adds_repeats:
            return weights / float(self.weights.objective.unit)
        most = sys.float_info.max if self.has_scores else 0.0
        return functions.clip(self.turned(scores), -most, most)

    def turned(self, values: Values) -> Values:
        """Turn scores into merits, or back."""
        return 0.0 - values if self.has_distances else values

    def pull(self, merits: Values, weights: Values, functions: Functions) -> Values:
        """Give whole numbers."""
        if self.weights.is_weighted or self.weights.threshold is None:
            return weights
        least = self.turned(self.weights.threshold.value)
        best = max(self.turned(self.found.least), self.turned(self.found.most))
        if not 0 < best - least < math.inf:
            return weights
        level = (functions.clip(merits, least, best) - least) / (best - least)
        return weights * (_PAIR + functions.rint(level * _LEVELS))
