"""Finds the bad rows of tables as they are stored, and refuses or drops them."""

from collections.abc import Mapping
from typing import NamedTuple

from pyspark.sql import Column, DataFrame, Row
from pyspark.sql import functions as F

from corrclust_spark.core.names import ID, KEY
from corrclust_spark.core.results.figures import RowCount
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.rows.bad_rows import BAD_ROW
from corrclust_spark.core.rows.roles import Role
from corrclust_spark.spark.graph import ends_in
from corrclust_spark.spark.ranks import VertexKeys
from corrclust_spark.spark.read.table import SparkTable, first_failed_check
from corrclust_spark.spark.runtime.scratch import Scratch, aggregate


class GoodRows(NamedTuple):
    """The good `rows` of a table, with no BAD_ROW; and what was `found` as they were stored."""

    rows: DataFrame
    counted: RowCount
    found: Row


def store_good_rows(
    rows: DataFrame,
    role: Role[SparkTable],
    scratch: Scratch,
    aggregates: Mapping[str, Column] | None = None,
    large: bool = False,
    stores: bool = True,
) -> GoodRows:
    """Store parsed rows and aggregate them in one job. Refuse the bad ones, or count and drop them.

    Without `stores`, they are only scanned.
    """
    tally = {"total": F.count(F.lit(1)), "bad": F.count(BAD_ROW), **(aggregates or {})}
    if stores:
        rows, found = scratch.store_and_aggregate(rows, tally, large)
    else:
        found = aggregate(rows, tally)
    reasons, examples = {}, []
    if found.bad:
        bad = rows.where(F.col(BAD_ROW).isNotNull()).select(BAD_ROW)
        examples = [row[0] for row in bad.take(bad_rows.EXAMPLES)]
        counts = bad.groupBy(F.substring_index(BAD_ROW, ": ", 1)).count().collect()
        reasons, rows = dict(map(tuple, counts)), rows.where(F.col(BAD_ROW).isNull())
    return GoodRows(rows.drop(BAD_ROW), role.report(found.total, reasons, examples), found)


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
