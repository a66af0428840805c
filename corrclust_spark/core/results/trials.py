"""The settings that `tune` tried, and how well each did."""

from dataclasses import dataclass
from typing import Any

from corrclust_spark.core.results.scores import format_estimate
from corrclust_spark.core.results.truth import Interval


@dataclass(frozen=True)
class Estimate:
    """What answers tell of a model's clusters. They cannot tell the recall of unlisted pairs."""

    precision: float
    precision_interval: Interval
    listed_recall: float
    listed_recall_interval: Interval


@dataclass(frozen=True, kw_only=True)
class Trial:
    """Some settings and their estimated pairwise scores. With no resolution, it is components.

    `threshold` is the greatest distance if the scores are distances, and None if there are none.
    """

    threshold: float | None
    resolution: float | None
    weighted: bool
    f1: float
    f1_interval: Interval
    precision: float
    recall: float

    @property
    def method(self) -> str:
        """What clusters the pairs, in words."""
        if self.resolution is None:
            return "connected components"
        return f"{'weighted' if self.weighted else 'unweighted'}, resolution {self.resolution:g}"

    def cells(self) -> tuple[str, ...]:
        """Format the method, the threshold, F1, precision and recall for people to read."""
        threshold = "none" if self.threshold is None else f"{self.threshold:.15g}"
        scores = (
            format_estimate(self.f1, self.f1_interval),
            f"{self.precision:.3f}",
            f"{self.recall:.3f}",
        )
        return self.method, threshold, *scores

    def settings(self, distances: bool) -> dict[str, Any]:
        """Return the keywords of `cluster()`."""
        if self.threshold is None:
            return {"resolution": self.resolution}
        name = "max_distance" if distances else "threshold"
        return {name: self.threshold, "resolution": self.resolution, "weighted": self.weighted}
