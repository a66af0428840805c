"""Which scores count as similar, and what a table's scores were found to be."""

from __future__ import annotations

import math
import struct
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

from corrclust_spark.core.reporter import warn

# These patterns mean the same to Java, RE2 and Python. A percentage is read as hundredths.
PERCENT = r"[-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)[ \xa0]?%"
PERCENT_SIGN, HUNDREDTHS = r"[ \xa0]?%", "e-2"
_LARGEST_FLOAT = 3.4e38

# A cosine may miss 1 by a rounding error.
SLACK = 1.0001
# A band has the scores of one sign and one value of ceil(BANDS × log10(size / SLACK)). So one ends
# just above 1, and one just above 100; and doubles of all sizes make some 60,000.
BANDS = 50
# A score this many times the size of any other, and of 1, pads a table. FAISS does that with 3e38.
_PADDING = 1e6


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


class Band(NamedTuple):
    """So many `rows` have scores that lie within 5% of each other, from `least` to `most`."""

    least: float
    most: float
    rows: int


@dataclass(frozen=True)
class ScoreRange:
    """The scores of the good `rows` that join two records. `faintest` is the least size but 0.

    `passing` of them pass the threshold, as all do if there is none, and `borderline` equal it.
    A loop sets no scale, so the `loops` are only counted. The `bands` are in order, and are there
    only if a scale needs them. `log_sum` adds up the logarithms of the sizes of the `nonzero`.
    """

    rows: int = 0
    least: float = math.inf
    most: float = -math.inf
    faintest: float = math.inf
    passing: int = 0
    borderline: int = 0
    loops: int = 0
    passing_loops: int = 0
    bands: tuple[Band, ...] = ()
    nonzero: int = 0
    log_sum: float = 0.0

    def without_padding(self) -> ScoreRange:
        """Leave out the scores that are beyond all measure larger in size than the others."""
        sizes = sorted(max(-band.least, band.most, 1.0) for band in self.bands)
        limit = next((own for own, up in pairwise(sizes) if up > _PADDING * own), math.inf)
        bands = tuple(band for band in self.bands if max(-band.least, band.most) <= limit)
        return (
            replace(self, least=bands[0].least, most=bands[-1].most, bands=bands) if bands else self
        )

    def __add__(self, other: ScoreRange) -> ScoreRange:
        merges: dict[str, Any] = {"least": min, "most": max, "faintest": min, "bands": max}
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
