"""Which scores count as similar, and whether the threshold suits the scores that were found."""

from __future__ import annotations

import math
import struct
from dataclasses import dataclass, replace
from typing import Any

# These patterns mean the same to Java, RE2 and Python. A percentage is read as hundredths.
PERCENT = r"[-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)[ \xa0]?%"
PERCENT_SIGN, HUNDREDTHS = r"[ \xa0]?%", "e-2"
YES = ("true", "t", "yes", "y", "match")
NO = ("false", "f", "no", "n", "non-match", "non_match", "nonmatch", "no match", "no_match")
_LARGEST_FLOAT = 3.4e38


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
class ScoreTally:
    """How many good rows have a score, how many of them pass, and the range of the scores."""

    rows: int = 0
    passing: int = 0
    least: float = math.inf
    most: float = -math.inf

    def __add__(self, other: ScoreTally) -> ScoreTally:
        return ScoreTally(
            self.rows + other.rows,
            self.passing + other.passing,
            min(self.least, other.least),
            max(self.most, other.most),
        )


def scale_warning(threshold: Threshold, tally: ScoreTally, has_edges: bool) -> str | None:
    """Word a warning if the threshold seems meant for another scale than the scores'.

    That every row passes is no sign by itself, as many tables hold only the good pairs.
    """
    if not tally.rows or math.isinf(threshold.value):
        return None
    value, least, most = threshold.value, tally.least, tally.most
    found = f"the scores run from {least:g} to {most:g}"
    if not has_edges:
        side = "less" if threshold.is_distance else "more"
        pair = "pair of two different records" if tally.passing else "pair"
        return (
            f"No {pair} scores {value} or {side}, so every record is alone. "
            f"Check the scale: {found}."
        )
    if most <= 1:
        off_scale = least >= 0 and (value > 1 if threshold.is_distance else value < 0)
    else:
        # Scores well below 0 are weights, for which a fraction is a fair threshold. -1 is "none".
        are_larger = least >= -1 and most > (10 if tally.passing < tally.rows else 1.5)
        off_scale = are_larger and 0 < value < 1 and not threshold.is_distance
    if not off_scale:
        return None
    return (
        f"{threshold.flag} is off the scale of the scores: {found}, and {tally.passing:,} of "
        f"{tally.rows:,} rows pass. Give it on their scale."
    )
