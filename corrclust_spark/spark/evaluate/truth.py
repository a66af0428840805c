"""Scores against the truth, from the table of overlaps and so without listing pairs."""

from __future__ import annotations

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import CLUSTER_ID, ID
from corrclust_spark.core.scores import Agreement
from corrclust_spark.spark.cost import pairs_among
from corrclust_spark.spark.scratch import Scratch

TRUE = "true_cluster"


def compare_with_truth(labels: DataFrame, truth: DataFrame, scratch: Scratch) -> Agreement:
    """Score the labels on the records of the truth. Both tables hold [id, cluster_id]."""
    both = labels.join(truth.withColumnRenamed(CLUSTER_ID, TRUE), ID, how="inner")
    overlaps = scratch.store(both.groupBy(CLUSTER_ID, TRUE).count())
    overlap, size = F.col("count"), F.col("size")

    def sums(side: str) -> list[int]:
        groups = overlaps.groupBy(side).agg(
            F.sum(overlap).alias("size"), F.sum(pairs_among(overlap)).alias("agreed")
        )
        # Each member of an overlap of n scores n ÷ size, and Σn² = 2 agreed + size.
        b_cubed = F.sum((2.0 * F.col("agreed") + size) / size)
        totals = groups.agg(F.sum(size), F.sum("agreed"), F.sum(pairs_among(size)), b_cubed)
        return [value or 0 for value in totals.collect()[0]]

    records, agreed, found, precisions = sums(CLUSTER_ID)
    _, _, true, recalls = sums(TRUE)
    scratch.drop(overlaps)
    return Agreement.of(records, agreed, found, true, precisions, recalls)
