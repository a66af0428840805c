"""Carries cluster ids over from an earlier run, on Spark. `rules.py` has the rules."""

from __future__ import annotations

from functools import reduce

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from corrclust_spark.core import bad_rows as faults
from corrclust_spark.core import stable_ids as rules
from corrclust_spark.core.columns import cluster_columns
from corrclust_spark.core.names import CLUSTER_ID, ID
from corrclust_spark.core.summary import IdChanges, Journal
from corrclust_spark.spark.ranks import seeded_hash
from corrclust_spark.spark.read.cells import Table, holds_integers, id_of, is_exact, record_of
from corrclust_spark.spark.read.graph import Intake, good_rows, refuse_repeats
from corrclust_spark.spark.scratch import Scratch

OLD, NAME, OVERLAP = "old", "name", "overlap"
_BITS = {T.ByteType(): 8, T.ShortType(): 16, T.IntegerType(): 32, T.LongType(): 64}


def _range(kind: T.DataType) -> tuple[int, int]:
    if isinstance(kind, T.DecimalType):
        return 1 - 10**kind.precision, 10**kind.precision - 1
    half = 1 << next(bits for known, bits in _BITS.items() if known == kind) - 1
    return -half, half - 1


def read_previous(
    table: Table, intake: Intake, id_col: str | None, scratch: Scratch, journal: Journal
) -> DataFrame:
    """The stored and checked rows [id, old] of an earlier output."""
    record, column = cluster_columns(table.header, id_col, None, intake.columns)
    kind = intake.identity.cluster_type
    if is_exact(kind) and not holds_integers(kind):
        raise rules.too_wide(kind.simpleString())
    old, old_checks = id_of(table, column, holds_integers(kind))
    if holds_integers(kind):
        old_checks.append((faults.NOT_INTEGER, ~old.between(*_range(kind))))
    # Ids meet as text unless both sides hold integers.
    integer = intake.identity.integer and holds_integers(table.type_of(record.id))
    vertex, checks = record_of(table, record, integer)
    shown = record.dataset, record.id, column
    rows = table.select(checks + faults.as_cluster_checks(old_checks), shown, id=vertex, old=old)
    rows = good_rows(scratch.keep(rows, bulky=not integer), table.name, journal, skip=None)
    refuse_repeats(rows, table.name)
    return rows


def _candidate(attempt: int, kind: T.DataType) -> Column:
    name = F.col(CLUSTER_ID)
    if not attempt:
        return name
    if holds_integers(kind):
        return F.pmod(seeded_hash(attempt, name), F.lit(rules.spread(_range(kind)[1])))
    return F.concat(F.substring(name, 1, rules.STEM), F.lit(rules.suffix(attempt)))


def _best(other: str) -> Column:
    """The row of greatest overlap; on a tie, of the least `other`."""
    return F.min(F.struct((-F.col(OVERLAP)).alias("less"), other, OVERLAP)).alias("best")


def steady_ids(
    labels: DataFrame, previous: DataFrame, kind: T.DataType, scratch: Scratch, journal: Journal
) -> DataFrame:
    """[id, cluster_id] of ids, with the clusters renamed. `kind` is the type of the output's."""
    labels = scratch.keep(labels, bulky=True)
    comparable = labels.withColumn(ID, F.col(ID).cast(previous.schema[ID].dataType))
    overlaps = (
        previous.join(comparable, ID, how="left")
        .groupBy(OLD, CLUSTER_ID)
        .agg(F.count(CLUSTER_ID).alias(OVERLAP))
    )
    by_old = overlaps.groupBy(OLD).agg(_best(CLUSTER_ID), F.count(CLUSTER_ID).alias("parts"))
    offers, (olds, gone, split) = scratch.keep_tallied(
        by_old.select(OLD, "parts", f"best.{CLUSTER_ID}", f"best.{OVERLAP}"),
        [F.col("parts") == 0, F.col("parts") > 1],
    )
    taken_up = offers.where(F.col("parts") > 0).groupBy(CLUSTER_ID).agg(_best(OLD))
    inherited, kept = scratch.keep_counted(
        taken_up.select(CLUSTER_ID, F.col(f"best.{OLD}").alias(NAME))
    )
    clusters = labels.where(F.col(ID) == F.col(CLUSTER_ID)).select(CLUSTER_ID)
    waiting = clusters.join(inherited, CLUSTER_ID, how="left_anti")
    left = waiting.count()
    journal.id_changes = IdChanges(kept, left, olds - gone - kept, split, gone)

    named, taken = [inherited], offers.select(F.col(OLD).alias(NAME))
    for attempt in rules.attempts():
        if not left:
            break
        wanted = waiting.withColumn(NAME, _candidate(attempt, kind))
        free = wanted.join(taken, NAME, how="left_anti")
        won, rows = scratch.keep_measured(
            free.groupBy(NAME).agg(F.min(CLUSTER_ID).alias(CLUSTER_ID))
        )
        named.append(won)
        waiting = waiting.join(won, CLUSTER_ID, how="left_anti")
        taken, left = taken.union(won.select(NAME)), left - rows
    names = reduce(lambda some, more: some.unionByName(more), named)
    return labels.join(names, CLUSTER_ID, how="inner").select(ID, F.col(NAME).alias(CLUSTER_ID))
