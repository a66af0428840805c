"""The weighted pairs and the rules that clusterings are judged by."""

from __future__ import annotations

from dataclasses import dataclass

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import (
    CLUSTER_ID,
    EARLIER,
    EARLIER_CLUSTER,
    ID,
    LATER,
    LATER_CLUSTER,
    SCORE,
    VALUE,
    WEIGHT,
)
from corrclust_spark.core.objective.worths import SignedWeights
from corrclust_spark.core.options.clustering import RefineOptions
from corrclust_spark.core.options.tables import MUST_LINK
from corrclust_spark.core.results.scores import BrokenRules
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.judge.tables import Reading
from corrclust_spark.spark.cost import pairs_among
from corrclust_spark.spark.evaluate.inputs import JudgedInput
from corrclust_spark.spark.read.id_type import dataset_of
from corrclust_spark.spark.read.pairs import score_range
from corrclust_spark.spark.rules import bound_values
from corrclust_spark.spark.weights import weight_of


def with_clusters(pairs: DataFrame, labels: DataFrame, **ends: str) -> DataFrame:
    """Add each end's cluster, in the column that is named for it. It is null if there is none."""
    for end, cluster in ends.items():
        lookup = labels.select(F.col(ID).alias("_id"), F.col(CLUSTER_ID).alias(cluster))
        pairs = pairs.join(lookup, F.col(end) == F.col("_id"), how="left").drop("_id")
    return pairs


def values_of(
    inputs: JudgedInput, records: DataFrame, objective: RefineOptions, run_log: RunLog
) -> DataFrame | None:
    """List [id, value] for those that --one-per binds: of the vertex table, or of `records`."""
    if objective.one_per is None:
        return None
    records = records if inputs.vertices is None else inputs.vertices
    value = F.col(VALUE) if VALUE in records.columns else dataset_of(F.col(ID))
    return bound_values(records.select(ID, value.alias(VALUE)), objective, run_log)


@dataclass(frozen=True)
class JudgedProblem:
    """`listed` has the input's rows as [earlier, later, score, weight]; `values` as `values_of`."""

    inputs: JudgedInput
    reading: Reading
    listed: DataFrame
    values: DataFrame | None

    @classmethod
    def of(cls, inputs: JudgedInput, objective: RefineOptions, run_log: RunLog) -> JudgedProblem:
        """Weigh the pairs, and find the values of the first clustering's records."""
        reader, weight = inputs.reader, inputs.reader.is_similar.cast("long").alias(WEIGHT)
        if objective.has_weights:
            weights = run_log.weigh(objective, reader.threshold, score_range(inputs.tally))
            weight = weight_of(weights, reader)
        score = F.lit(0.0) if reader.columns.score is None else F.col(SCORE)
        listed = inputs.rows.select(EARLIER, LATER, score.alias(SCORE), weight)
        reading = Reading.of(
            inputs.id_type.integer, reader.threshold, inputs.names, objective, run_log
        )
        return cls(inputs, reading, listed, values_of(inputs, inputs.labels[0], objective, run_log))

    @property
    def merged_weight(self) -> Column:
        """Aggregate the weights of a pair's repeats."""
        merge = F.sum if isinstance(self.reading.weights, SignedWeights) else F.max
        return merge(WEIGHT).alias(WEIGHT)

    @property
    def is_similar(self) -> Column:
        """Test a pair whose repeats are merged."""
        return F.col(WEIGHT) > int(self.reading.objective.penalty)

    def broken_rules(self, labels: DataFrame) -> BrokenRules:
        """Count the pairs of records on which a clustering breaks each rule."""
        broken = {}
        for name, links in self.inputs.links.items():
            ends = {EARLIER: EARLIER_CLUSTER, LATER: LATER_CLUSTER}
            placed = with_clusters(links.distinct(), labels, **ends)
            together = F.coalesce(
                F.col(EARLIER_CLUSTER) == F.col(LATER_CLUSTER), F.col(EARLIER) == F.col(LATER)
            )
            broken[name] = placed.where(~together if name == MUST_LINK else together).count()
        if self.values is not None:
            places = self.values.join(labels, ID, how="inner").groupBy(CLUSTER_ID, VALUE).count()
            broken["one_per"] = places.agg(F.sum(pairs_among(F.col("count")))).collect()[0][0] or 0
        return BrokenRules(**broken)
