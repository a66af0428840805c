"""Chooses the candidate with the best expected F1, and says what the answers tell of it."""

from collections.abc import Sequence
from functools import cache
from itertools import product

import numpy as np

from corrclust_spark.core.errors import counted
from corrclust_spark.core.objective.answers import Answer
from corrclust_spark.core.reporter import warn
from corrclust_spark.core.results.trials import Estimate
from corrclust_spark.core.results.truth import Interval
from corrclust_spark.judge.learning.candidates import (
    CUTOFFS,
    PENALTIES,
    SETTINGS,
    Candidate,
    Setting,
    Unlisted,
    all_candidates,
    in_context,
    joined_by,
)
from corrclust_spark.judge.learning.learner import Learner, Said
from corrclust_spark.judge.learning.posterior import Belief, logistic
from corrclust_spark.judge.tuning.result import ModelTuning
from corrclust_spark.judge.tuning.thresholds import warn_of_direction
from corrclust_spark.kernels.pairs import unpack_pairs
from corrclust_spark.kernels.types import Floats

_ENOUGH = 30
# The intervals come from so many draws of the coefficients. No model is quite right, so they are
# widened by this standard deviation of the log odds, and by as much again for unlisted pairs.
_DRAWS, _MISFIT = 200, 0.6
# So few answers cannot tell a share that is nearer to 1.
_RESOLVED = 0.005
# Clusters outgrow the sample if this share of the seeds are together with a record of its rim.
_CUT_OFF = 0.5


def _draws(belief: Belief, inputs: Floats) -> Floats:
    """Give each row's log odds, with a column for each draw of the coefficients."""
    noise = np.random.default_rng(0).standard_normal((len(belief.mean), _DRAWS))
    return inputs @ (belief.mean[:, None] + np.linalg.cholesky(belief.covariance) @ noise)


def _estimate(parts: Floats, wholes: Floats | float, unlisted: float = 0) -> tuple[float, Interval]:
    """Give the median of some draws of a share, and its 95% interval."""
    shares = np.clip((parts + 1e-9) / (wholes + 1e-9), _RESOLVED, 1 - _RESOLVED)
    misfit = _MISFIT * (1 + unlisted) * np.random.default_rng(1).standard_normal((50, 1))
    low, high = logistic(np.quantile(np.log(shares / (1 - shares)) + misfit, (0.025, 0.975)))
    return float(np.median(shares)), (float(low), 1.0 if high > 1 - 3 * _RESOLVED else float(high))


def _warn_of_answers(learner: Learner, said: Said) -> None:
    sample, yes = learner.sample, int(said.is_yes.sum())
    sure, listed = int(said.is_sure.sum()), said.is_sure & (said.places >= 0)
    if sure < _ENOUGH or 3 * listed.sum() < _ENOUGH:
        warn(
            f"The answers are too few: {sure:,} say yes or no, {listed.sum():,} of them on listed "
            "pairs. The model is mostly a guess from other data. Give 50 or more, with ask."
        )
    if sure > 1 and yes in (0, sure):
        warn(
            f"The {counted(sure, 'answer')} are all alike, all {'yes' if yes else 'no'}, so they "
            "cannot show where matches end. Add some with ask, which looks for that border."
        )
    if sample.model.column:
        # Questions lie along the border, where scores say little. So the model speaks for them.
        matches = sample.inputs[learner.pool] @ learner.listed_belief(said).mean > 0
        warn_of_direction(sample.scores[learner.pool], matches, sample.model.reads == "distances")


class _Expectation:
    """What the answers lead one to expect of any candidate."""

    def __init__(self, learner: Learner, said: Said) -> None:
        self._learner, sample, self._belief = learner, learner.sample, learner.listed_belief(said)
        candidates = all_candidates(sample, learner.search, self._belief.mean)
        self._tried = dict(zip(SETTINGS, candidates, strict=True))
        log_odds = sample.inputs[: sample.size] @ self._belief.mean
        self._inputs = in_context(log_odds, joined_by(candidates, *sample.ends))
        used = said.is_sure & (said.places >= 0) & (said.places < sample.size)
        answered = self._inputs[said.places[used]], said.is_yes[used]
        self._context = learner.prior.context.given(*answered).mean
        self._matches = sample.counts * logistic(self._inputs @ self._context)
        self._others, self._counts = Unlisted.drawn(sample, candidates)
        self._other_belief = learner.unlisted_belief(said, candidates)
        self._other_chances = self._other_belief.chances(self._others.inputs)

    def _unlisted(self, own: Candidate) -> Floats:
        """Say for how many of a candidate's unlisted pairs each that was drawn stands."""
        counts: Floats = self._counts * joined_by([own], *unpack_pairs(self._others.packed))[0]
        return counts * (own.pairs - own.listed) / (counts.sum() or 1)

    def _f1(self, setting: Setting) -> float:
        sample, search = self._learner.sample, self._learner.search
        if setting not in self._tried:
            self._tried[setting] = Candidate.of(sample, search, self._belief.mean, setting)
        own = self._tried[setting]
        right = self._matches @ joined_by([own], *sample.ends)[0]
        right += self._unlisted(own) @ self._other_chances
        matches = self._matches.sum() + self._counts @ self._other_chances
        return round(float(2 * right / (own.pairs + matches)), 5)

    def best(self) -> Candidate:
        """Take the best of the `SETTINGS`, and then climb among the settings next to it."""
        f1, tried = cache(self._f1), None
        best = max(SETTINGS, key=f1)
        while best != tried:
            near = product(*(range(max(at - 1, 0), at + 2) for at in best))
            within = (own for own in near if own[0] < len(PENALTIES) and own[1] < len(CUTOFFS))
            tried, best = best, max([best, *((own[0], own[1]) for own in within)], key=f1)
        return self._tried[best]

    def estimate(self, own: Candidate) -> Estimate:
        """Estimate a candidate's precision, and its recall of the listed pairs."""
        learner, sample, slope = self._learner, self._learner.sample, self._context[1]
        pool, others = self._inputs[learner.pool], self._unlisted(own)
        log_odds = np.clip(_draws(self._belief, sample.inputs[learner.pool]), -9, 9)
        chances = logistic((pool @ self._context - slope * pool[:, 1])[:, None] + slope * log_odds)
        inside = learner.pool_counts * joined_by([own], *sample.ends)[0][learner.pool]
        right = others @ logistic(_draws(self._other_belief, self._others.inputs))
        joined = inside.sum() + others.sum()
        precision = _estimate(inside @ chances + right, joined, others.sum() / (joined or 1))
        return Estimate(*precision, *_estimate(inside @ chances, learner.pool_counts @ chances))


def choose_model(learner: Learner, answers: Sequence[Answer]) -> ModelTuning:
    """Fit the models to the answers, and choose the cutoff and the penalty by them."""
    sample, said = learner.sample, learner.said(answers)
    expectation = _Expectation(learner, said)
    chosen = expectation.best()
    _warn_of_answers(learner, said)
    labels = chosen.labels[: len(sample.is_seed)]
    if np.isin(labels[sample.is_seed], labels[sample.is_rim]).mean() > _CUT_OFF:
        warn(
            "The clusters are larger than the surroundings that were sampled, so they may come out "
            "split, and the estimates are rough. See Limits in docs/ask.md."
        )
    return ModelTuning(
        settings={"model": chosen.model.stored()},
        answers=tuple(answers),
        estimate=expectation.estimate(chosen),
        records=len(sample.is_seed),
        pairs=sample.size,
    )
