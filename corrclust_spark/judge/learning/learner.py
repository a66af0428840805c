"""The one loop behind the page, the batches and a judge: from the answers to the next questions."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from corrclust_spark.core.objective.answers import Answer
from corrclust_spark.core.ranks import Id
from corrclust_spark.judge.learning.candidates import SETTINGS, Candidate, Unlisted
from corrclust_spark.judge.learning.posterior import Belief
from corrclust_spark.judge.learning.prior import Prior
from corrclust_spark.judge.learning.sample import Sample
from corrclust_spark.kernels.pairs import pack_unordered, unpack_pairs
from corrclust_spark.kernels.search.greedy import GreedySearch
from corrclust_spark.kernels.types import Bools, Floats, Longs

# About so many listed pairs may be asked about. A question is the best of so many that are drawn,
# as the best of all would be an oddity.
_POOL, _DRAWN = 10_000, 60
# Unlisted pairs wait for so many answers, and then get this share at most.
_FIRST_ANSWERS, _UNLISTED_SHARE = 12, 0.6
# The border between the pairs to join and the others is blurred by this variance of the log odds.
_BLUR = 1.0
# `change` looks back so many answers.
_RECENT = 20


class Said(NamedTuple):
    """Some answers: the `packed` pairs, their `places` in the sample or -1, and their verdicts."""

    packed: Longs
    places: Longs
    is_sure: Bools
    is_yes: Bools

    def first(self, count: int) -> Said:
        """Keep the first answers."""
        return Said(*(own[: max(count, 0)] for own in self))  # type: ignore[arg-type]


class _Pool:
    """Pairs of one kind to ask about, each of which `counts` for some of the graph's."""

    def __init__(self, packed: Longs, inputs: Floats, counts: Floats, belief: Belief) -> None:
        self.packed, self._inputs, self._covariance = packed, inputs, belief.covariance
        self._log_odds, self._spread = inputs @ belief.mean, belief.variances(inputs) + _BLUR
        self.chances, self.counts = belief.chances(inputs), counts

    def aim(self, border: float, is_open: Bools) -> None:
        """Put at stake the pairs whose log odds may lie on either side of a border."""
        near = np.exp(-((self._log_odds - border) ** 2) / (2 * self._spread))
        stakes = self.counts * (near / np.sqrt(self._spread) + 1e-12)
        self._at_stake, self.stakes = (self._inputs.T * stakes) @ self._inputs, stakes * is_open

    def best(self, random: np.random.Generator) -> tuple[float, int]:
        """Find a pair whose answer would most lessen the doubt about those near the border."""
        if not self.stakes.any():
            return -1.0, -1
        drawn = random.choice(len(self.stakes), _DRAWN, p=self.stakes / self.stakes.sum())
        shifts = self._shifts(drawn)
        gains = np.einsum("ij,ij->i", shifts @ self._at_stake, shifts)
        return float(gains.max()), int(drawn[gains.argmax()])

    def take(self, at: int) -> int:
        """Count on an answer, so that the rest of a batch asks about other things."""
        shift = self._shifts(np.array([at]))
        self._covariance, self.stakes[at] = self._covariance - shift.T @ shift, 0
        return int(self.packed[at])

    def _shifts(self, at: Longs) -> Floats:
        """Say how far an answer on each of these pairs is expected to move the coefficients."""
        doubt, along = (
            self.chances[at] * (1 - self.chances[at]),
            self._inputs[at] @ self._covariance,
        )
        variances = np.einsum("ij,ij->i", along, self._inputs[at])
        shifts: Floats = along * np.sqrt(doubt / (1 + doubt * variances))[:, None]
        return shifts


def _border(pools: Sequence[_Pool]) -> float:
    """Find the log odds from which it pays to join a pair: those of half the best expected F1."""
    chances = np.concatenate([own.chances for own in pools])
    counts, half = np.concatenate([own.counts for own in pools]), 0.0
    for _ in range(5):
        joined = counts * (chances >= half)
        half = max(joined @ chances / (joined.sum() + counts @ chances), 0.05)
    return float(np.log(half / (1 - half)))


class Learner:
    """Its results depend on the sample, the seed and the answers alone."""

    def __init__(self, sample: Sample, prior: Prior, seed: int) -> None:
        self.sample, self.prior, self._seed = sample, prior, seed % 2**64
        self.search = GreedySearch(*sample.ends, len(sample.is_seed), sample.rules)
        self._vertex = {own: vertex for vertex, own in enumerate(sample.ids.to_pylist())}
        # Half of the pool is what the prior is unsure of, as matches may be very rare.
        chances = prior.listed.chances(sample.inputs[: sample.size])
        doubt = chances * (1 - chances)
        rates = sample.counts * (doubt + np.average(doubt, weights=sample.counts))
        rates = np.minimum(rates * _POOL / rates.sum(), 1)
        rates = rates if np.count_nonzero(rates) > _POOL else np.ceil(rates)
        self.pool = np.flatnonzero(np.random.default_rng(self._seed).random(len(rates)) < rates)
        self.pool_counts = sample.counts[self.pool] / rates[self.pool]
        self.may_ask = np.ones(len(sample.ids), np.bool_)
        self._candidate = lru_cache(2 * len(SETTINGS))(self._make_candidate)
        self._belief = lru_cache(4 * len(SETTINGS))(self._fit)

    def limit_records(self, count: int) -> pa.Array:
        """Ask about so many records at most, beside those that only answers name. Lists all."""
        pairs, vertices = self.sample.pairs, len(self.sample.is_seed)
        self.may_ask[:vertices] = False
        self.may_ask[pairs.first[self.pool]] = self.may_ask[pairs.second[self.pool]] = True
        room = max(count - int(self.may_ask[:vertices].sum()), 0)
        self.may_ask[np.flatnonzero(~self.may_ask)[:room]] = True
        return self.sample.ids.filter(self.may_ask)

    def said(self, answers: Sequence[Answer]) -> Said:
        """Find the pairs of some answers, which name each pair once."""
        ends = np.array([self._vertex[end] for own in answers for end in own[:2]], np.int32)
        packed, words = pack_unordered(ends[::2], ends[1::2]), [own.answer for own in answers]
        tests = (np.array([own is word for own in words], np.bool_) for word in (None, True))
        return Said(packed, self.sample.find(packed), ~next(tests), next(tests))

    def listed_belief(self, said: Said) -> Belief:
        """Fit the model of the listed pairs."""
        return self._belief(self._key(said))

    def unlisted_belief(self, said: Said, candidates: Sequence[Candidate]) -> Belief:
        """Fit that of the unlisted. One that no candidate joins has no bearing on the choice."""
        used = said.is_sure & (said.places < 0)
        own = Unlisted.of(self.sample, candidates, said.packed[used])
        bears = own.joined.any(axis=0)
        return self.prior.unlisted.given(own.inputs[bears], said.is_yes[used][bears])

    def questions(self, answers: Sequence[Answer], count: int) -> list[tuple[Id, Id]]:
        """Choose the next pairs to ask about. There are fewer if few are left."""
        sample, said = self.sample, self.said(answers)
        packed = pack_unordered(*(end[self.pool] for end in sample.ends))
        pools = [
            _Pool(packed, sample.inputs[self.pool], self.pool_counts, self.listed_belief(said))
        ]
        # Each answer renews one candidate, so that no question waits for more than one search.
        turns = (len(answers) - (len(answers) - at) % len(SETTINGS) for at in range(len(SETTINGS)))
        candidates = [self._candidate(self._key(said.first(n)), at) for at, n in enumerate(turns)]
        unlisted, counts = Unlisted.drawn(sample, candidates)
        belief = self.unlisted_belief(said, candidates)
        pools.append(_Pool(unlisted.packed, unlisted.inputs, counts, belief))
        border = _border(pools)
        for pool in pools:
            first, second = unpack_pairs(pool.packed)
            is_new = ~np.isin(pool.packed, said.packed)
            if sample.rules:
                is_new &= sample.rules.groups[first] != sample.rules.groups[second]
            pool.aim(border, self.may_ask[first] & self.may_ask[second] & is_new)

        random = np.random.default_rng([self._seed, len(answers)])
        chosen, others = list[int](), int((said.places < 0).sum())
        for number in range(len(answers), len(answers) + count):
            (gain, at), (other_gain, other) = (pool.best(random) for pool in pools)
            has_turn = number >= _FIRST_ANSWERS and others < _UNLISTED_SHARE * number
            if other >= 0 and (at < 0 or (has_turn and other_gain > gain)):
                chosen.append(pools[1].take(other))
                others += 1
            elif at >= 0:
                chosen.append(pools[0].take(at))
            else:
                break
        ends = (sample.ids.take(end).to_pylist() for end in unpack_pairs(np.array(chosen, "i8")))
        return list(zip(*ends, strict=True))

    def change(self, answers: Sequence[Answer]) -> float | None:
        """Give the share of the listed matches whose verdict the last answers changed."""
        if len(answers) < 2 * _RECENT:
            return None
        said, inputs = self.said(answers), self.sample.inputs[self.pool]
        beliefs = map(self.listed_belief, (said, said.first(len(answers) - _RECENT)))
        now, then = (inputs @ belief.mean > 0 for belief in beliefs)
        return float(self.pool_counts @ (now != then) / (self.pool_counts @ (now | then) or 1))

    def _key(self, said: Said) -> bytes:
        """Name the answers on listed pairs, for the caches."""
        return (2 * said.places + said.is_yes)[said.is_sure & (said.places >= 0)].tobytes()

    def _fit(self, key: bytes) -> Belief:
        places, verdicts = np.divmod(np.frombuffer(key, np.int64), 2)
        return self.prior.listed.given(self.sample.inputs[places], verdicts == 1)

    def _make_candidate(self, key: bytes, turn: int) -> Candidate:
        return Candidate.of(self.sample, self.search, self._belief(key).mean, SETTINGS[turn])
