"""The figures of one clustering: `evaluation.summary()` and `evaluate --json`."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass

from corrclust_spark.core.cost import SizeRange
from corrclust_spark.core.summary import FORMAT_VERSION


def _share(part: float, whole: float) -> float:
    return part / whole if whole else 1.0


def _f1(precision: float, recall: float) -> float:
    return 2 * precision * recall / (precision + recall) if precision + recall else 0.0


@dataclass(frozen=True, kw_only=True)
class Agreement:
    """How a clustering agrees with the truth on its `records`. A share of no pairs is 1."""

    records: int
    pairwise_precision: float
    pairwise_recall: float
    pairwise_f1: float
    bcubed_precision: float
    bcubed_recall: float
    bcubed_f1: float
    adjusted_rand_index: float

    @classmethod
    def of(
        cls, records: int, both: int, found: int, true: int, precisions: float, recalls: float
    ) -> Agreement:
        """Compute the scores from counts of pairs, and the sums of B-cubed's scores by record.

        `found` pairs share a cluster, `true` pairs share one in the truth, and `both` do both.
        """
        pairs = records * (records - 1) // 2
        precision, recall = _share(both, found), _share(both, true)
        b_precision, b_recall = _share(precisions, records), _share(recalls, records)
        return cls(
            records=records,
            pairwise_precision=precision,
            pairwise_recall=recall,
            pairwise_f1=_f1(precision, recall),
            bcubed_precision=b_precision,
            bcubed_recall=b_recall,
            bcubed_f1=_f1(b_precision, b_recall),
            # In Python's integers, as these products pass 2⁶⁴.
            adjusted_rand_index=_share(
                2 * (both * pairs - found * true), (found + true) * pairs - 2 * found * true
            ),
        )


@dataclass(frozen=True, kw_only=True)
class Scores:
    """docs/evaluate.md explains each; what was not asked for is None."""

    format_version: int = FORMAT_VERSION
    name: str
    vertices: int
    edges: int
    clusters: int
    largest_cluster: int
    cost: int
    cut_edges: int
    missing_pairs: int
    lower_bound: int | None = None
    max_ratio_to_optimum: float | None = None
    truth: Agreement | None = None
    sizes: tuple[SizeRange, ...]
    skipped_rows: int = 0
    warnings: tuple[str, ...] = ()

    def rows(self) -> dict[str, str]:
        """Format the figures for people to read, by their label."""
        rows = {
            "records": f"{self.vertices:,}",
            "similar pairs": f"{self.edges:,}",
            "clusters": f"{self.clusters:,}",
            "largest cluster": f"{self.largest_cluster:,}",
            "cost": f"{self.cost:,}",
            "similar pairs cut": f"{self.cut_edges:,}",
            "other pairs joined": f"{self.missing_pairs:,}",
        }
        if self.lower_bound is not None:
            ratio = self.max_ratio_to_optimum
            rows["lower bound on the cost"] = f"{self.lower_bound:,}"
            rows["cost ÷ optimum, at most"] = "unknown" if ratio is None else f"{ratio:,}"
        if self.truth is not None:
            for key, value in list(vars(self.truth).items())[1:]:
                label = key.replace("_", " ").replace("bcubed", "B-cubed").replace("f1", "F1")
                rows[label.replace("rand", "Rand")] = f"{value:.3f}"
        return rows

    def certificate(self) -> str | None:
        """Say in a sentence what the lower bound proves, or return None if it proves nothing."""
        if self.lower_bound == self.cost:
            return "The cost is the optimum."
        if self.max_ratio_to_optimum is None:
            return None
        return f"The cost is at most {self.max_ratio_to_optimum:,} times the optimum."


def max_ratio(cost: int, bound: int | None) -> float | None:
    """Divide the cost by the bound, rounding up to three decimals so that the claim stays true."""
    if bound is None or (cost and not bound):
        return None
    return -(-1000 * cost // bound) / 1000 if bound else 1.0


def as_json(scores: Sequence[Scores]) -> str:
    """Write the first clustering's figures as JSON, with those of any more under "others"."""
    first, *others = map(asdict, scores)
    return json.dumps(first | {"others": others})
