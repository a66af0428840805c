"""Checks that an evaluation's tables fit together, and turns an engine's counts into `Scores`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from corrclust_spark.core.errors import InputError, printable
from corrclust_spark.core.names import INSIDE, INSIDE_WEIGHT, LEAVING, LEAVING_WEIGHT, LISTED_WEIGHT
from corrclust_spark.core.objective.cost import Cost, Sizes
from corrclust_spark.core.objective.worths import SCORE_UNIT
from corrclust_spark.core.options.judging import EvaluateOptions, MetricOptions
from corrclust_spark.core.results.scores import BrokenRules, Scores, max_ratio
from corrclust_spark.core.results.truth import PARTIAL_TRUTH, RECORDS, EntitySums
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.run_log import RunLog

EACH_RECORD = "Each record needs a row, also if it is alone. Check that both come from one run."
EACH_LABELLED = "Each labelled record needs a row. Check that both spell the ids alike."


def lacking_error(
    table: str, source: str, count: int, examples: Sequence[object], remedy: str
) -> InputError:
    """Make the error for a table that lacks so many of the records in `source`."""
    shown = ", ".join(printable(str(each))[: bad_rows.EXAMPLE_LENGTH] for each in examples)
    return InputError(
        f"{table} lacks {count:,} of the records in {source}, such as {shown}.\n{remedy}"
    )


def inclusions(
    clusterings: int, has_truth: bool, metrics: MetricOptions
) -> Iterator[tuple[int, int, str]]:
    """List which table of labels must have all the records of which, and the remedy if not.

    They are given by their position: the clusterings, and then the truth.
    """
    remedy = "Give both the same records. With --vertices, cluster lists those in no pair too."
    for other in range(1, clusterings):
        yield from ((0, other, remedy), (other, 0, remedy))
    if has_truth:
        yield 0, clusterings, remedy
    if has_truth and not (metrics.partial_truth or metrics.sampled_truth):
        remedy = (
            "If it is a random sample of whole entities, add --sampled-truth. "
            "To score just the records that it has, add --partial-truth."
        )
        yield clusterings, 0, remedy


@dataclass(frozen=True)
class Counts:
    """What an engine counts of one clustering."""

    name: str
    sizes: Sizes
    cost: Cost
    broken: BrokenRules
    truth: EntitySums | None


def cost_of_sums(sums: Mapping[str, int], sizes: Sizes) -> Cost:
    """Work out the cost from the degrees of all vertices together, which have each pair twice."""
    inside, cut = sums[INSIDE] // 2, sums[LEAVING] // 2
    lost = (sums[INSIDE_WEIGHT] + sums[LEAVING_WEIGHT] - sums[LISTED_WEIGHT]) // 2
    return Cost(inside + cut, cut, sizes.pairs - inside, lost)


def _check_truth(counts: Counts, metrics: MetricOptions, run_log: RunLog) -> None:
    if counts.truth is None:
        return
    if metrics.sampled_truth and counts.sizes.vertices and not counts.truth.sums[RECORDS]:
        raise InputError("The truth has no records. Label some entities, chosen at random.")
    share = counts.truth.sums[RECORDS] / max(counts.sizes.vertices, 1)
    if metrics.partial_truth and share < 1:
        run_log.warn(PARTIAL_TRUTH)
    for warning in counts.truth.warnings(share) if metrics.sampled_truth else ():
        run_log.warn(warning)


def _bound_in_users_units(bound: int, run_log: RunLog) -> float:
    if run_log.weights is not None:
        return bound / run_log.weights.objective.unit
    # The objective is rounded to six places, which must not bring it below the bound.
    return bound * 10**6 // SCORE_UNIT / 10**6


def scores_of(
    all_counts: Sequence[Counts], bound: int | None, options: EvaluateOptions, run_log: RunLog
) -> list[Scores]:
    """Work out each clustering's figures. `bound` is as `kernels/bounds/bound.py` gives it."""
    _check_truth(all_counts[0], options.metrics, run_log)
    for name, rows in run_log.link_rows_of_run.items():
        if run_log.link_rows.get(name, rows) != rows:
            run_log.warn(
                f"The run's --{name.replace('_', '-')} has changed: it had {rows:,} rows, and the "
                f"{run_log.link_rows[name]:,} of today are counted."
            )
    is_plain = run_log.departure(options.objective) is None
    least = bound if bound is None or is_plain else _bound_in_users_units(bound, run_log)

    def scores(counts: Counts) -> Scores:
        sizes, cost, truth = counts.sizes, counts.cost, counts.truth
        value = cost.total if is_plain else run_log.objective(options.objective).of(cost)
        agreement = intervals = None
        if truth is not None and options.metrics.sampled_truth:
            agreement = truth.agreement(sizes.vertices)
            intervals = truth.intervals(agreement.records / max(sizes.vertices, 1), sizes.mates)
        elif truth is not None:
            agreement = truth.agreement()
        # The bound is on the clusterings that keep the rules.
        is_bounded = not counts.broken.total
        return Scores(
            name=counts.name,
            vertices=sizes.vertices,
            edges=cost.edges,
            clusters=sizes.clusters,
            largest_cluster=sizes.largest,
            cost=cost.total,
            cut_edges=cost.cut_edges,
            missing_pairs=cost.missing_pairs,
            objective=None if is_plain else value,
            resolution=None if is_plain else options.objective.stated_resolution,
            weights=None if run_log.weights is None else str(run_log.weights),
            broken_rules=None if counts.broken == BrokenRules() else counts.broken,
            lower_bound=least,
            max_ratio_to_optimum=max_ratio(value, least)
            if least is not None and is_bounded
            else None,
            truth=agreement,
            truth_intervals=intervals,
            sizes=sizes.ranges,
            skipped_rows=run_log.skipped_rows,
            warnings=tuple(run_log.warnings),
        )

    return list(map(scores, all_counts))
