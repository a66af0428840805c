"""Serves the surroundings of some records from arrays, for `tune` and `ask`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.arrays.ranks import ranks_of
from corrclust_spark.core.names import CLUSTER_ID, EARLIER, FIELDS, ID, LATER, SCORE
from corrclust_spark.core.objective.model import Model
from corrclust_spark.core.ranks import Id
from corrclust_spark.judge.tuning.neighbourhood import SAMPLE_BITS
from corrclust_spark.kernels.pairs import unpack_pairs
from corrclust_spark.kernels.types import Entries, Ints, Longs
from corrclust_spark.stream.load import Loaded, restrict

_BY_IDS = [(EARLIER, "ascending"), (LATER, "ascending")]


@dataclass(frozen=True)
class StreamSurroundings:
    """An input that was loaded with no seed, as `Surroundings`."""

    loaded: Loaded

    def _around(self, ids: pa.Array | None, both_ends: bool = False) -> Loaded:
        if ids is None:
            return self.loaded
        return restrict(self.loaded, np.asarray(pc.is_in(self.loaded.ids, ids)), both_ends)

    def _by_ids(self, first: Ints, second: Ints) -> pa.Table:
        ends = self.loaded.ids.take(first), self.loaded.ids.take(second)
        return pa.table({EARLIER: pc.min_element_wise(*ends), LATER: pc.max_element_wise(*ends)})

    def count_labelled(self) -> int:
        return int(self.loaded.labels["truth"].has.sum())

    def labelled(self, limit: int, count: int) -> pa.Table:
        truth, ids = self.loaded.labels["truth"], self.loaded.ids
        is_drawn = ranks_of(truth.names, 0) & (2**SAMPLE_BITS - 1) < limit
        own = np.flatnonzero(truth.has & is_drawn[truth.of])[:count]
        return pa.table({ID: ids.take(own), CLUSTER_ID: truth.names.take(truth.of[own])})

    @cached_property
    def _hashes(self) -> Longs:
        return ranks_of(self.loaded.ids, 0)

    def drawn(self, limit: int, count: int) -> pa.Array:
        assert self.loaded.scored is not None
        is_paired = np.zeros(len(self._hashes), np.bool_)
        for end in unpack_pairs(self.loaded.scored.whole()[0]):
            is_paired[end] = True
        is_drawn = self._hashes & (2**SAMPLE_BITS - 1) < limit
        return self.loaded.ids.filter(is_paired & is_drawn).sort()[:count]

    def profiles(self, ids: pa.Array, model: Model) -> tuple[Longs, Entries]:
        from corrclust_spark.kernels.chances import profiles_of  # It imports Numba.

        scored, own = self._around(ids).scored, pc.index_in(ids, self.loaded.ids).to_numpy()
        assert scored is not None
        return self._hashes[own], profiles_of(self._hashes, model, scored.scan(tuple))[own]

    def fields(self, ids: pa.Array) -> Mapping[Id, Sequence[str]]:
        rows = self.loaded.vertices[FIELDS].take(pc.index_in(ids, self.loaded.ids))
        return dict(zip(ids.to_pylist(), rows.to_pylist(), strict=True))

    def pairs(self, ids: pa.Array | None, both_ends: bool, count: int) -> pa.Table:
        scored = self._around(ids, both_ends).scored
        assert scored is not None
        pairs, scores = scored.whole()
        rows = self._by_ids(*unpack_pairs(pairs)).append_column(SCORE, pa.array(scores))
        best = "ascending" if self.loaded.inputs.has_distances else "descending"
        return rows.sort_by([(SCORE, best), *_BY_IDS])[:count]

    def links(self, ids: pa.Array | None, count: int) -> Mapping[str, pa.Table]:
        links = self._around(ids).links.items()
        return {name: self._by_ids(*ends).sort_by(_BY_IDS)[:count] for name, ends in links}

    def values(self, ids: pa.Array) -> pa.Array | None:
        values = self.loaded.values
        return None if values is None else values.take(pc.index_in(ids, self.loaded.ids))
