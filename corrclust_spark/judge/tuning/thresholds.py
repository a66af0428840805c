"""The thresholds that are worth trying on some scores, as round numbers."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from corrclust_spark.core.score_scale import ScoreRange
from corrclust_spark.kernels.types import Floats

# For scores from 0 to 1. Probabilities crowd at both ends, so the steps are finer there.
_LADDER = (
    *(0.01, 0.02, 0.05, *(step / 20 for step in range(2, 19))),
    *(0.925, 0.95, 0.97, 0.98, 0.99, 0.995, 0.999, 0.9999),
)
# On any other scale there are so many even steps. Scores with so few values get one between each.
_STEPS = 24
# A step that holds more than this share of the scores is halved, up to so many times in all.
_CROWDED, _HALVINGS = 1 / 8, 8


def _round_between(low: float, high: float) -> float:
    """Find a number with few digits near the middle of these two."""
    middle, width = low / 2 + high / 2, high / 2 - low / 2
    if not width:
        return high
    coarsest = -math.floor(math.log10(width)) - 1
    rounded = (round(middle, places) for places in range(coarsest, coarsest + 3))
    return next((each + 0.0 for each in rounded if abs(each - middle) <= width / 2), middle)


def _first_steps(scores: Floats, whole: ScoreRange, distances: bool) -> list[float]:
    top = next((top for top in (1, 100) if top / 2 < whole.most <= top * 1.0001), None)
    if whole.least >= -0.0001 and distances and whole.most <= 1.0001:
        return [round(1 - step, 6) for step in reversed(_LADDER)]
    if whole.least >= -0.0001 and not distances and top is not None:
        return [round(top * step, 6) for step in _LADDER]
    low, high = np.quantile(scores, (0.01, 0.99))
    low, high = (low, high) if low < high else (scores[0], scores[-1])
    margin = (high - low) / _STEPS
    edges = np.linspace(low - margin, high + margin, _STEPS + 1).tolist()
    return [_round_between(*step) for step in pairwise(edges)]


def candidate_thresholds(scores: Floats, whole: ScoreRange, distances: bool) -> list[float]:
    """List thresholds for some of the scores, from the most lenient to the strictest.

    The first ones may pass every pair, as they still change the weights.
    """
    scores, values = np.sort(scores), np.unique(scores).tolist()
    if len(values) <= _STEPS:
        # A score on the threshold would weigh nothing, so the thresholds lie between the scores.
        gap = min(np.diff(values), default=abs(values[0]) or 1.0)
        outer = (
            [values[-1] + gap]
            if distances
            else [max(values[0] - gap, values[0] / 2) if values[0] > 0 else values[0] - gap]
        )
        steps = [_round_between(*step) for step in pairwise(sorted([*values, *outer]))]
    else:
        steps = _first_steps(scores, whole, distances)
        for _ in range(_HALVINGS):
            places = np.searchsorted(scores, steps)
            at = int(np.argmax(np.diff(places)))
            if places[at + 1] - places[at] <= _CROWDED * len(scores):
                break
            steps.insert(at + 1, _round_between(steps[at], steps[at + 1]))
    if distances:
        return sorted({step for step in steps if step >= values[0]}, reverse=True)
    return sorted({step for step in steps if step <= values[-1]})
