"""Clusterings of the sample under each cutoff and penalty, and the unlisted pairs that they join.

How many of them join a pair says much about it. That is the main input of the model of unlisted
pairs, which serves only to choose among them.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from corrclust_spark.core.objective.model import INPUTS, Model
from corrclust_spark.core.objective.worths import ModelWeights
from corrclust_spark.judge.learning.sample import Sample
from corrclust_spark.kernels.chances import LevelledPairs, chances_of
from corrclust_spark.kernels.pairs import pack_unordered, unpack_pairs
from corrclust_spark.kernels.search.greedy import GreedySearch
from corrclust_spark.kernels.types import Bools, Floats, Ints, Longs
from corrclust_spark.kernels.weights import weigh_scores

# A penalty of 1 suits pairs of records, and the least suits clusters of many thousands in a graph
# of nearest neighbours. A setting is a place in each list, and the most careful come first.
PENALTIES = (
    1,
    0.5,
    0.25,
    0.12,
    0.06,
    0.03,
    0.015,
    0.008,
    0.004,
    0.002,
    1e-3,
    5e-4,
    2e-4,
    1e-4,
    5e-5,
)
CUTOFFS = (0.55, 0.45, 0.36, 0.28, 0.2, 0.12, 0.06)
Setting = tuple[int, int]
# Every second one serves the questions. Only the last choice looks between them.
SETTINGS = tuple(product(range(0, len(PENALTIES), 2), range(1, len(CUTOFFS), 2)))
_STRICT = np.array([PENALTIES[at] >= 0.25 for at, _ in SETTINGS])
_LENIENT = np.array([CUTOFFS[at] < 0.2 for _, at in SETTINGS])
# So many of the pairs that a candidate joins are drawn.
_DRAWS = 1200
_SURROUNDINGS = [INPUTS.index(name) for name in ("overlap", "path", "crowd")]


@dataclass(frozen=True)
class Candidate:
    """The `labels` that a `model` gives. They join so many `pairs`, of which `listed` are.

    Both count as `Sample.counts` says. `draws` are some of the former, packed.
    """

    model: Model
    labels: Ints
    pairs: float
    listed: float
    draws: Longs

    @classmethod
    def of(cls, sample: Sample, search: GreedySearch, mean: Floats, setting: Setting) -> Candidate:
        """Cluster the sample by these coefficients, and this setting."""
        penalty, cutoff, coefficients = PENALTIES[setting[0]], CUTOFFS[setting[1]], mean.round(4)
        model = replace(sample.model, coefficients=tuple(coefficients.tolist()))
        weights = ModelWeights.of(replace(model, cutoff=cutoff, penalty=penalty))
        chances = chances_of(sample.inputs[: sample.size], coefficients)
        labels = search.labels(weigh_scores(weights, chances), weights.objective.penalty)
        listed = sample.counts[labels[sample.ends[0]] == labels[sample.ends[1]]].sum()
        sizes = np.bincount(labels)
        mates, draws = (sizes[labels] - 1) * sample.is_seed, np.zeros(0, np.int64)
        if mates.any():
            random = np.random.default_rng(setting)
            own = random.choice(len(labels), _DRAWS, p=mates / mates.sum()).astype(np.int32)
            members, ends = np.argsort(labels, kind="stable"), np.cumsum(sizes)[labels[own]]
            other = members[ends - 2 - random.integers(mates[own])]
            draws = pack_unordered(own, np.where(other == own, members[ends - 1], other))
        # The records that only answers name are alone.
        labels = np.append(labels, np.arange(len(labels), len(sample.ids), dtype=np.int32))
        return cls(weights.model, labels, mates.sum() / 2, listed, draws)


def all_candidates(sample: Sample, search: GreedySearch, mean: Floats) -> list[Candidate]:
    """Cluster by each of the `SETTINGS`."""
    return [Candidate.of(sample, search, mean, setting) for setting in SETTINGS]


def joined_by(candidates: Sequence[Candidate], first: Ints, second: Ints) -> Bools:
    """Tell for each candidate, in a row, whether it joins each pair."""
    return np.array([own.labels[first] == own.labels[second] for own in candidates])


def in_context(log_odds: Floats, joined: Bools) -> Floats:
    """Give the inputs that correct a listed pair's log odds by the candidates that join it."""
    shares = joined.mean(axis=0), joined[_STRICT].mean(axis=0)
    return np.column_stack([np.ones(len(log_odds)), np.clip(log_odds, -9, 9), *shares])


@dataclass(frozen=True)
class Unlisted:
    """Some `packed` unlisted pairs, which candidates `joined` them, and their model's `inputs`."""

    packed: Longs
    joined: Bools
    inputs: Floats

    @classmethod
    def of(cls, sample: Sample, candidates: Sequence[Candidate], packed: Longs) -> Unlisted:
        """Describe these pairs."""
        ends, levels = unpack_pairs(packed), np.zeros(len(packed), np.uint32)
        own = np.concatenate(list(LevelledPairs(sample.pairs.profiles, *ends, levels).inputs()))
        joined = joined_by(candidates, *ends)
        share = joined.mean(axis=0)
        shares = share, np.log(share + 0.03) / 2, joined[_LENIENT].mean(axis=0)
        inputs = np.column_stack([own[:, 0], *shares, own[:, _SURROUNDINGS]])
        return cls(packed, joined, inputs)

    @classmethod
    def drawn(cls, sample: Sample, candidates: Sequence[Candidate]) -> tuple[Unlisted, Floats]:
        """Pool the candidates' draws. Also says how many pairs each stands for."""
        every = np.concatenate([own.draws for own in candidates])
        packed, times = np.unique(every, return_counts=True)
        is_unlisted = sample.find(packed) < 0
        pool = cls.of(sample, candidates, packed[is_unlisted])
        rates = np.array([_DRAWS / (own.pairs or 1) for own in candidates])
        return pool, times[is_unlisted] / (rates @ pool.joined)
