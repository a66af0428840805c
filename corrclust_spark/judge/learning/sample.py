"""Fetches the pairs that questions are drawn from, with their surroundings, from either engine.

A small graph comes whole. Of a large one come the pairs of some random records, the seeds; those
of their neighbours; and those among all the records reached. The sample does not depend on the
answers, but any answered pairs that it lacks are listed after it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.arrays.ranks import ranks_of
from corrclust_spark.core.names import EARLIER, LATER, SCORE
from corrclust_spark.core.objective.answers import Answer
from corrclust_spark.core.objective.model import Model
from corrclust_spark.core.ranks import Id
from corrclust_spark.judge.learning.levels import with_scale
from corrclust_spark.judge.tuning.neighbourhood import (
    MAX_ROWS,
    SAMPLE_BITS,
    Surroundings,
    numbered,
    with_ends,
)
from corrclust_spark.kernels.chances import LevelledPairs, empty_profiles, levels_of
from corrclust_spark.kernels.pairs import merge_repeats, pack_unordered, unpack_pairs
from corrclust_spark.kernels.rules import Rules, gather_rules
from corrclust_spark.kernels.types import Bools, Floats, Ints, Longs

# A graph of so many rows comes whole. Each question clusters the sample once.
WHOLE_ROWS = 800_000
# About the most rows of the seeds, and of their neighbours; and the fewest seeds.
_SEED_ROWS, _NEIGHBOUR_ROWS, _MIN_SEEDS = 60_000, 300_000, 200
# A record that takes this share of a step's room is a hub, whose pairs are not followed.
_HUB, _TRIES = 0.02, 3


@dataclass(frozen=True)
class Sample:
    """Distinct `pairs` with their best `scores`, of which the first `size` make up the sample.

    Vertex v has `ids[v]`, and the sample's are those that `is_seed` covers. `is_rim` marks those
    whose own pairs were not followed. The `model` has its scale, and nothing else yet.
    """

    model: Model
    ids: pa.Array
    pairs: LevelledPairs
    scores: Floats
    size: int
    is_seed: Bools
    is_rim: Bools
    rules: Rules | None

    @property
    def ends(self) -> tuple[Ints, Ints]:
        """The ends of the sample's own pairs."""
        return self.pairs.first[: self.size], self.pairs.second[: self.size]

    @cached_property
    def counts(self) -> Floats:
        """How much each of the sample's pairs counts in an estimate: a half for each seed.

        A pair that the rules keep apart counts for nothing, and so is never asked about.
        """
        counts: Floats = np.add(*(self.is_seed[end] / 2 for end in self.ends))
        return counts * ~self.rules.keep_apart(*self.ends) if self.rules else counts

    @cached_property
    def inputs(self) -> Floats:
        """The model's inputs for each pair."""
        return np.concatenate(list(self.pairs.inputs()))

    @cached_property
    def _index(self) -> tuple[Longs, Longs]:
        packed = pack_unordered(self.pairs.first, self.pairs.second)
        order = np.argsort(packed, kind="stable")
        return packed[order], order

    def find(self, packed: Longs) -> Longs:
        """Give the position of each packed pair, or -1 if it is not listed."""
        listed, order = self._index
        at = np.minimum(np.searchsorted(listed, packed), len(listed) - 1)
        return np.where(listed[at] == packed, order[at], -1)


def _by_hash(ids: pa.Array) -> tuple[pa.Array, Longs]:
    """Put ids in an order that is random, and the same on both engines."""
    hashes = ranks_of(ids, 0)
    order = np.argsort(hashes)
    return ids.take(order), hashes[order]


def _degrees(ids: pa.Array, rows: pa.Table) -> Longs:
    places = (pc.index_in(rows[end], ids).drop_null().to_numpy() for end in (EARLIER, LATER))
    return np.bincount(np.concatenate(list(places)), minlength=len(ids))


def _without_hubs(source: Surroundings, ids: pa.Array, room: int) -> tuple[pa.Array, pa.Table]:
    """Fetch the pairs of some records. If they lack room, try again without the hubs."""
    rows = source.pairs(ids, False, room)
    for _ in range(_TRIES if len(rows) == room else 0):
        is_hub = _degrees(ids, rows) > _HUB * room
        if len(rows) < room or not is_hub.any() or is_hub.all():
            break
        ids = ids.filter(~is_hub)
        rows = source.pairs(ids, False, room)
    return ids, rows


def _around_seeds(source: Surroundings, rows: int) -> tuple[pa.Array, pa.Array, pa.Table]:
    """Fetch the seeds, the records whose pairs were followed, and the pairs."""
    limit, seeds = max((_SEED_ROWS << SAMPLE_BITS) // (2 * rows), 1), pa.array([])
    # Where each record has very many pairs, so small a share may hold few records.
    while len(seeds) < _MIN_SEEDS // 4 and limit < 4 << SAMPLE_BITS:
        seeds, limit = source.drawn(limit, MAX_ROWS), 4 * limit
    seeds, own = _without_hubs(source, _by_hash(seeds)[0], MAX_ROWS)
    # A record's neighbours have about as many pairs each as it has.
    needs = np.minimum(_degrees(seeds, own) ** 2, _NEIGHBOUR_ROWS // _MIN_SEEDS)
    seeds = seeds.filter(np.cumsum(needs) <= _NEIGHBOUR_ROWS)
    own = own.filter(pc.or_(*(pc.is_in(own[end], seeds) for end in (EARLIER, LATER))))
    followed, further = _without_hubs(source, with_ends(seeds, own), MAX_ROWS)
    among = source.pairs(with_ends(seeds, own, further), True, MAX_ROWS)
    return seeds, followed, pa.concat_tables([own, further, among])


def sample_of(source: Surroundings, model: Model, rows: int, answers: Sequence[Answer]) -> Sample:
    """Fetch the sample of a graph of so many rows, and fit the model's scale to it."""
    is_whole, best = rows <= WHOLE_ROWS, np.minimum if model.reads == "distances" else np.maximum

    def distinct(table: pa.Table, ids: pa.Array) -> tuple[Longs, Floats]:
        return merge_repeats(pack_unordered(*numbered(table, ids)), table[SCORE].to_numpy(), best)

    if is_whole:
        table = source.pairs(None, False, rows)
    else:
        seeds, followed, table = _around_seeds(source, rows)
    ids = with_ends(pa.array([], table[EARLIER].type), table)
    links = source.links(None if is_whole else ids, MAX_ROWS)
    ids, hashes = _by_hash(with_ends(ids, *links.values()))
    is_seed, is_rim = np.ones(len(ids), np.bool_), np.zeros(len(ids), np.bool_)
    if not is_whole:
        is_seed, is_rim = np.asarray(pc.is_in(ids, seeds)), ~np.asarray(pc.is_in(ids, followed))
    numbered_links = {name: numbered(own, ids) for name, own in links.items()}
    rules = gather_rules(ids, numbered_links, source.values(ids))
    packed, scores = distinct(table, ids)
    size, (first, second) = len(packed), unpack_pairs(packed)
    model = with_scale(model, scores[is_seed[first] | is_seed[second]])

    named: list[Id] = sorted({end for answer in answers for end in answer[:2]})
    answered = pa.array(named, ids.type)
    others = answered.filter(pc.invert(pc.is_in(answered, ids)))
    ids, hashes = pa.concat_arrays([ids, others]), np.append(hashes, ranks_of(others, 0))
    if answers and not is_whole:
        more, their_scores = distinct(source.pairs(answered, True, MAX_ROWS), ids)
        is_new = ~np.isin(more, packed)
        packed, scores = np.append(packed, more[is_new]), np.append(scores, their_scores[is_new])
    listed = *unpack_pairs(packed), levels_of(model, scores)
    if is_whole:
        pairs = LevelledPairs.of(hashes, *listed)
    else:
        profiles, (own, found) = empty_profiles(hashes), source.profiles(ids, model)
        profiles[pc.index_in(own, pa.array(hashes)).to_numpy()] = found
        pairs = LevelledPairs(profiles, *listed)
    return Sample(model, ids, pairs, scores, size, is_seed, is_rim, rules)
