"""Serves the surroundings of some records from arrays, for `tune`."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.core.names import CLUSTER_ID, EARLIER, ID, LATER, SCORE
from corrclust_spark.judge.tuning.neighbourhood import SAMPLE_BITS
from corrclust_spark.kernels.pairs import unpack_pairs
from corrclust_spark.kernels.types import Ints
from corrclust_spark.stream.load import Loaded, restrict
from corrclust_spark.stream.ranks import ranks_of

_BY_IDS = [(EARLIER, "ascending"), (LATER, "ascending")]


@dataclass(frozen=True)
class StreamSurroundings:
    """An input that was loaded with no seed, as `Surroundings`."""

    loaded: Loaded

    def _around(self, ids: pa.Array, both_ends: bool = False) -> Loaded:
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

    def pairs(self, ids: pa.Array, both_ends: bool, count: int) -> pa.Table:
        scored = self._around(ids, both_ends).scored
        assert scored is not None
        rows = self._by_ids(*unpack_pairs(scored[0])).append_column(SCORE, pa.array(scored[1]))
        best = "ascending" if self.loaded.inputs.has_distances else "descending"
        return rows.sort_by([(SCORE, best), *_BY_IDS])[:count]

    def links(self, ids: pa.Array, count: int) -> Mapping[str, pa.Table]:
        links = self._around(ids).links.items()
        return {name: self._by_ids(*ends).sort_by(_BY_IDS)[:count] for name, ends in links}

    def values(self, ids: pa.Array) -> pa.Array | None:
        values = self.loaded.values
        return None if values is None else values.take(pc.index_in(ids, self.loaded.ids))
