"""`cluster` on any engine: load, weigh and solve, and the summary of it all."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from corrclust_spark.core.errors import KERNEL_MODULES, InputError, require, unless_released
from corrclust_spark.core.objective.cost import Cost, Sizes
from corrclust_spark.core.objective.guarantee import describe_guarantee
from corrclust_spark.core.objective.worths import ScoreWeights, Weights
from corrclust_spark.core.options.clustering import ClusterOptions
from corrclust_spark.core.options.tables import CANNOT_LINK, MUST_LINK, UPDATE
from corrclust_spark.core.reporter import doing, stage, warn
from corrclust_spark.core.results.figures import ReadFigures, SolveFigures
from corrclust_spark.core.results.gate import judge_night
from corrclust_spark.core.results.stored import StoredRun
from corrclust_spark.core.results.summary import Settings, Summary, UpdateCounts
from corrclust_spark.core.results.update import WholeRunNeeded
from corrclust_spark.core.rows.table import Table
from corrclust_spark.pipeline.answers import hold_answers
from corrclust_spark.pipeline.continuity import check_continuity, warn_of_ids
from corrclust_spark.pipeline.engine import Engine, Solution
from corrclust_spark.pipeline.steps import Solved, departure_of, load, recorded_options, weights_for


@dataclass
class Run:
    """A finished run. Its result lets go of the `solution` when it is released.

    `why_whole` is the reason why it is no update, though it was asked for one.
    """

    engine: Engine
    options: ClusterOptions
    settings: Settings
    score_col: str | None
    read: ReadFigures
    weights: Weights
    solved: SolveFigures
    solution: Solution | None
    why_whole: str | None
    refusal: str | None = None
    _sizes: Sizes | None = None
    _cost: Cost | None = None

    @property
    def labels(self) -> Any:
        """[id, cluster_id] and any details, as the engine's own table."""
        return unless_released(self.solution).labels

    @property
    def history(self) -> Mapping[str, Any]:
        """Each of the `HISTORY_TABLES` by its name, if they were asked for."""
        return unless_released(self.solution).history

    def judge(self, earlier: StoredRun | None) -> None:
        """Pass the gate, or stop. A dry run only notes its `refusal`."""

        def tonight() -> Summary:
            return self._summary(self._count(with_cost=False)[0], None)

        found = self.read.span, self.solved
        self.refusal = judge_night(self.options, self.settings, *found, earlier, tonight)
        if self.refusal and not self.options.nightly.dry_run:
            raise InputError(self.refusal)
        if self.refusal:
            warn("If this were no dry run, the gate would refuse the result.")

    def summary(self, with_cost: bool = True) -> Summary:
        """Put the figures together. The sizes and the cost are counted once, when first wanted."""
        with self.engine.reporter.listening():
            sizes, cost = self._count(with_cost)
            if not sizes.vertices:
                warn("The input holds no records, so the output is empty.")
            if cost and not self.options.refinement and cost.total > cost.edges:
                warn(
                    f"The cost, {cost.total:,}, is above the {cost.edges:,} of leaving every "
                    "record alone. --refine (refine=True) fixes that."
                )
        return self._summary(sizes, cost)

    def _count(self, with_cost: bool) -> tuple[Sizes, Cost | None]:
        known = self.solved.refinement.after if self.solved.refinement else self._cost
        with_cost = with_cost and known is None
        if with_cost and self.read.buckets and (reason := self.read.buckets.too_many_pairs()):
            reason = reason.replace("\n", " ")
            warn(f"The clusters are exact, but their cost is not counted: {reason}")
            with_cost = False
        if with_cost or self._sizes is None:
            with stage("cost"):
                self._sizes, self._cost = unless_released(self.solution).count(with_cost)
        return self._sizes, known or self._cost

    def _summary(self, sizes: Sizes, cost: Cost | None) -> Summary:
        options, read, solved, found = self.options, self.read, self.solved, self.read.scores
        refinement, refined, similar = options.refinement, solved.refinement, options.read.similar
        departure = departure_of(options.objective, read)
        objective = (
            self.weights.objective if refined and (departure or refined.warm_start) else None
        )
        is_rounded, given_ranks = solved.distances is not None, options.read.rank is not None
        ids, compared = solved.ids, solved.ids if "previous" in read.rows else None
        update = solved.update
        if self.why_whole:
            pairs = read.buckets.summary.pairs if read.buckets else found.rows
            update = UpdateCounts(sizes.vertices, pairs, whole_run=self.why_whole)
        if solved.update:
            departure = "none on the cost: an update lowers the objective around the change"
        return Summary(
            engine=self.engine.name,
            vertices=sizes.vertices,
            edges=cost.edges if cost else None,
            clusters=sizes.clusters,
            largest_cluster=sizes.largest,
            cost=cost.total if cost else None,
            cut_edges=cost.cut_edges if cost else None,
            missing_pairs=cost.missing_pairs if cost else None,
            epsilon=options.pivot.epsilon,
            rounds=options.pivot.rounds,
            rounds_run=len(solved.progress),
            unsettled=solved.progress[-1].unsettled if solved.progress else 0,
            seed=options.pivot.seed,
            guarantee=departure
            or describe_guarantee(options.pivot.rounds, is_rounded, given_ranks),
            skipped_rows=read.skipped_rows + (solved.distances.bad if solved.distances else 0),
            read=read.stored(lp_solution=solved.distances),
            scored_rows=found.rows + found.loops if similar else None,
            passing_rows=found.passing + found.passing_loops if similar else None,
            threshold=similar.value if similar and not similar.is_distance else None,
            max_distance=similar.value if similar and similar.is_distance else None,
            score_col=self.score_col,
            scores=read.span,
            buckets=read.buckets.summary if read.buckets else None,
            passes=solved.passes,
            effort=refinement.effort if refinement else None,
            resolution=refinement.stated_resolution if refinement else None,
            refine_passes=refined.passes if refined else None,
            cost_before_refine=refined.before.total if refined else None,
            objective=objective.of(cost) if cost and objective else None,
            objective_before_refine=objective.of(refined.before) if refined and objective else None,
            weights=self.weights.description,
            one_per=options.objective.one_per,
            duplicate_free=options.objective.duplicate_free,
            must_links=read.links.get(MUST_LINK),
            cannot_links=read.links.get(CANNOT_LINK),
            skipped_rules=read.skipped_rules,
            answers=read.answers,
            settings=self.settings,
            warm_start=refined.warm_start if refined else bool(solved.update),
            update=update,
            id_changes=compared.clusters if compared else None,
            record_changes=compared.records if compared else None,
            ids_of_removed_records=ids.of_removed_records if ids else 0,
            opaque_ids=options.nightly.opaque_ids,
            next_opaque_id=ids.next_opaque_id if ids else None,
            history=ids.history if ids else None,
            dry_run=options.nightly.dry_run,
            refusal=self.refusal,
            warnings=tuple(self.engine.reporter.warnings),
            progress=tuple(solved.progress),
            seconds=dict(self.engine.reporter.seconds),
        )


def _whole_run(
    engine: Engine,
    tables: Mapping[str, Table],
    options: ClusterOptions,
    with_cost: bool,
    earlier: StoredRun | None,
) -> Solved:
    refinement = options.refinement
    if refinement:
        with stage("refine"):
            engine.require_kernels("Refinement")
    with stage("read"):
        loaded = hold_answers(load(engine, tables, options, options.pivot.seed))
        read = loaded.figures
        needs = {
            "Refinement": refinement,
            "The LP": "lp_solution" in tables,
            "--details": options.nightly.details,
        }
        for purpose, is_needed in needs.items():
            if read.buckets and is_needed:
                read.buckets.require_pairs(purpose)
        weights = weights_for(
            loaded, earlier if options.objective.warm_start else None, may_widen=True
        )
        weighed = engine.weigh(loaded, weights)
    return Solved(loaded.inputs, read, weights, engine.solve(weighed, options, with_cost, earlier))


def _update(
    engine: Engine,
    tables: Mapping[str, Table],
    options: ClusterOptions,
    earlier: StoredRun | None,
    needs_summary: bool,
) -> Solved | str:
    """Do the update, or say why it takes the whole run."""
    require("--update", "refine", *KERNEL_MODULES)
    if "previous" not in tables:
        return "there is no earlier output yet"
    from corrclust_spark.pipeline.update.run import run_update  # It imports Numba.

    try:
        if needs_summary and earlier is None:
            raise WholeRunNeeded("--previous has no summary that tells its settings")
        return run_update(engine, tables, options, earlier)
    except WholeRunNeeded as reason:
        warn(f"This is a whole run and no update, because {reason}.")
        return str(reason)


def run_cluster(
    engine: Engine,
    tables: Mapping[str, Table],
    options: ClusterOptions,
    with_cost: bool = True,
    earlier: StoredRun | None = None,
    needs_summary: bool = False,
) -> Run:
    """Cluster the table "edges", and pass the gate. `earlier` is the run that made "previous".

    With none, an update trusts that the settings are the same, unless it `needs_summary`.
    """
    with doing("clustering"):
        check_continuity(tables, options.nightly, earlier)
        found = (
            _update(engine, tables, options, earlier, needs_summary) if UPDATE in tables else None
        )
        why_whole = found if isinstance(found, str) else None
        if not isinstance(found, Solved):
            found = _whole_run(engine, tables, options, with_cost, earlier)
        inputs, read, weights, solution = found
        scale = weights.scale if isinstance(weights, ScoreWeights) else None
        settings, solved = Settings(options=recorded_options(inputs), scale=scale), solution.figures
        run = Run(
            engine, options, settings, inputs.score_col, read, weights, solved, solution, why_whole
        )
        if solved.ids and "previous" in tables:
            run.judge(earlier)
            warn_of_ids(options.nightly, solved.ids)
    return run
