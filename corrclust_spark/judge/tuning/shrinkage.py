"""Steadies the choice where few duplicates are labelled, so that one odd pair cannot decide it.

Each labelled pair's verdict is drawn toward a logistic curve that is fitted to them all. The curve
knows a pair's score, and how far that lies below the best score of its records. The pull fades as
the sample grows. It only steers the choice: the estimates that are shown use the labels alone.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from corrclust_spark.core.results.truth import BOTH, FOUND, TRUE, EntitySums
from corrclust_spark.judge.tuning.neighbourhood import Neighbourhood
from corrclust_spark.kernels.types import Bools, Floats, Ints

# The curve counts as much as the labels of so many entities with duplicates.
_CURVE_COUNTS_AS = 10
_RIDGE, _NEWTON_STEPS = 0.01, 30


def _fitted(features: Floats, verdicts: Bools) -> Floats:
    """Give the chance of each verdict, by a logistic regression."""
    slopes, ridge = np.zeros(features.shape[1]), _RIDGE * np.eye(features.shape[1])
    for _ in range(_NEWTON_STEPS):
        chances: Floats = (1 + np.tanh(features @ slopes / 2)) / 2
        curvature = (features.T * (chances * (1 - chances))) @ features + ridge
        slopes += np.linalg.solve(curvature, features.T @ (verdicts - chances) - ridge @ slopes)
    return chances


@dataclass(frozen=True)
class Shrinkage:
    """The pairs of the labelled records, and by how much each one's count as true changes."""

    first: Ints
    second: Ints
    changes: Floats

    @classmethod
    def of(
        cls, around: Neighbourhood, thresholds: Sequence[float | None], duplicated: int
    ) -> Shrinkage:
        """Fit the curve. A score counts by its place among the thresholds, the lenient first."""
        (at, verdicts), steps = around.labelled_pairs(), [t for t in thresholds if t is not None]
        first, second = around.first[at], around.second[at]
        if len(steps) < 2:
            return cls(first, second, np.zeros(len(at)))
        order = np.argsort(steps)
        scores = np.interp(around.scores, np.sort(steps), order / (len(steps) - 1))
        best = np.zeros(around.vertices)
        for end in (around.first, around.second):
            np.maximum.at(best, end, scores)
        scores, ends = scores[at], 1 + (np.maximum(first, second) < len(around.entities))
        margins = scores - np.maximum(best[first], best[second])
        chances = _fitted(np.column_stack([np.ones(len(scores)), scores, margins]), verdicts)
        pull = (1 - around.labelled_share) * _CURVE_COUNTS_AS / (_CURVE_COUNTS_AS + duplicated)
        return cls(first, second, pull * ends * (chances - verdicts))

    def f1(self, labels: Ints, found: EntitySums) -> float:
        """Compute the pairwise F1 of some labels, which have these sums, by the changed counts."""
        both = found.sums[BOTH] + self.changes[labels[self.first] == labels[self.second]].sum()
        total = found.sums[FOUND] + found.sums[TRUE] + self.changes.sum()
        return float(2 * both / total) if total > 0 else 1.0
