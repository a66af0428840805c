"""Adds up the sums of `core/results/truth.py`, from the table of overlaps and so without listing pairs."""

from __future__ import annotations

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import CLUSTER_ID, ID, OVERLAP, SIZE
from corrclust_spark.core.results.truth import RECORDS, TERMS, EntitySums, overlap_terms, summands
from corrclust_spark.spark.runtime.scratch import Scratch, aggregate

ENTITY = "entity"


def entity_sums(
    labels: DataFrame, truth: DataFrame, is_sample: bool, scratch: Scratch
) -> EntitySums:
    """Compare two tables of [id, cluster_id]. Only for a sample do unlabelled records count."""
    both = labels.join(truth.withColumnRenamed(CLUSTER_ID, ENTITY), ID, how="inner")
    overlaps = scratch.store(both.groupBy(CLUSTER_ID, ENTITY).agg(F.count(ID).alias(OVERLAP)))
    members = labels.withColumn(OVERLAP, F.lit(1)) if is_sample else overlaps
    clusters = members.groupBy(CLUSTER_ID).agg(F.sum(OVERLAP).alias(SIZE))
    entities = overlaps.groupBy(ENTITY).agg(F.sum(OVERLAP).alias("entity_size"))
    sized = overlaps.join(clusters, CLUSTER_ID, how="inner").join(entities, ENTITY, how="inner")
    terms = overlap_terms(F.col(OVERLAP), F.col(SIZE), F.col("entity_size"))
    totals = sized.groupBy(ENTITY).agg(*(F.sum(terms[name]).alias(name) for name in TERMS))
    sums = summands({name: F.col(name) for name in TERMS})
    aggregates = {name: F.coalesce(F.sum(value), F.lit(0)) for name, value in sums.items()}
    found = aggregate(totals, aggregates | {"duplicated": F.count_if(F.col(RECORDS) > 1)}).asDict()
    scratch.drop(overlaps)
    duplicated = found.pop("duplicated")
    return EntitySums(found, duplicated)
