"""Checks that an evaluation's tables fit together, and turns an engine's counts into `Scores`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.names import INSIDE, INSIDE_WEIGHT, LEAVING, LEAVING_WEIGHT, LISTED_WEIGHT
from corrclust_spark.core.objective.cost import Cost, Sizes
from corrclust_spark.core.objective.worths import SCORE_UNIT, Weights
from corrclust_spark.core.options.judging import EvaluateOptions, MetricOptions
from corrclust_spark.core.reporter import warn
from corrclust_spark.core.results.scores import BrokenRules, Scores, max_ratio
from corrclust_spark.core.results.truth import PARTIAL_TRUTH, RECORDS, EntitySums

EACH_RECORD = "Each record needs a row, also if it is alone. Check that both come from one run."
_WHOLE_TRUTH = (
    "If it is a random sample of whole entities, add --sampled-truth. "
    "To score just the records that it has, add --partial-truth."
)
EACH_LABELLED = "Each labelled record needs a row. Check that both spell the ids alike."


def inclusions(labels: Sequence[str], metrics: MetricOptions) -> Iterator[tuple[str, str, str]]:
    """List which table of labels must have all the records of which, and the remedy if not."""
    first, *others = labels
    remedy = "Give both the same records. With --vertices, cluster lists those in no pair too."
    for other in others:
        yield first, other, remedy
        if other != "truth":
            yield other, first, remedy
        elif not (metrics.partial_truth or metrics.sampled_truth):
            yield other, first, _WHOLE_TRUTH


@dataclass(frozen=True)
class Counts:
    """What an engine counts of one clustering.

    `degrees` adds up the vertices' degrees, and so has each pair twice. Under [id] it counts the
    records that have a label or a pair.
    """

    sizes: Sizes
    degrees: Mapping[str, int]
    broken: BrokenRules
    truth: EntitySums | None

    @property
    def cost(self) -> Cost:
        """The cost of the clustering."""
        sums = self.degrees
        inside, cut = sums[INSIDE] // 2, sums[LEAVING] // 2
        lost = (sums[INSIDE_WEIGHT] + sums[LEAVING_WEIGHT] - sums[LISTED_WEIGHT]) // 2
        return Cost(inside + cut, cut, self.sizes.pairs - inside, lost)


def check_truth(counts: Counts, metrics: MetricOptions) -> None:
    """Refuse an empty sample, and warn where the truth tells little."""
    if counts.truth is None:
        return
    if metrics.sampled_truth and counts.sizes.vertices and not counts.truth.sums[RECORDS]:
        raise InputError("The truth has no records. Label some entities, chosen at random.")
    share = counts.truth.sums[RECORDS] / max(counts.sizes.vertices, 1)
    if metrics.partial_truth and share < 1:
        warn(PARTIAL_TRUTH)
    if metrics.sampled_truth:
        warn(*counts.truth.warnings(share))


def scores_of(
    name: str,
    counts: Counts,
    bound: int | None,
    weights: Weights | None,
    options: EvaluateOptions,
    skipped_rows: int,
) -> Scores:
    """Work out a clustering's figures. With no `weights`, it is judged by the paper's cost.

    `bound` is as `kernels/bounds/bound.py` gives it.
    """
    sizes, cost, truth = counts.sizes, counts.cost, counts.truth
    value = cost.total if weights is None else weights.objective.of(cost)
    least: float | None = bound
    if bound is not None and weights is not None:
        # A plain objective is rounded to six places, which must not bring it below the bound.
        rounded = bound * 10**6 // SCORE_UNIT / 10**6
        least = bound / weights.objective.unit if weights.is_weighted else rounded
    agreement = intervals = None
    if truth is not None and options.metrics.sampled_truth:
        agreement = truth.agreement(sizes.vertices)
        intervals = truth.intervals(agreement.records / max(sizes.vertices, 1), sizes.mates)
    elif truth is not None:
        agreement = truth.agreement()
    return Scores(
        name=name,
        vertices=sizes.vertices,
        edges=cost.edges,
        clusters=sizes.clusters,
        largest_cluster=sizes.largest,
        cost=cost.total,
        cut_edges=cost.cut_edges,
        missing_pairs=cost.missing_pairs,
        objective=None if weights is None else value,
        resolution=None if weights is None else options.objective.stated_resolution,
        weights=None if weights is None else weights.description,
        broken_rules=None if counts.broken == BrokenRules() else counts.broken,
        lower_bound=least,
        # The bound is on the clusterings that keep the rules.
        max_ratio_to_optimum=None
        if least is None or counts.broken.total
        else max_ratio(value, least),
        truth=agreement,
        truth_intervals=intervals,
        sizes=sizes.ranges,
        skipped_rows=skipped_rows,
    )
