"""Tries each setting on the neighbourhood of the labelled records, and chooses one."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from corrclust_spark.core.machine import machine_cores
from corrclust_spark.core.objective.threshold import Threshold
from corrclust_spark.core.objective.worths import ScoreWeights
from corrclust_spark.core.reporter import doing, warn
from corrclust_spark.core.results.trials import Trial
from corrclust_spark.core.results.truth import EntitySums
from corrclust_spark.judge.tuning.neighbourhood import Neighbourhood, Whole
from corrclust_spark.judge.tuning.result import Tuning
from corrclust_spark.judge.tuning.shrinkage import Shrinkage
from corrclust_spark.judge.tuning.thresholds import candidate_thresholds, warn_of_direction
from corrclust_spark.kernels.rules import components
from corrclust_spark.kernels.search.local_search import Problem, Search, local_search
from corrclust_spark.kernels.truth import entity_sums
from corrclust_spark.kernels.types import Ints
from corrclust_spark.kernels.weights import weigh_scores

RESOLUTIONS = (0.5, 0.2, 0.1, 0.05, 0.02, 0.01)
BEST_SHOWN = 5
# Each search is as brief as that of a graph of so many pairs.
_SEARCH_AS_FOR = 1_000_000
_MAX_THREADS = 8
# A setting counts with the thresholds on both sides of it, so that a lone peak loses to a plateau.
_SMOOTHING = (1 / 8, 6 / 8, 1 / 8)
# Settings this close are tied. Weights win a tie, as they depend less on the threshold.
_TIED = 0.002


class Tried(NamedTuple):
    """A trial, and the F1 by which it is chosen or not."""

    merit: float
    trial: Trial


def _sums(around: Neighbourhood, labels: Ints) -> EntitySums:
    return entity_sums(around.entities, labels[: len(around.entities)], np.bincount(labels))


@dataclass(frozen=True)
class _Search:
    around: Neighbourhood
    whole: Whole
    shrinkage: Shrinkage

    def _trial(
        self, labels: Ints, threshold: float | None, resolution: float | None, weighted: bool
    ) -> Tried:
        sums = _sums(self.around, labels)
        scores = sums.agreement()
        trial = Trial(
            threshold=threshold,
            resolution=resolution,
            weighted=weighted,
            f1=scores.pairwise_f1,
            f1_interval=sums.intervals(self.around.labelled_share)["pairwise_f1"],
            precision=scores.pairwise_precision,
            recall=scores.pairwise_recall,
        )
        return Tried(self.shrinkage.f1(labels, sums), trial)

    def at(self, value: float | None) -> list[Tried]:
        """Try components at one threshold, and then each of our methods."""
        around, whole, threshold = self.around, self.whole, None
        if value is not None and whole.passes_all is not None:
            threshold = Threshold(value, whole.passes_all.is_distance)
            threshold = threshold.for_floats() if whole.has_floats else threshold
        first, second = around.first, around.second
        passes = (
            np.ones(len(first), np.bool_) if threshold is None else threshold.passes(around.scores)
        )
        parts = components(first[passes], second[passes], around.vertices)
        trials = [self._trial(parts, value, None, False)]

        # No cluster crosses a component, so only those with a labelled record are searched.
        alone = np.arange(around.vertices, dtype=np.int32)
        if around.rules is not None:
            parts = components(np.append(parts, around.rules.groups), np.tile(alone, 2), len(alone))
        matters = np.isin(parts[first], parts[: len(around.entities)])
        matters &= parts[first] == parts[second]
        for weighted, resolution in product((True, False)[threshold is None :], RESOLUTIONS):
            used, weights, penalty = matters & passes, None, resolution
            if weighted and threshold is not None:
                rule = ScoreWeights.of(threshold, whole.score_col or "", whole.scores, resolution)
                used, weights = matters, weigh_scores(rule, around.scores[matters])
                penalty = rule.objective.penalty
            problem = Problem(first[used], second[used], alone, weights, around.rules)
            labels = local_search(problem, Search(penalty, "normal", 0, _SEARCH_AS_FOR)).labels
            trials.append(self._trial(labels, value, resolution, weighted))
        return trials


def _broadest(method: Sequence[Tried]) -> Tried:
    """Find a method's best smoothed merit, and the middle of the thresholds that tie with it."""
    smoothed = np.convolve(np.pad([each.merit for each in method], 1, "edge"), _SMOOTHING, "valid")
    low = high = int(np.argmax(smoothed))
    is_tied = smoothed >= smoothed[low] - _TIED / 2
    while low > 0 and is_tied[low - 1]:
        low -= 1
    while high + 1 < len(method) and is_tied[high + 1]:
        high += 1
    return Tried(float(smoothed.max()), method[(low + high + 1) // 2].trial)


def ranked(methods: Sequence[Sequence[Tried]]) -> list[Trial]:
    """Give each method's best trial, the best first. A method has a trial for each threshold."""

    def place(tried: Tried) -> tuple[float, float]:
        # Among resolutions that tie, a middle one is the safest.
        off_middle = abs(RESOLUTIONS.index(tried.trial.resolution) - len(RESOLUTIONS) // 3)
        return -round(tried.merit + _TIED * tried.trial.weighted, 9), off_middle

    return [each.trial for each in sorted(map(_broadest, methods), key=place)]


def choose_settings(around: Neighbourhood, whole: Whole, named: str | None) -> Tuning:
    """Search the neighbourhood, and choose. The settings repeat a score column that was `named`."""
    thresholds: Sequence[float | None] = [None]
    distances = whole.passes_all is not None and whole.passes_all.is_distance
    if whole.passes_all is not None:
        labelled, verdicts = around.labelled_pairs()
        warn_of_direction(around.scores[labelled], verdicts, distances)
        found = candidate_thresholds(around.scores[labelled], verdicts, whole.scores, distances)
        reach = around.reach
        covered = [
            at for at in found if reach is None or not Threshold(at, distances).passes(reach)
        ]
        thresholds = covered or found[-1:]

    sums = _sums(around, np.arange(around.vertices, dtype=np.int32))
    shrinkage = Shrinkage.of(around, thresholds, sums.duplicated)
    search = _Search(around, whole, shrinkage)
    threads = ThreadPoolExecutor(min(machine_cores(), _MAX_THREADS))
    with doing("trying settings"):
        try:
            baseline, *methods = zip(*threads.map(search.at, thresholds), strict=True)
        finally:
            threads.shutdown(cancel_futures=True)
    best = ranked(methods)
    warn(*sums.warnings(around.labelled_share if sums.duplicated else 0))
    return Tuning(
        settings=best[0].settings(distances) | ({"score_col": named} if named else {}),
        best=tuple(best[:BEST_SHOWN]),
        components=max((each.trial for each in baseline), key=lambda trial: trial.f1),
        entities=int(around.entities.max()) + 1,
        entities_with_duplicates=sums.duplicated,
        records=len(around.entities),
        pairs=len(around.first),
        trials=tuple(each.trial for method in (baseline, *methods) for each in method),
    )
