"""Reads the tables with a row for each record on Spark, and looks at the values of all ids."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import FIELDS, ID, KEY, RANK, VALUE
from corrclust_spark.core.objective.rules import MAX_VALUES, warn_of_values
from corrclust_spark.core.options.clustering import RefineOptions
from corrclust_spark.core.results.summary import TableRead
from corrclust_spark.core.rows.bad_rows import BAD_ROW
from corrclust_spark.core.rows.id_type import IdType, warn_of_lookalikes, warn_of_odd_ids
from corrclust_spark.core.rows.role import Role
from corrclust_spark.core.rows.roles import RANK_PARTS
from corrclust_spark.spark.graph import ends, ends_in, holds_text, union_of
from corrclust_spark.spark.ranks import VertexKeys, as_integer, rank_of
from corrclust_spark.spark.read.checks import check_ids_are_unique, store_good_rows
from corrclust_spark.spark.read.table import SparkTable, parse_rows
from corrclust_spark.spark.runtime.scratch import Scratch
from corrclust_spark.spark.runtime.shuffles import ROW_BYTES


@dataclass(frozen=True)
class Records:
    """A stored row for each of `count` ids, whose text takes `size` bytes."""

    rows: DataFrame
    count: int
    size: int
    shares_hashes: bool

    @classmethod
    def of(cls, rows: DataFrame, keys: VertexKeys) -> Records:
        """Count stored rows [id, ...], and tell whether two of them hash alike."""
        hashed = F.col(ID) if keys.integer else rank_of(F.col(ID), keys.seed, integer=False)
        size = F.lit(0) if keys.integer else F.octet_length(ID)
        groups = rows.groupBy(hashed).agg(F.count(F.lit(1)).alias("n"), F.sum(size).alias("size"))
        most, count, total = groups.agg(F.max("n"), F.sum("n"), F.sum("size")).collect()[0]
        return cls(rows, count or 0, total or 0, (most or 0) > 1)

    def untied(self, keys: VertexKeys) -> VertexKeys:
        """Widen keys that are ranks, if two of these ids share one."""
        return replace(keys, form="both") if self.shares_hashes and keys.form == "rank" else keys

    def names(self, keys: VertexKeys, scratch: Scratch) -> DataFrame:
        """List [key, id] for a join."""
        names = self.rows.select(keys.key_of(F.col(ID)).alias(KEY), ID)
        return scratch.shuffles.hint_join(names, self.count + self.size // ROW_BYTES)


def key_in(rows: DataFrame, keys: VertexKeys) -> Column:
    """Give each row of a table of records its key."""
    return keys.key_of(F.col(ID), F.col(RANK) if RANK in rows.columns else None)


def bound_values(
    rows: DataFrame, keys: VertexKeys, id_type: IdType, objective: RefineOptions
) -> DataFrame:
    """List [id, value] for the keys that --one-per binds, and warn of doubtful values."""
    value = F.col(VALUE) if VALUE in rows.columns else id_type.dataset(F.col(ID))
    values = rows.select(key_in(rows, keys).alias(ID), value.alias(VALUE))
    named = objective.duplicate_free or ()
    binds = F.col(VALUE).isin(*named) if named else F.col(VALUE) != ""
    first = values.select(VALUE).distinct().orderBy(~binds, VALUE).take(MAX_VALUES + len(named))
    warn_of_values(objective, [row[VALUE] for row in first])
    return values.where(binds)


def records_in(tables: Iterable[DataFrame], keys: VertexKeys, scratch: Scratch) -> Records:
    """Store the text ids in some tables, each of which has one or two columns of them."""
    ids = union_of(
        rows.select(ends(*rows.columns)) if len(rows.columns) > 1 else rows for rows in tables
    ).toDF(ID)
    # Bytes skip the small first-level map of Spark's aggregation, which so many ids only miss.
    distinct = ids.withColumn(ID, F.col(ID).cast("binary")).distinct()
    return Records.of(scratch.store(distinct.select(F.col(ID).cast("string")), large=True), keys)


def read_vertices(role: Role[SparkTable], scratch: Scratch) -> tuple[DataFrame, TableRead]:
    """Store the good rows as [id], with any given [rank], [value] and [fields]. Ids may repeat."""
    rows = parse_rows(role)
    parts = [name for name in RANK_PARTS if name in rows.columns]
    shown = [name for name in rows.columns if name.startswith(FIELDS)]
    if parts:
        rows = rows.withColumn(RANK, F.struct(*parts))
    if shown:
        rows = rows.withColumn(FIELDS, F.array(*shown))
    return store_good_rows(rows.drop(*parts, *shown), role, scratch)[:2]


def distinct_vertices(rows: DataFrame, name: str, keys: VertexKeys, scratch: Scratch) -> Records:
    """Keep a row for each vertex, without its fields. Its repeats must agree in all else."""
    records = Records.of(rows.drop(FIELDS), keys)
    if not records.shares_hashes:
        return records
    listed = scratch.store(records.rows.distinct())
    if len(listed.columns) > 1:
        check_ids_are_unique(listed, name)
    return Records.of(listed, keys)


def read_labels(role: Role[SparkTable], scratch: Scratch) -> tuple[DataFrame, TableRead]:
    """Store a table as [id, cluster_id], refusing a bad row or an id that is listed twice."""
    rows = parse_rows(role)
    labels, counted, _ = store_good_rows(rows, role, scratch, large=holds_text(rows, ID))
    check_ids_are_unique(labels, role.table.name)
    return labels, counted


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


def check_for_lookalikes(tables: Iterable[DataFrame]) -> None:
    """Do as `warn_of_lookalikes` says, for the text [id] of some tables."""
    ids, own = union_of(rows.select(ID) for rows in tables), F.col(ID)

    def least(test: Column, count: int) -> list[str]:
        return [row[ID] for row in ids.where(test).orderBy(ID).take(count)]

    warn_of_lookalikes(
        lambda pattern, count: least(
            (F.octet_length(own) > F.length(own)) & own.rlike(pattern), count
        ),
        lambda some: least(own.isin(some), 1),
    )
