"""The model on arrays: each record's profile, the inputs of a pair, and its chance and weight.

A profile is all that the model knows of a record: itself and its `NEIGHBOURS` best neighbours, the
best first. Each is an entry of 32 bits, with its level above a hash of its id; 0 is none. So a
record takes 64 bytes however many pairs it has, and a pair takes constant work.

Profiles depend on the set of pairs alone, so both engines get the same weights, to the last bit.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from corrclust_spark.core.objective.model import INPUTS, Model
from corrclust_spark.core.objective.worths import ModelWeights
from corrclust_spark.kernels.compiled import compiled, inlined
from corrclust_spark.kernels.pairs import unpack_pairs
from corrclust_spark.kernels.types import Entries, Floats, Ints, Longs
from corrclust_spark.kernels.weights import weigh_scores

NEIGHBOURS = 15
WIDTH = NEIGHBOURS + 1
# Two records seem to have a neighbour in common, though they do not, in one pair of 4,000.
_HASH_BITS = 20
_HASH, _TOP = 2**_HASH_BITS - 1, 2 ** (32 - _HASH_BITS) - 1
_COUNT = len(INPUTS)
# The profiles and inputs of so many pairs stay near the CPU's cache.
_RUN = 1 << 13


def levels_of(model: Model, scores: Floats) -> Entries:
    """Place scores on the model's scale, as whole numbers from 1."""
    levels = np.rint(np.interp(scores, model.scores, model.levels) * _TOP)
    return np.array(np.maximum(levels, 1), np.uint32)


def entries_of(levels: Entries, hashes: Longs) -> Entries:
    """Make the entries of some neighbours, given the ranks of their ids under the seed 0."""
    return np.asarray(levels << np.uint32(_HASH_BITS) | hashes & _HASH, np.uint32)


def empty_profiles(hashes: Longs) -> Entries:
    """Make profiles with no neighbours yet."""
    profiles = np.zeros((len(hashes), WIDTH), np.uint32)
    profiles[:, 0] = entries_of(np.ones(len(hashes), np.uint32), hashes)
    return profiles


@compiled
def add_neighbours(profiles: Entries, records: Ints, entries: Entries) -> None:
    """Offer each record an entry. It keeps the best, and each neighbour once."""
    for i in range(len(records)):
        own, entry = profiles[records[i]], entries[i]
        if entry <= own[NEIGHBOURS]:
            continue
        at = 1
        while at < NEIGHBOURS and own[at] and (own[at] ^ entry) & _HASH:
            at += 1
        if own[at] >= entry:
            continue
        while at > 1 and own[at - 1] < entry:
            own[at] = own[at - 1]
            at -= 1
        own[at] = entry
        own[0] = own[1] & ~_HASH | own[0] & _HASH


@inlined
def _log_odds(level: float) -> float:
    return float(np.log((level + 0.001) / (1.001 - level)) / 4)


@compiled
def inputs_of(one: Entries, other: Entries, levels: Entries) -> Floats:
    """Compute the `INPUTS` of pairs, from the profiles of their ends. An unlisted has level 0."""
    inputs, sums = np.empty((len(levels), _COUNT)), np.empty((2, 5))
    for i in range(len(levels)):
        # Sums of doubles depend on their order, which the direction of a row must not decide.
        ends = (one[i], other[i]) if one[i, 0] < other[i, 0] else (other[i], one[i])
        common = cosine = sharp = path = rival = difference = stake = 0.0
        for side in range(2):
            own, theirs = ends[side], ends[1 - side]
            step, their_step = 1 / (own[0] >> _HASH_BITS), 1 / (theirs[0] >> _HASH_BITS)
            count, rank, fourths, eighths = 0, 1, 0.0, 0.0
            while count < WIDTH and own[count]:
                entry, shared = own[count], np.uint32(0)
                for at in range(WIDTH):
                    shared |= np.uint32(0 if (theirs[at] ^ entry) & _HASH else theirs[at])
                level, their_level = float(entry >> _HASH_BITS), float(shared >> _HASH_BITS)
                share = level * step
                fourth, both = share**4, (share * their_level * their_step) ** 2
                fourths, eighths = fourths + fourth, eighths + fourth * fourth
                common, cosine, sharp = common + (shared > 0), cosine + both, sharp + both * both
                rank += count > 0 and level > levels[i]
                if count and (entry ^ theirs[0]) & _HASH:
                    lead = max(level - their_level, 0.0) * step
                    path, rival = max(path, min(level, their_level)), max(rival, lead)
                    difference, stake = difference + lead * share**3, stake + fourth
                count += 1
            # To assign a whole row would take seconds to compile.
            totals = float(count), fourths, eighths, float(rank), min(levels[i] * step, 1.0)
            for at in range(len(totals)):
                sums[side, at] = totals[at]
        row = (
            1.0,
            levels[i] / _TOP,
            _log_odds(levels[i] / _TOP),
            _log_odds((ends[1][0] >> _HASH_BITS) / _TOP),
            min(sums[0, 4], sums[1, 4]),
            np.log(min(sums[0, 3], sums[1, 3])) / 2,
            np.log(min(sums[0, 1], sums[1, 1])) / 2,
            common / 2 / np.sqrt(sums[0, 0] * sums[1, 0]),
            cosine / 2 / np.sqrt(sums[0, 1] * sums[1, 1]),
            sharp / 2 / np.sqrt(sums[0, 2] * sums[1, 2]),
            path / _TOP,
            rival,
            difference / (1 + stake),
        )
        for at in range(_COUNT):
            inputs[i, at] = row[at]
    return inputs


@compiled
def chances_of(inputs: Floats, coefficients: Floats) -> Floats:
    """Apply a logistic model, adding in one order, which a product of matrices does not promise."""
    chances = np.empty(len(inputs))
    for i in range(len(inputs)):
        log_odds = 0.0
        for at in range(len(coefficients)):
            log_odds += inputs[i, at] * coefficients[at]
        chances[i] = 1 / (1 + np.exp(-log_odds))
    return chances


def _add_pairs(
    profiles: Entries, hashes: Longs, first: Ints, second: Ints, levels: Entries
) -> None:
    for own, other in ((first, second), (second, first)):
        add_neighbours(profiles, own.copy(), entries_of(levels, hashes[other]))


def profiles_of(hashes: Longs, model: Model, batches: Iterable[Sequence[NDArray[Any]]]) -> Entries:
    """Make the profiles from batches of packed pairs and their scores."""
    profiles = empty_profiles(hashes)
    for pairs, scores in batches:
        _add_pairs(profiles, hashes, *unpack_pairs(pairs), levels_of(model, scores))
    return profiles


class LevelledPairs(NamedTuple):
    """Pairs with their levels, whose ends are rows of the `profiles`."""

    profiles: Entries
    first: Ints
    second: Ints
    levels: Entries

    @classmethod
    def of(cls, hashes: Longs, first: Ints, second: Ints, levels: Entries) -> LevelledPairs:
        """Make the profiles from the pairs themselves, which may repeat but are no loops."""
        profiles = empty_profiles(hashes)
        _add_pairs(profiles, hashes, first, second, levels)
        return cls(profiles, first, second, levels)

    def inputs(self) -> Iterator[Floats]:
        """Compute the inputs, in one run or more."""
        for start in range(0, len(self.levels) or 1, _RUN):
            run = slice(start, start + _RUN)
            ends = (self.profiles.take(end[run], axis=0) for end in (self.first, self.second))
            yield inputs_of(next(ends), next(ends), self.levels[run])

    def weigh(self, weights: ModelWeights) -> Longs:
        """Give each pair its weight."""
        coefficients = np.array(weights.model.coefficients, np.float64)
        chances = (chances_of(run, coefficients) for run in self.inputs())
        return np.concatenate([weigh_scores(weights, run) for run in chances])
