"""Keeps the scored pairs in memory, and weighs them. `core/objective/worths.py` has the rule."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from corrclust_spark.core.objective.score_scale import ScoreRange
from corrclust_spark.core.objective.threshold import Threshold
from corrclust_spark.core.objective.worths import SignedWeights, Weights
from corrclust_spark.kernels.pairs import merge_repeats, pack_pairs, pack_unordered, unpack_pairs
from corrclust_spark.kernels.types import Floats, Ints, Longs
from corrclust_spark.kernels.weights import weigh
from corrclust_spark.stream.scratch import MemoryBudget

BYTES_PER_ROW = 96


class WeightedPairs(NamedTuple):
    """All listed pairs of two vertices, with their weights. Of repeats, the greatest counts."""

    first: Ints
    second: Ints
    weights: Longs


class ScoredPairs:
    """The scored rows that join two vertices, which some `purpose` needs all at once."""

    def __init__(self, budget: MemoryBudget, purpose: str = "Weighing the pairs") -> None:
        self._budget, self._purpose, self._rows = budget, purpose, 0
        self._pairs: list[Longs] = [np.zeros(0, np.int64)]
        self._scores: list[Floats] = [np.zeros(0)]

    def append(self, first: Ints, second: Ints, scores: Floats) -> None:
        """Add some rows. Past the budget they are only counted, to say how much it would take."""
        joins_two = first != second
        self._rows += int(joins_two.sum())
        if self._rows * BYTES_PER_ROW <= self._budget.limit:
            self._pairs.append(pack_pairs(first, second)[joins_two])
            self._scores.append(scores[joins_two])

    def range(self, threshold: Threshold | None) -> ScoreRange:
        """Find the range of the scores, once all rows are added."""
        self._budget.require(self._rows * BYTES_PER_ROW, self._purpose, "use --engine spark")
        self._scores = [scores := np.concatenate(self._scores)]
        if not len(scores):
            return ScoreRange()
        faintest = float(np.abs(scores).min(where=scores != 0, initial=np.inf))
        tests = [threshold.passes(scores), scores == threshold.value] if threshold else []
        counts = (int(test.sum()) for test in tests)
        return ScoreRange(len(scores), float(scores.min()), float(scores.max()), faintest, *counts)

    def take(self) -> tuple[Longs, Floats]:
        """Hand over the packed pairs and their scores."""
        pairs, scores = np.concatenate(self._pairs), np.concatenate(self._scores)
        self._pairs, self._scores = [], []
        return pairs, scores

    def weigh(self, weights: Weights) -> WeightedPairs:
        """Turn the scores into weights, and free them."""
        pairs, scores = self.take()
        values = weigh(weights, scores)
        if isinstance(weights, SignedWeights):
            pairs, values = merge_repeats(pack_unordered(*unpack_pairs(pairs)), values, np.add)
        return WeightedPairs(*unpack_pairs(pairs), values)
