"""Scans the pairs or the keys for the rows around some records, as `WholeTables.around` says.

The records are broadcast, so only the rows around them are stored or shuffled.
"""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from corrclust_spark.arrays.operations import as_ids
from corrclust_spark.core.names import BUCKET, DST, EARLIER, ID, LATER, PLACE, SCORE, SRC
from corrclust_spark.core.objective.threshold import Band, ScoreRange
from corrclust_spark.core.results.summary import TableRead
from corrclust_spark.core.rows.bad_rows import BAD_ROW
from corrclust_spark.core.rows.inputs import Inputs
from corrclust_spark.pipeline.update.tables import BUCKET_SLACK
from corrclust_spark.spark.graph import joins_two
from corrclust_spark.spark.read.checks import store_good_rows
from corrclust_spark.spark.read.keys import key_formats, key_rows
from corrclust_spark.spark.read.pairs import bands_of, score_range, score_tally
from corrclust_spark.spark.read.table import SparkTable, parse_rows
from corrclust_spark.spark.runtime.scratch import Scratch
from corrclust_spark.spark.transfers import Transfers


def _is_near() -> Column:
    return F.coalesce(SRC, DST).isNotNull()


def _fetched_columns(pairs: DataFrame) -> list[str]:
    return [name for name in (SRC, DST, SCORE, ID) if name in pairs.columns]


@dataclass(frozen=True)
class Scanner:
    """Each method is a pass over the table "edges", or for keys two."""

    inputs: Inputs[SparkTable]
    transfers: Transfers
    scratch: Scratch

    def _parsed(self) -> DataFrame:
        """Parse the ends as [earlier, later], in no order. With keys, the record is [later]."""
        keys = [own.parse for own in key_formats(self.inputs)]
        rows = parse_rows(self.inputs.pairs["edges"].with_columns(keys))
        return rows.withColumnsRenamed(
            {SRC: LATER} if self.inputs.ends.keys else {SRC: EARLIER, DST: LATER}
        )

    def _good(self) -> DataFrame:
        return self._parsed().where(F.col(BAD_ROW).isNull())

    def _places(self, ids: pa.Array) -> DataFrame:
        ids, numbers = as_ids(ids, self.inputs.id_type.integer), np.arange(len(ids), dtype=np.int32)
        return self.transfers.broadcast(pa.table({ID: ids, PLACE: numbers}))

    def _placed(self, rows: DataFrame, ids: pa.Array, how: str) -> DataFrame:
        """Add [src, dst, id] to some pairs."""
        places = self._places(ids)
        for end, place in ((EARLIER, SRC), (LATER, DST)):
            own = F.col(f"own_{end}")
            is_same = F.col(end) == own
            if not self.inputs.id_type.integer:  # It is quicker to look up a hash than text.
                is_same = (F.xxhash64(end) == F.xxhash64(own)) & F.col(end).between(own, own)
            rows = rows.join(places.toDF(f"own_{end}", place), is_same, how=how)
        other = F.when(F.col(SRC).isNull(), F.col(EARLIER)).when(F.col(DST).isNull(), F.col(LATER))
        return rows.withColumn(ID, other)

    def _buckets(self, rows: DataFrame, places: DataFrame, both_ends: bool) -> DataFrame:
        kinds = key_formats(self.inputs)
        own, size = self.transfers.bounded(
            key_rows(rows.join(places, LATER, how="left_semi"), kinds)
        )
        self.transfers.check_broadcast(size)
        key = own.columns[1:]
        keys = (
            own.select(*key).dropna().distinct().withColumn(BUCKET, F.monotonically_increasing_id())
        )
        # The numbers depend on the order of the rows, so they are used only once they are stored.
        keys = self.scratch.store(keys).hint("broadcast")
        holders = (own if both_ends else key_rows(rows, kinds)).join(keys, key, how="inner")
        holders = holders.select(LATER, BUCKET).distinct()
        if limit := self.inputs.options.read.max_bucket:
            holders = self.scratch.store(holders, large=True)
            large = holders.groupBy(BUCKET).count().where(F.col("count") > limit + BUCKET_SLACK)
            holders = holders.join(large.hint("broadcast"), BUCKET, how="left_anti")
        holders = holders.unionByName(own.select(LATER).distinct(), allowMissingColumns=True)
        other = F.when(F.col(SRC).isNull(), F.col(LATER)).alias(ID)
        return holders.join(places, LATER, how="left").select(SRC, BUCKET, other)

    def around(self, ids: pa.Array, both_ends: bool) -> pa.Table:
        """Do as `WholeTables.around` says."""
        if self.inputs.ends.keys:
            return self.transfers.fetched(
                self._buckets(self._good(), self._places(ids).toDF(LATER, SRC), both_ends)
            )
        rows = self._placed(self._good(), ids, "inner" if both_ends else "left")
        return self.transfers.fetched(rows.where(_is_near()).select(*_fetched_columns(rows)))

    def scan(self, ids: pa.Array) -> tuple[pa.Table, TableRead, ScoreRange]:
        """Do as `WholeTables.scan` says."""
        rows, role = self._parsed(), self.inputs.pairs["edges"]
        if self.inputs.ends.keys:
            read = store_good_rows(rows, role, self.scratch, stores=False).counted
            return self.around(ids, both_ends=False), read, ScoreRange(read.used, passing=read.used)

        placed, is_good = self._placed(rows, ids, "left"), F.col(BAD_ROW).isNull()
        is_near, is_odd = is_good & _is_near(), ~is_good | ~joins_two()
        own = (F.when(is_near, F.col(name)).alias(name) for name in _fetched_columns(placed))
        kept = placed.where(is_near | is_odd).select(*own, is_odd.alias("is_odd"))
        kept, (_, odd) = self.scratch.store_and_count_if(kept, [F.col("is_odd")])
        near = self.transfers.fetched(kept.where(_is_near()).drop("is_odd"))
        if not odd:  # With no bad row and no loop, the tally need not read the ids again.
            rows = rows.withColumns(
                {EARLIER: F.lit(0), LATER: F.lit(1), BAD_ROW: F.lit(None).cast("string")}
            )
        tally = score_tally(rows, self.inputs.threshold)
        _, read, found = store_good_rows(rows, role, self.scratch, tally, stores=False)
        return near, read, score_range(found)

    def bands(self) -> list[Band]:
        """Do as `WholeTables.bands` says."""
        return bands_of(self._good())
