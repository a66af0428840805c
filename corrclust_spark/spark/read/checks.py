"""Finds the bad rows of stored tables, and refuses or drops them."""

from __future__ import annotations

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import ID, KEY
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.rows.bad_rows import BAD_ROW
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.spark.graph import ends_in
from corrclust_spark.spark.ranks import VertexKeys
from corrclust_spark.spark.read.table import first_failed_check
from corrclust_spark.spark.runtime.scratch import Scratch


def drop_bad_rows(
    rows: DataFrame, name: str, run_log: RunLog, skip: bool | None, total: int | None = None
) -> DataFrame:
    """Refuse the bad ones among stored rows, or count and drop them. The result lacks BAD_ROW."""
    bad = rows.where(F.col(BAD_ROW).isNotNull()).select(BAD_ROW)
    examples = [row[0] for row in bad.take(bad_rows.EXAMPLES)]
    if not examples:
        return rows.drop(BAD_ROW)
    reasons = bad.groupBy(F.substring_index(BAD_ROW, ": ", 1)).count().collect()
    bad_rows.report_bad_rows(
        name, {row[0]: row[1] for row in reasons}, examples, run_log, skip, total
    )
    return rows.where(F.col(BAD_ROW).isNull()).drop(BAD_ROW)


def check_ids_are_unique(rows: DataFrame, name: str) -> None:
    """Refuse a table in which an id has more than one row."""
    repeated = rows.groupBy(ID).count().where(F.col("count") > 1)
    # Sorted, it is one job on all cores; a bare `take` tries one partition first.
    if examples := repeated.orderBy(ID).take(bad_rows.EXAMPLES):
        raise bad_rows.repeated_ids_error(name, [row[ID] for row in examples])


def check_ids_are_listed(rows: DataFrame, listed: DataFrame, reason: str) -> DataFrame:
    """Join each end of the pairs to its row of `listed`, and mark as bad those that have none."""
    ends, lacking = ends_in(rows), F.lit(False)
    for end in ends:
        found = listed.toDF(*(f"{end}_{name}" for name in listed.columns))
        rows = rows.join(found, F.col(end) == F.col(f"{end}_{ID}"), how="left")
        lacking |= F.col(f"{end}_{ID}").isNull()
    return _marked(rows, reason, lacking).drop(*(f"{end}_{ID}" for end in ends))


def check_keys_are_listed(
    rows: DataFrame, listed: DataFrame, count: int, keys: VertexKeys, scratch: Scratch
) -> DataFrame:
    """Do the same for text ids whose ranks are distinct, and add the keys [src_key, dst_key].

    The join is by rank, so that no text is compared or broadcast. A second hash, of another family,
    must agree too: an id that is not listed passes for one of n that are with the chance n / 2⁹⁶.
    """
    hashes = listed.select(keys.key_of(F.col(ID)).alias(KEY), F.hash(ID))
    hashes, lacking = scratch.shuffles.hint_join(hashes, count), F.lit(False)
    ends = ends_in(rows)
    rows = rows.withColumns({f"{end}_{KEY}": keys.key_of(F.col(end)) for end in ends})
    for end in ends:
        rows = rows.join(hashes.toDF(f"{end}_{KEY}", f"{end}_hash"), f"{end}_{KEY}", how="left")
        lacking |= ~F.col(f"{end}_hash").eqNullSafe(F.hash(end))
    return _marked(rows, bad_rows.UNLISTED, lacking).drop(*ends, *(f"{end}_hash" for end in ends))


def _marked(rows: DataFrame, reason: str, is_bad: Column) -> DataFrame:
    mark = first_failed_check([(reason, is_bad)], F.concat_ws(", ", *ends_in(rows)))
    return rows.withColumn(BAD_ROW, F.coalesce(BAD_ROW, mark))
