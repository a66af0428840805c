"""Fits the model's scale, which gives each score a level from 0 to 1."""

from dataclasses import replace

import numpy as np

from corrclust_spark.core.objective.model import Model
from corrclust_spark.core.objective.scale import MATCH_WEIGHT
from corrclust_spark.core.objective.threshold import SLACK
from corrclust_spark.core.schema.header import normalise_name
from corrclust_spark.kernels.types import Floats

# Past so many bits of a match weight, the levels of the probabilities are all alike.
_BITS = np.arange(-12.0, 13.0)
# So many of the scores at each end may be strays. The sampled quantiles lie between.
_STRAYS = 0.002
_QUANTILES = np.array([_STRAYS, 0.01, *np.linspace(0.05, 0.95, 13), 0.98, 0.99, 1 - _STRAYS])
# The prior knows tables whose worst scores have this level at most.
_FLOOR = 0.2
# Levels above this are all alike. An overconfident scorer puts a quarter of its pairs there.
_SATURATED = 0.9995


def _natural_scale(model: Model, low: float, high: float) -> tuple[Floats, Floats] | None:
    """Give the scale of scores that have a best, if they run from `low` to `high` as such do."""
    if normalise_name(model.column) == MATCH_WEIGHT and model.reads == "scores":
        return _BITS, 1 / (1 + 2**-_BITS)
    tops = {"scores": (1.0, 100.0), "distances": (0.0,)}.get(model.reads, ())
    for top, size in ((top, top or 1.0) for top in tops):
        if top - size * SLACK <= low and top - size / 2 < high <= top + size * (SLACK - 1):
            worst = max(top - size, low - (top - low) * _FLOOR / (1 - _FLOOR))
            return np.array([min(worst, top - 1e-12), top]), np.array([0.0, 1.0])
    return None


def _scale(model: Model, scores: Floats) -> tuple[Floats, Floats]:
    """List scores that rise, or for distances their negatives, and the level of each."""
    steps = np.quantile(scores, _QUANTILES, method="nearest")
    low, high = (steps[0], steps[-1]) if steps[0] < steps[-1] else (scores.min(), scores.max())
    if low == high:
        return np.array([low]), np.array([0.5])
    natural = _natural_scale(model, low, high)
    if natural and np.quantile(np.interp(scores[scores < high], *natural), 0.75) < _SATURATED:
        return natural
    # Half of the level is the score's rank, so that scores of any skew spread over the levels.
    steps, scores = np.unique([low, *steps, high]), np.sort(scores)
    ranks = np.searchsorted(scores, steps, "left") + np.searchsorted(scores, steps, "right")
    parts = [(own / 2 - own[0] / 2) / (own[-1] / 2 - own[0] / 2) for own in (steps, ranks)]
    return steps, _FLOOR / 2 + (1 - _FLOOR / 2) * np.mean(parts, axis=0)


def with_scale(model: Model, scores: Floats) -> Model:
    """Fit the scale to a sample of the scores."""
    sign = -1 if model.reads == "distances" else 1
    steps, levels = _scale(model, sign * scores)
    return replace(
        model,
        scores=tuple((sign * steps[::sign] + 0.0).tolist()),
        levels=tuple(levels[::sign].round(4).tolist()),
    )
