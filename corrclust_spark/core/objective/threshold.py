"""Which scores count as similar, and how far a score lies above or below that threshold."""

from __future__ import annotations

import math
import struct
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

from corrclust_spark.core.reporter import warn
from corrclust_spark.core.schema.header import normalise_name

# These patterns mean the same to Java, RE2 and Python. A percentage is read as hundredths.
PERCENT = r"[-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)[ \xa0]?%"
PERCENT_SIGN, HUNDREDTHS = r"[ \xa0]?%", "e-2"
YES = ("true", "t", "yes", "y", "match")
NO = ("false", "f", "no", "n", "non-match", "non_match", "nonmatch", "no match", "no_match")
_LARGEST_FLOAT = 3.4e38

# Splink's name for the log2 of the odds. Past so many bits, a double cannot hold the odds.
MATCH_WEIGHT, MAX_BITS = "match_weight", 500.0
# A cosine may miss 1 by a rounding error.
_SLACK = 1.0001
# A lower threshold speaks of counts, not of percentages.
_LEAST_PERCENTAGE = 20
# Signed scores are mostly log odds, of which this much below the threshold is a clear no.
_SIGNED_SPAN = 2


@dataclass(frozen=True)
class Threshold:
    """A pair is similar if its score is at least `value`; or at most, if scores are distances.

    `tune` reads the pairs with an infinite one, which all pass.
    """

    value: float
    is_distance: bool = False

    @property
    def flag(self) -> str:
        """The flag that sets it, with its value."""
        value = f" {self.value:g}" if math.isfinite(self.value) else ""
        return f"--{'max-distance' if self.is_distance else 'threshold'}{value}"

    def passes(self, scores: Any) -> Any:
        """Test a Spark column or a NumPy array of doubles."""
        return scores <= self.value if self.is_distance else scores >= self.value

    def for_floats(self) -> Threshold:
        """Round it as a 32-bit score is rounded: as a double, the FLOAT 0.9 is below 0.9."""
        if abs(self.value) > _LARGEST_FLOAT:
            return self
        return replace(self, value=struct.unpack("f", struct.pack("f", self.value))[0])


@dataclass(frozen=True)
class ScoreRange:
    """The scores of the good `rows` that join two records. `faintest` is the least size but 0.

    `passing` of them pass the threshold, as all do if there is none, and `borderline` equal it.
    A loop sets no scale, so the `loops` are only counted.
    """

    rows: int = 0
    least: float = math.inf
    most: float = -math.inf
    faintest: float = math.inf
    passing: int = 0
    borderline: int = 0
    loops: int = 0
    passing_loops: int = 0

    def __add__(self, other: ScoreRange) -> ScoreRange:
        merges: dict[str, Any] = {"least": min, "most": max, "faintest": min}
        both = ((name, (own, getattr(other, name))) for name, own in vars(self).items())
        return ScoreRange(**{name: merges.get(name, sum)(values) for name, values in both})


def warn_of_scale(threshold: Threshold, found: ScoreRange) -> None:
    """Warn if the threshold seems meant for another scale than the scores'.

    That every row passes is no sign by itself, as many tables hold only the good pairs.
    """
    rows, passing = found.rows + found.loops, found.passing + found.passing_loops
    if not rows or math.isinf(threshold.value):
        return
    value, least, most = threshold.value, found.least, found.most
    span = f"the scores run from {least:g} to {most:g}"
    if most <= 1:
        off_scale = least >= 0 and (value > 1 if threshold.is_distance else value < 0)
    else:
        # Scores well below 0 are weights, for which a fraction is a fair threshold. -1 is "none".
        are_larger = least >= -1 and most > (10 if passing < rows else 1.5)
        off_scale = are_larger and 0 < value < 1 and not threshold.is_distance
    if not found.passing:
        side = "less" if threshold.is_distance else "more"
        pair = "pair of two different records" if passing else "pair"
        check = f" Check the scale: {span}." if found.rows else ""
        warn(f"No {pair} scores {value} or {side}, so every record is alone.{check}")
    elif off_scale:
        warn(
            f"{threshold.flag} is off the scale of the scores: {span}, and {passing:,} of "
            f"{rows:,} rows pass. Give it on their scale."
        )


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
