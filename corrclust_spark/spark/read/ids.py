"""Looks at the values of a run's ids on Spark, where their type depends on them."""

from __future__ import annotations

from collections.abc import Mapping

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import ID
from corrclust_spark.core.rows.bad_rows import BAD_ROW
from corrclust_spark.core.rows.id_type import IdType, warn_of_odd_ids
from corrclust_spark.spark.graph import ends_in
from corrclust_spark.spark.ranks import as_integer


def resolve_ids(
    id_type: IdType, tables: Mapping[str, DataFrame]
) -> tuple[IdType, dict[str, DataFrame]]:
    """Decide the type from the values in these stored tables, and cast their ids to it.

    The ids are in the columns src, dst and id. Bad rows do not count.
    """
    if id_type.own is not None:
        return id_type, dict(tables)
    cast = {}
    for name, rows in tables.items():
        ids = ends_in(rows) or [ID]
        first, last = (as_integer(id_type.within_dataset(F.col(ids[at]))) for at in (0, -1))
        is_good = F.col(BAD_ROW).isNull() if BAD_ROW in rows.columns else F.lit(True)
        if rows.where(F.when(is_good, first.isNull() | last.isNull())).take(1):
            return id_type.resolved(False), dict(tables)
        cast[name] = rows.withColumns({each: as_integer(F.col(each)) for each in ids})
    return id_type.resolved(True), dict(tables) if id_type.has_datasets else cast


def check_for_slips(id_type: IdType, records: DataFrame) -> None:
    """Warn if the ids are text for the sake of a few. `records` has each [id] once."""
    own = records.select(id_type.within_dataset(F.col(ID)).alias(ID))
    is_odd = as_integer(F.col(ID)).isNull()
    odd, total = own.agg(F.count(F.when(is_odd, 1)), F.count(ID)).collect()[0]
    least = own.where(is_odd).distinct().orderBy(ID)
    warn_of_odd_ids(odd, total, lambda count: [row[ID] for row in least.take(count)])
