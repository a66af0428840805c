"""Records what happens during a run, logs it, and turns it into the summary."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field

from corrclust_spark.core.objective.cost import Cost, Sizes
from corrclust_spark.core.objective.guarantee import describe_guarantee
from corrclust_spark.core.objective.score_scale import ScoreRange
from corrclust_spark.core.objective.threshold import ScoreTally, Threshold, scale_warning
from corrclust_spark.core.objective.worths import Objective, ScoreWeights, SignedWeights, Weights
from corrclust_spark.core.options.clustering import PLAIN_RESOLUTION, ClusterOptions, RefineOptions
from corrclust_spark.core.options.tables import CANNOT_LINK, MUST_LINK
from corrclust_spark.core.progress import activity, log
from corrclust_spark.core.results.summary import Buckets, IdChanges, Round, Summary

# What the run is doing in each stage of the summary's `seconds`.
_STAGES = {
    "read": "reading",
    "lp": "rounding the LP solution",
    "rounds": "running the rounds",
    "assign": "assigning clusters",
    "refine": "refining",
    "previous": "carrying over ids",
    "cost": "counting the cost",
    "write": "writing",
}


@dataclass
class RunLog:
    """Gathers the facts of a run while it happens, and logs them. `doing` announces a step."""

    seconds: dict[str, float] = field(default_factory=dict)
    progress: list[Round] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    skipped_rows: int = 0
    scores: ScoreTally | None = None
    score_col: str | None = None
    buckets: Buckets | None = None
    bucket_sizes: list[tuple[int, int]] = field(default_factory=list)
    passes: int | None = None
    refine_passes: int | None = None
    unrefined_cost: Cost | None = None
    refined_cost: Cost | None = None
    weights: Weights | None = None
    link_rows: dict[str, int] = field(default_factory=dict)
    link_rows_of_run: dict[str, int] = field(default_factory=dict)
    warm_start: bool = False
    id_changes: IdChanges | None = None
    given_ranks: bool = False
    rounded_lp: bool = False
    quiet: bool = False
    doing: Callable[[str], AbstractContextManager[None]] = activity

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Add the time that the block takes to the stage of this name."""
        start = time.perf_counter()
        with self.doing(_STAGES[name]):
            yield
        self.seconds[name] = round(self.seconds.get(name, 0) + time.perf_counter() - start, 3)

    def warn(self, message: str) -> None:
        """Tell the user, once, and keep it for the summary."""
        if message not in self.warnings:
            self.warnings.append(message)
            log.warning(message)

    def scores_read(self, threshold: Threshold, tally: ScoreTally, has_edges: bool) -> None:
        """Record how many rows passed the threshold, and warn if it does not suit the scores."""
        self.scores = tally
        if warning := scale_warning(threshold, tally, has_edges):
            self.warn(warning)

    def weigh(
        self, refinement: RefineOptions, threshold: Threshold | None, found: ScoreRange
    ) -> Weights:
        """Choose and record the weights of the scores; with no threshold, signed ones."""
        name = self.score_col or ""
        if threshold is None:
            self.weights = SignedWeights.of(found)
        else:
            self.weights = ScoreWeights.of(threshold, name, found, refinement.resolution)
        for warning in self.weights.warnings(found):
            self.warn(warning)
        return self.weights

    def objective(self, refinement: RefineOptions) -> Objective:
        """Return what refinement lowers, given the weights that were read."""
        return Objective(refinement.resolution) if self.weights is None else self.weights.objective

    def round_done(self, live_edges: int, pivots: int, unsettled: int, start: float) -> None:
        """Record the next round, which began at `start` on `time.perf_counter`'s clock."""
        seconds = round(time.perf_counter() - start, 3)
        self.progress.append(Round(len(self.progress) + 1, live_edges, pivots, unsettled, seconds))
        log.log(
            logging.DEBUG if self.quiet else logging.INFO,
            f"round {len(self.progress)}: {live_edges:,} live edges, {pivots:,} pivots, "
            f"{unsettled:,} vertices left unsettled, {seconds:.1f} s",
        )

    def refine_pass_done(self, unrefined: Cost, cost: Cost) -> None:
        """Record the next pass of refinement: the cost before all passes, and after this one."""
        self.unrefined_cost, self.refined_cost = unrefined, cost
        self.refine_passes = (self.refine_passes or 0) + 1
        log.info(
            f"refine pass {self.refine_passes}: {cost.cut_edges:,} edges cut, "
            f"{cost.missing_pairs:,} pairs missing"
        )

    def summarise(
        self, engine: str, options: ClusterOptions, sizes: Sizes, cost: Cost | None
    ) -> Summary:
        """Put what was recorded, and the sizes and cost of the final clusters, into a summary."""
        refinement, before = options.refinement, self.unrefined_cost
        if not sizes.vertices:
            self.warn("The input holds no records, so the output is empty.")
        if cost and not refinement and cost.total > cost.edges:
            self.warn(
                f"The cost, {cost.total:,}, is above the {cost.edges:,} of leaving every record "
                "alone. --refine (refine=True) fixes that."
            )
        departure, similar = self.departure(refinement), options.read.similar
        objective = (
            self.objective(refinement) if refinement and (departure or self.warm_start) else None
        )
        return Summary(
            engine=engine,
            vertices=sizes.vertices,
            edges=cost.edges if cost else None,
            clusters=sizes.clusters,
            largest_cluster=sizes.largest,
            cost=cost.total if cost else None,
            cut_edges=cost.cut_edges if cost else None,
            missing_pairs=cost.missing_pairs if cost else None,
            epsilon=options.pivot.epsilon,
            rounds=options.pivot.rounds,
            rounds_run=len(self.progress),
            unsettled=self.progress[-1].unsettled if self.progress else 0,
            seed=options.pivot.seed,
            guarantee=departure or self._guarantee(options.pivot.rounds),
            skipped_rows=self.skipped_rows,
            scored_rows=self.scores.rows if self.scores else None,
            passing_rows=self.scores.passing if self.scores else None,
            threshold=similar.value if similar and not similar.is_distance else None,
            max_distance=similar.value if similar and similar.is_distance else None,
            score_col=self.score_col,
            buckets=self.buckets,
            passes=self.passes,
            effort=refinement.effort if refinement else None,
            resolution=refinement.stated_resolution if refinement else None,
            refine_passes=self.refine_passes,
            cost_before_refine=before.total if before else None,
            objective=objective.of(cost) if cost and objective else None,
            objective_before_refine=objective.of(before) if before and objective else None,
            weights=None if self.weights is None else str(self.weights),
            one_per=refinement.one_per if refinement else None,
            duplicate_free=refinement.duplicate_free if refinement else None,
            must_links=self.link_rows.get(MUST_LINK),
            cannot_links=self.link_rows.get(CANNOT_LINK),
            warm_start=self.warm_start,
            id_changes=self.id_changes,
            warnings=tuple(self.warnings),
            progress=tuple(self.progress),
            seconds=dict(self.seconds),
        )

    def departure(self, refinement: RefineOptions | None) -> str | None:
        """Say why the paper's bound does not hold, if refinement solves another problem."""
        if refinement is None:
            return None
        if refinement.one_per is not None or any(self.link_rows.values()):
            return "none on the cost: every rule holds, and refinement lowers the objective"
        if self.weights is not None:
            return "none on the cost: refinement lowers the weighted objective"
        if refinement.resolution != PLAIN_RESOLUTION:
            at = f"at resolution {refinement.resolution:g}"
            return f"none on the cost: refinement lowers the objective {at}"
        return None

    def _guarantee(self, rounds: int) -> str:
        """State the paper's bound, with its conditions."""
        claim = describe_guarantee(rounds)
        if self.rounded_lp:
            claim = describe_guarantee(rounds, 2.06)
            claim += ", if the distances are an optimal solution of the LP"
        if self.given_ranks:
            claim += ", provided that the given ranks are a uniformly random order"
        return claim
