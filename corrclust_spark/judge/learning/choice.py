"""Chooses the candidate with the best expected F1, and says what the answers tell of it."""

from collections.abc import Sequence

import numpy as np

from corrclust_spark.core.errors import counted
from corrclust_spark.core.objective.answers import Answer
from corrclust_spark.core.reporter import warn
from corrclust_spark.core.results.trials import Estimate
from corrclust_spark.core.results.truth import Interval
from corrclust_spark.judge.learning.candidates import (
    Unlisted,
    all_candidates,
    in_context,
    joined_by,
)
from corrclust_spark.judge.learning.learner import Learner, Said
from corrclust_spark.judge.learning.posterior import Belief, logistic
from corrclust_spark.judge.tuning.result import ModelTuning
from corrclust_spark.judge.tuning.thresholds import warn_of_direction
from corrclust_spark.kernels.types import Floats

_ENOUGH = 30
# The intervals come from so many draws of the coefficients. No model is quite right, so they are
# widened by this standard deviation of the log odds; and a share nearer to 1 than this is not told.
_DRAWS, _MISFIT, _RESOLVED = 200, 0.4, 0.003
# Clusters outgrow the sample if this share of the seeds are together with a record of its rim.
_CUT_OFF = 0.5


def _draws(belief: Belief, inputs: Floats) -> Floats:
    """Give each row's log odds, with a column for each draw of the coefficients."""
    noise = np.random.default_rng(0).standard_normal((len(belief.mean), _DRAWS))
    return inputs @ (belief.mean[:, None] + np.linalg.cholesky(belief.covariance) @ noise)


def _estimate(parts: Floats, wholes: Floats | float) -> tuple[float, Interval]:
    """Give the median of some draws of a share, and its 95% interval."""
    shares = np.clip((parts + 1e-9) / (wholes + 1e-9), _RESOLVED, 1 - _RESOLVED)
    misfit = _MISFIT * np.random.default_rng(1).standard_normal((50, 1))
    low, high = logistic(np.quantile(np.log(shares / (1 - shares)) + misfit, (0.025, 0.975)))
    return float(np.median(shares)), (float(low), 1.0 if high > 1 - 2 * _RESOLVED else float(high))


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


def choose_model(learner: Learner, answers: Sequence[Answer]) -> ModelTuning:
    """Fit both models to the answers, and choose the cutoff and the penalty by them."""
    sample, said = learner.sample, learner.said(answers)
    belief = learner.listed_belief(said)
    candidates = all_candidates(sample, learner.search, belief.mean)
    joined = joined_by(candidates, *sample.ends)
    inputs = in_context(sample.inputs[: sample.size] @ belief.mean, joined)
    used = said.is_sure & (said.places >= 0) & (said.places < sample.size)
    context = learner.prior.context.given(inputs[said.places[used]], said.is_yes[used]).mean
    matches = sample.counts * logistic(inputs @ context)

    others, counts = Unlisted.drawn(sample, candidates)
    other_belief = learner.unlisted_belief(said, candidates)
    other_matches = counts * other_belief.chances(others.inputs)
    pairs, listed = np.array([(own.pairs, own.listed) for own in candidates]).T
    # Each candidate's number of unlisted pairs is known, so the draws give only their mean chance.
    scales = (pairs - listed) / np.maximum(others.joined @ counts, 1e-9)
    right = [matches[own].sum() for own in joined] + scales * (others.joined @ other_matches)
    expected_f1 = 2 * right / (pairs + matches.sum() + other_matches.sum())
    best = int(expected_f1.round(5).argmax())

    pool, chosen = learner.pool, candidates[best]
    rest = in_context(np.zeros(len(pool)), joined[:, pool]) @ context
    drawn = logistic(
        rest[:, None] + context[1] * np.clip(_draws(belief, sample.inputs[pool]), -9, 9)
    )
    inside, outside = learner.pool_counts * joined[best, pool], counts * others.joined[best]
    found = scales[best] * outside @ logistic(_draws(other_belief, others.inputs))
    precision = _estimate(inside @ drawn + found, inside.sum() + scales[best] * outside.sum())
    estimate = Estimate(*precision, *_estimate(inside @ drawn, learner.pool_counts @ drawn))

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
        estimate=estimate,
        records=len(sample.is_seed),
        pairs=sample.size,
    )
