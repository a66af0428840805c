"""Scores against the truth, exact or estimated from a sample, from sums over the true entities.

An entity that is labelled whole tells which of its records' cluster mates are wrong, labelled or
not. So each score is a ratio of two sums over entities, which a uniform sample of them estimates
(Binette and others, ER-Evaluation).
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any

TERMS = RECORDS, BOTH, FOUND, TRUE, PRECISIONS, RECALLS = (
    *("records", "both", "found", "true", "precisions", "recalls"),
)
# With fewer labelled entities that have duplicates, a sample says little about pairs.
ENOUGH_DUPLICATES = 15
PARTIAL_TRUTH = (
    "--partial-truth cannot see a wrong merge with a record that has no label, so it flatters "
    "large clusters. If the truth is a random sample of whole entities, use --sampled-truth."
)
# The normal quantile of a 95% interval, and how much of an entity each of its ends adds.
_Z, _ADDED = 1.96, 0.75
# The last digits of a sum of doubles depend on its order, and so on the engine.
_DIGITS = 12

Interval = tuple[float, float]
Mixture = Mapping[str, float]


def overlap_terms(overlap: Any, cluster: Any, entity: Any) -> dict[str, Any]:
    """Give the `TERMS` of the records that a cluster and an entity of these sizes share.

    A pair counts at each of its two records. The sizes are Spark columns or NumPy arrays.
    """
    squared = overlap * overlap
    counts = overlap, squared - overlap, overlap * (cluster - 1), overlap * (entity - 1)
    return dict(zip(TERMS, (*counts, squared / cluster, squared / entity), strict=True))


def summands(entity: Mapping[str, Any]) -> dict[str, Any]:
    """Give what `EntitySums` adds up, from each entity's totals of the `TERMS`."""
    products = {
        f"{one}_{other}": entity[one] * 1.0 * entity[other]
        for one, other in combinations_with_replacement(TERMS, 2)
    }
    return {name: entity[name] for name in TERMS} | products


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


@dataclass(frozen=True)
class EntitySums:
    """The `summands`, added up over the labelled entities. So many are `duplicated`."""

    sums: Mapping[str, Any]
    duplicated: int

    def agreement(self, records: int | None = None) -> Agreement:
        """Compute the scores. For a sample, `records` counts all, labelled or not."""
        labelled, both, found, true, precisions, recalls = (self.sums[name] for name in TERMS)
        records = labelled if records is None else records
        precision, recall = _share(both, found), _share(both, true)
        b_precision, b_recall = (round(_share(s, labelled), _DIGITS) for s in (precisions, recalls))
        # The pairs that the labelled records are in. These products pass 2⁶⁴, so they are Python's.
        pairs = labelled * (records - 1)
        return Agreement(
            records=labelled,
            pairwise_precision=precision,
            pairwise_recall=recall,
            pairwise_f1=_f1(precision, recall),
            bcubed_precision=b_precision,
            bcubed_recall=b_recall,
            bcubed_f1=_f1(b_precision, b_recall),
            adjusted_rand_index=_share(
                2 * (both * pairs - found * true), (found + true) * pairs - 2 * found * true
            ),
        )

    def intervals(self, labelled_share: float, mates: float = 0) -> dict[str, Interval]:
        """Give each pairwise and B-cubed score its 95% interval, by its name in `Agreement`.

        `mates` is `Sizes.mates` of all clusters, which tells of large ones that the sample missed.
        """
        scores = self.agreement()
        precision, recall = scores.bcubed_precision, scores.bcubed_recall
        slope = 2 / ((precision + recall) ** 2 or 1)
        tangent = {PRECISIONS: slope * recall**2, RECALLS: slope * precision**2}
        ratios: dict[str, tuple[Mixture, Mixture]] = {
            "pairwise_precision": ({BOTH: 1}, {FOUND: 1}),
            "pairwise_recall": ({BOTH: 1}, {TRUE: 1}),
            "pairwise_f1": ({BOTH: 2}, {FOUND: 1, TRUE: 1}),
            "bcubed_precision": ({PRECISIONS: 1}, {RECORDS: 1}),
            "bcubed_recall": ({RECALLS: 1}, {RECORDS: 1}),
            "bcubed_f1": (tangent, {RECORDS: 1}),
        }
        return {
            name: self._interval(getattr(scores, name), *ratio, 1 - labelled_share, mates)
            for name, ratio in ratios.items()
        }

    def warnings(self, labelled_share: float) -> Iterator[str]:
        """Warn if a sample holds too few duplicates."""
        if labelled_share < 1 and self.duplicated < ENOUGH_DUPLICATES:
            yield (
                f"The sample is too thin: only {self.duplicated} of its entities have more than "
                f"one record, and it takes {ENOUGH_DUPLICATES} or more to judge by. Label more "
                "entities, chosen at random."
            )

    def _product(self, one: Mixture, other: Mixture) -> float:
        def summed(names: Sequence[str]) -> float:
            return float(self.sums["_".join(sorted(names, key=TERMS.index))])

        return sum(x * y * summed((a, b)) for a, x in one.items() for b, y in other.items())

    def _interval(
        self, score: float, part: Mixture, whole: Mixture, unseen: float, mates: float
    ) -> Interval:
        """Bound a ratio by the delta method, and allow for what the sample may have missed.

        Errors are rare and come in clumps. So, in the manner of Agresti and Coull, the lower end
        adds a large entity that is all wrong, and the upper end one that is all right. Both they
        and the variance fade as the `unseen` share does.
        """
        total = sum(factor * self.sums[name] for name, factor in whole.items())
        if unseen <= 0 or not total:
            return (score, score) if unseen <= 0 else (0.0, 1.0)
        squares, added = self._product(whole, whole), unseen * _ADDED

        def end(size: float, is_right: bool) -> float:
            widened = total + added * size
            centre = (score * total + added * size * is_right) / widened
            seen = self._product(part, part) - 2 * centre * self._product(part, whole)
            spread = max(seen + centre**2 * squares, 0) + added * (size * (is_right - centre)) ** 2
            reach = _Z * math.sqrt(unseen * spread) / widened
            return round(float(centre + (reach if is_right else -reach)), _DIGITS // 2)

        records = self.sums[f"{RECORDS}_{RECORDS}"] / self.sums[RECORDS]
        low = end(max(squares / total, records * mates * (FOUND in whole)), is_right=False)
        return min(max(low, 0.0), score), max(min(end(squares / total, is_right=True), 1.0), score)
