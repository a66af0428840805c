"""Reads the table of records on Spark."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import (
    DST,
    FIELDS,
    ID,
    KEY,
    RANK,
    SRC,
    VALUE,
)
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.core.schema.columns import (
    FIELD_LENGTH,
    VertexColumns,
)
from corrclust_spark.spark.graph import ends, union_of
from corrclust_spark.spark.ranks import VertexKeys, as_integer, rank_of
from corrclust_spark.spark.read.cells import parse_number, parse_record, parse_value
from corrclust_spark.spark.read.checks import check_ids_are_unique, drop_bad_rows
from corrclust_spark.spark.read.table import Table, cell
from corrclust_spark.spark.runtime.scratch import Scratch


def vertex_rows(table: Table, columns: VertexColumns, integer: bool) -> DataFrame:
    """Parse the vertices into [id, BAD_ROW], with any given [rank], [value] and [fields]."""
    record, checks = parse_record(table, columns.record, integer)
    cells = {ID: record}
    if columns.rank is not None:
        # A DOUBLE cannot tell 64-bit ranks apart, so whole ranks break its ties.
        exact = as_integer(cell(columns.rank).cast("string"))
        number = parse_number(table, columns.rank)
        cells[RANK] = F.struct(number.alias("number"), F.coalesce(exact, F.lit(0)).alias("whole"))
        checks.append((bad_rows.BAD_RANK, number.isNull()))
    if columns.value is not None:
        cells[VALUE] = parse_value(table, columns.value)
    if columns.fields:
        texts = (F.substring(parse_value(table, i), 1, FIELD_LENGTH) for i in columns.fields)
        cells[FIELDS] = F.array(*texts)
    return table.select(checks, columns.used, **cells)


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

    def names(self, keys: VertexKeys, scratch: Scratch) -> DataFrame:
        """List [key, id] for a join."""
        names = self.rows.select(keys.key_of(F.col(ID)).alias(KEY), ID)
        # A row of BIGINTs takes 40 bytes or more in a hash table.
        return scratch.shuffles.hint_join(names, self.count + self.size // 40)


def distinct_vertices(
    rows: DataFrame, name: str, keys: VertexKeys, skip: bool, scratch: Scratch, run_log: RunLog
) -> Records:
    """Keep a row for each good vertex of a stored table. Its repeats must agree."""
    records = Records.of(drop_bad_rows(rows, name, run_log, skip), keys)
    if not records.shares_hashes:
        return records
    listed = scratch.store(records.rows.distinct())
    if len(listed.columns) > 1:
        check_ids_are_unique(listed, name)
    return Records.of(listed, keys)


def records_in(tables: Iterable[DataFrame], keys: VertexKeys, scratch: Scratch) -> Records:
    """Store the text ids at the ends of some tables."""
    ids = union_of(
        rows.select((ends(SRC, DST) if DST in rows.columns else F.col(SRC)).alias(ID))
        for rows in tables
    )
    # Bytes skip the small first-level map of Spark's aggregation, which so many ids only miss.
    distinct = ids.withColumn(ID, F.col(ID).cast("binary")).distinct()
    return Records.of(scratch.store(distinct.select(F.col(ID).cast("string")), large=True), keys)


def key_of_listed(listed: DataFrame, keys: VertexKeys) -> Column:
    """Give each row of a table of vertices its key."""
    return keys.key_of(F.col(ID), F.col(RANK) if RANK in listed.columns else None)
