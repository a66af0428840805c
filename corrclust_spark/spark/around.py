"""Fetches the bounded surroundings of some records from Spark, for `tune` and `ask`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import CLUSTER_ID, EARLIER, FIELDS, ID, LATER, OTHER, SCORE
from corrclust_spark.core.objective.model import Model
from corrclust_spark.core.ranks import Id
from corrclust_spark.judge.tuning.neighbourhood import SAMPLE_BITS
from corrclust_spark.kernels.types import Entries, Longs
from corrclust_spark.spark.graph import ends, without_loops
from corrclust_spark.spark.load import Loaded, restrict
from corrclust_spark.spark.ranks import rank_of
from corrclust_spark.spark.runtime.arrow import to_arrow


def _drawn(rows: DataFrame, column: str, limit: int) -> DataFrame:
    rank = rank_of(F.col(column), 0, integer=dict(rows.dtypes)[column] == "bigint")
    return rows.where(rank.bitwiseAND(2**SAMPLE_BITS - 1) < limit)


def _scored(loaded: Loaded) -> DataFrame:
    rows = without_loops(loaded.pairs)
    return rows if SCORE in rows.columns else rows.withColumn(SCORE, F.lit(0.0))


@dataclass(frozen=True)
class SparkSurroundings:
    """An input that was loaded with no seed, as `Surroundings`."""

    loaded: Loaded

    def _wanted(self, ids: pa.Array) -> DataFrame:
        return self.loaded.wanted(ids.to_pylist())

    def _around(self, ids: pa.Array | None, both_ends: bool = False) -> Loaded:
        return self.loaded if ids is None else restrict(self.loaded, self._wanted(ids), both_ends)

    def count_labelled(self) -> int:
        return self.loaded.records["truth"].count()

    def labelled(self, limit: int, count: int) -> pa.Table:
        truth = self.loaded.records["truth"]
        return to_arrow(_drawn(truth, CLUSTER_ID, limit).orderBy(ID).limit(count))

    def drawn(self, limit: int, count: int) -> pa.Array:
        ids = _drawn(without_loops(self.loaded.pairs).select(ends().alias(ID)), ID, limit)
        return to_arrow(ids.distinct().orderBy(ID).limit(count))[ID].combine_chunks()

    def profiles(self, ids: pa.Array, model: Model) -> tuple[Longs, Entries]:
        from corrclust_spark.spark.chances import fetch_profiles  # It imports Numba.

        both_ways = F.stack(F.lit(2), EARLIER, LATER, LATER, EARLIER).alias(ID, OTHER)
        arcs = _scored(self.loaded).select(both_ways, SCORE)
        return fetch_profiles(arcs.join(self._wanted(ids), ID, "left_semi"), self.loaded, model)

    def fields(self, ids: pa.Array) -> Mapping[Id, Sequence[str]]:
        rows = self.loaded.records["vertices"].join(self._wanted(ids), ID, how="left_semi")
        return dict(map(tuple, rows.groupBy(ID).agg(F.min(FIELDS)).collect()))

    def pairs(self, ids: pa.Array | None, both_ends: bool, count: int) -> pa.Table:
        rows = _scored(self._around(ids, both_ends))
        best = F.asc(SCORE) if self.loaded.inputs.has_distances else F.desc(SCORE)
        return to_arrow(rows.orderBy(best, EARLIER, LATER).limit(count))

    def links(self, ids: pa.Array | None, count: int) -> Mapping[str, pa.Table]:
        links = self._around(ids).links.items() if self.loaded.links else ()
        return {name: to_arrow(rows.orderBy(EARLIER, LATER).limit(count)) for name, rows in links}

    def values(self, ids: pa.Array) -> pa.Array | None:
        if self.loaded.values is None:
            return None
        rows = self.loaded.values.join(self._wanted(ids), ID, how="left_semi")
        found = dict(map(tuple, rows.collect()))
        return pa.array(list(map(found.get, ids.to_pylist())), pa.large_string())
