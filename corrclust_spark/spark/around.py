"""Fetches the bounded surroundings of some records from Spark, for `tune`. The driver searches."""

from collections.abc import Mapping
from dataclasses import dataclass

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import CLUSTER_ID, EARLIER, ID, LATER, SCORE
from corrclust_spark.judge.tuning.neighbourhood import SAMPLE_BITS
from corrclust_spark.spark.graph import without_loops
from corrclust_spark.spark.load import Loaded, restrict
from corrclust_spark.spark.ranks import rank_of

_ARROW_TYPES = {"bigint": pa.int64(), "string": pa.large_string(), "double": pa.float64()}


def _fetch(rows: DataFrame) -> pa.Table:
    """Bring a bounded table to the driver, whatever the session's settings for Arrow."""
    found, types = rows.collect(), dict(rows.dtypes)
    return pa.table(
        {
            name: pa.array([row[i] for row in found], _ARROW_TYPES[kind])
            for i, (name, kind) in enumerate(types.items())
        }
    )


@dataclass(frozen=True)
class SparkSurroundings:
    """An input that was loaded with no seed, as `Surroundings`."""

    loaded: Loaded

    def _wanted(self, ids: pa.Array) -> DataFrame:
        return self.loaded.wanted(ids.to_pylist())

    def count_labelled(self) -> int:
        return self.loaded.records["truth"].count()

    def labelled(self, limit: int, count: int) -> pa.Table:
        truth = self.loaded.records["truth"]
        rank = rank_of(F.col(CLUSTER_ID), 0, integer=dict(truth.dtypes)[CLUSTER_ID] == "bigint")
        return _fetch(
            truth.where(rank.bitwiseAND(2**SAMPLE_BITS - 1) < limit).orderBy(ID).limit(count)
        )

    def pairs(self, ids: pa.Array, both_ends: bool, count: int) -> pa.Table:
        rows = without_loops(restrict(self.loaded, self._wanted(ids), both_ends).pairs)
        rows = rows if SCORE in rows.columns else rows.withColumn(SCORE, F.lit(0.0))
        best = F.asc(SCORE) if self.loaded.inputs.has_distances else F.desc(SCORE)
        return _fetch(rows.orderBy(best, EARLIER, LATER).limit(count))

    def links(self, ids: pa.Array, count: int) -> Mapping[str, pa.Table]:
        links = restrict(self.loaded, self._wanted(ids)).links.items()
        return {name: _fetch(rows.orderBy(EARLIER, LATER).limit(count)) for name, rows in links}

    def values(self, ids: pa.Array) -> pa.Array | None:
        if self.loaded.values is None:
            return None
        rows = self.loaded.values.join(self._wanted(ids), ID, how="left_semi")
        found = dict(map(tuple, rows.collect()))
        return pa.array(list(map(found.get, ids.to_pylist())), pa.large_string())
