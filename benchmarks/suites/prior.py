"""Makes the model's prior from the public sets, and writes it into the package."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from benchmarks import public
from benchmarks.bench import CHECKOUT, Bench, public_data
from corrclust_spark.core.objective.model import INPUTS
from corrclust_spark.core.options.judging import tune_options
from corrclust_spark.judge.learning import candidates
from corrclust_spark.judge.learning.learner import Learner
from corrclust_spark.judge.learning.posterior import Belief, logistic
from corrclust_spark.judge.learning.prior import Prior
from corrclust_spark.kernels.pairs import unpack_pairs
from corrclust_spark.kernels.types import Bools, Floats
from corrclust_spark.pipeline.learn import start_learner
from corrclust_spark.stream.engine import StreamEngine
from corrclust_spark.stream.read.frames import as_table

# Sets that share their records, or their kind of record.
ALIKE = ({"musicbrainz-famer", "musicbrainz-tfidf"}, {"cora", "citeseer", "dblp-acm"})
# Each set counts as so many answers, on about so many pairs near its border.
_ANSWERS, _ROWS = 1200, 1500
# The sets' covariance is drawn by this share toward one that favours no direction of the inputs.
_SHRINK, _SPREAD, _CONSTANT_SPREAD = 0.4, 1.2, 2.0


class Labelled(NamedTuple):
    """The inputs of some pairs, whether each is a match, and how much it counts."""

    inputs: Floats
    verdicts: Bools
    weights: Floats

    def fit(self, prior: Belief) -> Belief:
        """Find the likeliest coefficients, and the curvature there."""
        inputs, precision = self.inputs, np.linalg.inv(prior.covariance)

        def loss(own: Floats) -> tuple[float, Floats]:
            log_odds, pull = inputs @ own, precision @ (own - prior.mean)
            value = self.weights @ (np.logaddexp(0, log_odds) - self.verdicts * log_odds)
            slope = inputs.T @ (self.weights * (logistic(log_odds) - self.verdicts))
            return float(value + pull @ (own - prior.mean) / 2), slope + pull

        def curvature(own: Floats) -> Floats:
            chances = logistic(inputs @ own)
            return np.array(
                (inputs.T * self.weights * chances * (1 - chances)) @ inputs + precision
            )

        mean = minimize(loss, prior.mean, jac=True, hess=curvature, method="trust-exact").x
        return Belief(mean, np.array(np.linalg.inv(curvature(mean)), float))

    def near_border(self) -> Labelled:
        """Draw the pairs that questions would be about."""
        random = np.random.default_rng(0)
        some = random.permutation(len(self.verdicts))[:30_000]
        own = Labelled(
            self.inputs[some], self.verdicts[some], self.weights[some] / self.weights.mean()
        )
        chances = logistic(self.inputs @ own.fit(_vague(self.inputs.shape[1])).mean)
        stakes = self.weights * (chances * (1 - chances) + 0.002)
        rates = np.minimum(stakes * _ROWS / stakes.sum(), 1)
        kept = random.random(len(rates)) < rates
        weights = stakes[kept] / rates[kept]
        weights *= min(_ANSWERS, len(weights)) / weights.sum()
        return Labelled(self.inputs[kept], self.verdicts[kept], weights)


def _vague(size: int) -> Belief:
    return Belief(np.zeros(size), 10 * np.eye(size))


def _across(sets: Sequence[Labelled]) -> Belief:
    """Find how the coefficients vary from set to set, by expectation maximisation."""
    size = sets[0].inputs.shape[1]
    moments = [(own.inputs.T * own.weights) @ own.inputs / own.weights.sum() for own in sets]
    even = _SPREAD * np.linalg.inv(np.mean(moments, axis=0) + 0.003 * np.eye(size))
    even[0, 0] += _CONSTANT_SPREAD
    belief = Belief(np.zeros(size), 4 * even)
    for _ in range(8):
        means, doubts = zip(*(own.fit(belief) for own in sets), strict=True)
        found = np.cov(means, rowvar=False, bias=True) + np.mean(doubts, axis=0)
        belief = Belief(np.mean(means, axis=0), (1 - _SHRINK) * found + _SHRINK * even)
    return belief


def using(prior: Prior) -> AbstractContextManager[object]:
    """Let the product start from this prior, for the length of a block."""
    return patch("corrclust_spark.pipeline.learn.shipped_prior", lambda: prior)


def _learner(pairs: pd.DataFrame) -> Learner:
    options, tuning = tune_options({"answers": ()})
    with (
        StreamEngine(options.scratch).running() as engine,
        using(Prior(*[_vague(len(INPUTS))] * 3)),
    ):
        return start_learner(engine, {"edges": as_table(pairs, "edges")}, options, tuning)[1]


def labelled_pairs(pairs: pd.DataFrame, truth: pd.DataFrame) -> Iterator[Labelled]:
    """Label one set's pairs for each part of the prior. Nothing of another set is used."""
    learner = _learner(pairs)
    sample = learner.sample
    entity = truth.set_index("id")["entity"][sample.ids.to_pylist()].factorize()[0]
    verdicts = np.equal(*(entity[end] for end in sample.ends))
    listed = Labelled(sample.inputs, verdicts, sample.counts).near_border()
    yield listed
    mean = listed._replace(weights=listed.weights / 4).fit(_vague(len(INPUTS))).mean
    tried = candidates.all_candidates(sample, learner.search, mean)
    others, counts = candidates.Unlisted.drawn(sample, tried)
    are_matches = np.equal(*(entity[end] for end in unpack_pairs(others.packed)))
    unlisted = Labelled(others.inputs, are_matches, np.sqrt(counts))
    yield unlisted.near_border() if len(counts) else unlisted
    inputs = candidates.in_context(sample.inputs @ mean, candidates.joined_by(tried, *sample.ends))
    yield Labelled(inputs, verdicts, sample.counts).near_border()


def prior_of(sets: Iterable[Sequence[Labelled]]) -> Prior:
    """Make the prior of some sets' `labelled_pairs`, as it would be stored."""
    parts = ([own for own in part if len(own.verdicts) > 20] for part in zip(*sets, strict=True))
    return Prior.of_json(Prior(*map(_across, parts)).to_json())


def run(bench: Bench) -> None:
    """Write prior.json."""
    logging.getLogger("corrclust_spark").setLevel(logging.ERROR)
    if (data := public_data()) is not None:
        sets = [list(labelled_pairs(*own[1:])) for own in public.scored_sets(data, more=True)]
        target = CHECKOUT / "corrclust_spark" / "judge" / "learning" / "prior.json"
        target.write_text(prior_of(sets).to_json())
        print(f"Wrote {target}.")
