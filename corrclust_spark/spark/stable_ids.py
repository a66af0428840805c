"""Carries cluster ids over from an earlier run, on Spark, by `core/results/stable_ids.py`."""

from functools import reduce

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import CLUSTER_ID, ID, OVERLAP
from corrclust_spark.core.results import stable_ids
from corrclust_spark.core.results.summary import IdChanges
from corrclust_spark.core.rows.table import ColumnType
from corrclust_spark.spark.ranks import seeded_hash
from corrclust_spark.spark.read.operations import OPERATIONS
from corrclust_spark.spark.runtime.scratch import Scratch

OLD, NAME = "old", "name"


def _candidate(attempt: int, cluster_type: ColumnType) -> Column:
    """Derive the name that a cluster tries in this attempt."""
    name = F.col(CLUSTER_ID)
    if not attempt:
        return name
    if cluster_type.holds_integers:
        return F.pmod(seeded_hash(attempt, name), F.lit(stable_ids.hash_modulus(cluster_type.most)))
    derived: Column = stable_ids.derived_text(OPERATIONS, name, attempt)
    return derived


def _greatest_overlap(other: str) -> Column:
    """Aggregate to the row of greatest overlap; on a tie, to that of the least `other`."""
    return F.min(F.struct((-F.col(OVERLAP)).alias("less"), other, OVERLAP)).alias("best")


def assign_stable_ids(
    labels: DataFrame, previous: DataFrame, cluster_type: ColumnType, scratch: Scratch
) -> tuple[DataFrame, IdChanges]:
    """Rename the clusters of `labels` after those of `previous`, within the output's id type.

    Both tables, and the result, hold ids as [id, cluster_id].
    """
    labels = scratch.store(labels, large=True)
    comparable = labels.withColumn(ID, F.col(ID).cast(previous.schema[ID].dataType))
    overlaps = (
        previous.withColumnRenamed(CLUSTER_ID, OLD)
        .join(comparable, ID, how="left")
        .groupBy(OLD, CLUSTER_ID)
        .agg(F.count(CLUSTER_ID).alias(OVERLAP))
    )
    by_old = overlaps.groupBy(OLD).agg(
        _greatest_overlap(CLUSTER_ID), F.count(CLUSTER_ID).alias("parts")
    )
    offers, (old_clusters, gone, split) = scratch.store_and_count_if(
        by_old.select(OLD, "parts", f"best.{CLUSTER_ID}", f"best.{OVERLAP}"),
        [F.col("parts") == 0, F.col("parts") > 1],
    )
    accepted = offers.where(F.col("parts") > 0).groupBy(CLUSTER_ID).agg(_greatest_overlap(OLD))
    inherited, kept = scratch.store_and_count(
        accepted.select(CLUSTER_ID, F.col(f"best.{OLD}").alias(NAME))
    )
    clusters = labels.where(F.col(ID) == F.col(CLUSTER_ID)).select(CLUSTER_ID)
    waiting = clusters.join(inherited, CLUSTER_ID, how="left_anti")
    left = waiting.count()
    changes = IdChanges(kept, left, old_clusters - gone - kept, split, gone)

    named, taken = [inherited], offers.select(F.col(OLD).alias(NAME))
    for attempt in stable_ids.attempts():
        if not left:
            break
        wanted = waiting.withColumn(NAME, _candidate(attempt, cluster_type))
        free = wanted.join(taken, NAME, how="left_anti")
        won, rows = scratch.store_with_stats(
            free.groupBy(NAME).agg(F.min(CLUSTER_ID).alias(CLUSTER_ID))
        )
        named.append(won)
        waiting = waiting.join(won, CLUSTER_ID, how="left_anti")
        taken, left = taken.union(won.select(NAME)), left - rows
    names = reduce(lambda some, more: some.unionByName(more), named)
    renamed = labels.join(names, CLUSTER_ID, how="inner")
    return renamed.select(ID, F.col(NAME).alias(CLUSTER_ID)), changes
