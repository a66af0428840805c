"""Reads the table of records on Spark."""

from __future__ import annotations

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core import bad_rows
from corrclust_spark.core.columns import (
    VertexColumns,
)
from corrclust_spark.core.names import (
    ID,
    RANK,
    VALUE,
)
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.spark.ranks import VertexKeys, as_integer
from corrclust_spark.spark.read.cells import parse_number, parse_record, parse_value
from corrclust_spark.spark.read.checks import check_ids_are_unique, drop_bad_rows
from corrclust_spark.spark.read.table import Table, cell
from corrclust_spark.spark.scratch import Scratch


def vertex_rows(table: Table, columns: VertexColumns, integer: bool) -> DataFrame:
    """Parse the vertices into [id, BAD_ROW], with any given [rank] and any [value]."""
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
    return table.select(checks, columns.used, **cells)


def distinct_vertices(
    rows: DataFrame, name: str, skip: bool, scratch: Scratch, run_log: RunLog
) -> tuple[DataFrame, int]:
    """Store a row for each good vertex, and count them. Its repeats must agree."""
    listed, count = scratch.store_and_count(drop_bad_rows(rows, name, run_log, skip).distinct())
    if len(listed.columns) > 1:
        check_ids_are_unique(listed, name)
    return listed, count


def key_of_listed(listed: DataFrame, keys: VertexKeys) -> Column:
    """Give each row of a table of vertices its key."""
    return keys.key_of(F.col(ID), F.col(RANK) if RANK in listed.columns else None)
