"""The scale that scores are on, which says how far one lies above or below the threshold."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from corrclust_spark.core.objective.threshold import ScoreRange, Threshold
from corrclust_spark.core.schema.header import normalise_name

# Splink's name for the log2 of the odds. Past so many bits, a double cannot hold the odds.
MATCH_WEIGHT, MAX_BITS = "match_weight", 500.0
# A cosine may miss 1 by a rounding error.
_SLACK = 1.0001
# A lower threshold speaks of counts, not of percentages.
_LEAST_PERCENTAGE = 20
# Signed scores are mostly log odds, of which this much below the threshold is a clear no.
_SIGNED_SPAN = 2


class Functions(NamedTuple):
    """What a rule on scores needs beside arithmetic, for Spark's columns or for NumPy's arrays."""

    where: Callable[[Any, Any, Any], Any]
    clip: Callable[[Any, float, float], Any]
    rint: Callable[[Any], Any]


@dataclass(frozen=True)
class Scale:
    """Scores, or distances with their sign turned, from `worst` over `threshold` to `best`.

    A ratio scale has no natural top, so it goes by 1/(score - worst), which no outlier can stretch.
    Log odds go by their probability.
    """

    kind: Literal["linear", "ratio", "log odds"]
    threshold: float
    best: float
    worst: float

    @classmethod
    def of(cls, threshold: Threshold, name: str, found: ScoreRange) -> Scale:
        """Choose the scale for the column of this name, from the range of its scores."""
        at = threshold.value
        least, most = (found.least, found.most) if found.rows else (0.0, 0.0)
        if threshold.is_distance:
            if least >= 1 - _SLACK and most <= _SLACK:
                return cls("linear", -at, 0.0, -1.0)
            return cls("linear", -at, -least, least - 2 * at)
        if normalise_name(name) == MATCH_WEIGHT:
            return cls("log odds", min(max(at, -MAX_BITS), MAX_BITS), MAX_BITS, -MAX_BITS)
        if 0.5 < most <= _SLACK:
            return cls("linear", at, 1.0, 0.0 if at > 0 else -1.0)
        if 50 < most <= 100 * _SLACK and at >= _LEAST_PERCENTAGE:
            return cls("linear", at, 100.0, 0.0)
        if most > 0:
            return cls("ratio", at, most, 0.0 if at > 0 else at - _SIGNED_SPAN)
        return cls("linear", at, most, 2 * at - most)

    def covers(self, other: Scale) -> bool:
        """Tell whether this is the other scale, or a wider one of its kind."""
        is_alike = (self.kind, self.threshold) == (other.kind, other.threshold)
        return is_alike and self.worst <= other.worst and other.best <= self.best

    def shortfall(self, scores: Any, functions: Functions) -> Any:
        """Place passing scores from 0, for the best, to 1 at the threshold."""
        span = self._doubt(self.threshold) - self._doubt(max(self.best, self.threshold))
        if not 0 < span < math.inf:
            return functions.clip(scores, 0.0, 0.0)
        within = functions.clip(scores, self.threshold, self.best)
        return functions.clip((self._doubt(within) - self._doubt(self.best)) / span, 0.0, 1.0)

    def depth(self, scores: Any, functions: Functions) -> Any:
        """Place failing scores from 0 at the threshold to 1, for the worst."""
        if not 0 < self.threshold - self.worst < math.inf:
            return functions.clip(scores, 1.0, 1.0)
        within = functions.clip(scores, self.worst, self.threshold)
        if self.kind == "log odds":
            return 1 - (1 + 2.0**-self.threshold) / (1 + 2.0**-within)
        return (self.threshold - within) / (self.threshold - self.worst)

    def _doubt(self, scores: Any) -> Any:
        """Map scores to numbers that fall as they rise, and stay exact near the best."""
        if self.kind == "log odds":
            return 1 / (1 + 2.0**scores)
        if self.kind == "ratio" and self.worst < self.threshold:
            return (self.threshold - self.worst) / (scores - self.worst)
        return self.best - scores
