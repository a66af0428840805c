"""Weighs the loaded pairs, on Spark. `core/objective/worths.py` has the rule."""

from dataclasses import dataclass, replace

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import EARLIER, LATER, SCORE, WEIGHT
from corrclust_spark.core.objective.scale import Functions
from corrclust_spark.core.objective.worths import ModelWeights, Weights
from corrclust_spark.spark.graph import Graph, ends, joins_two, loops, union_of, without_loops
from corrclust_spark.spark.load import Loaded
from corrclust_spark.spark.read.pairs import is_similar

FUNCTIONS = Functions(
    where=lambda test, one, other: F.when(test, one).otherwise(other),
    clip=lambda value, least, most: F.least(F.greatest(value, F.lit(least)), F.lit(most)),
    rint=F.rint,
)


@dataclass(frozen=True)
class Weighed:
    """`listed` has each row as [earlier, later, score, weight]. Of repeats, the greatest counts.

    The edges of the `graph` are the similar pairs.
    """

    loaded: Loaded
    weights: Weights
    listed: DataFrame
    graph: Graph

    @property
    def is_similar(self) -> Column:
        """Test a row of `listed`, or a pair with its greatest weight."""
        return F.col(WEIGHT) > int(self.weights.objective.penalty)


def weigh(loaded: Loaded, weights: Weights) -> Weighed:
    """Do as `Engine.weigh` says. Only a model, and weights that add up, cost a job."""
    pairs, graph, found = loaded.pairs, loaded.graph, loaded.figures.scores
    rows, edges, passes = found.rows, found.passing, is_similar(pairs, weights.threshold)
    score = F.col(SCORE) if SCORE in pairs.columns else F.lit(0.0)
    if weights.adds_repeats:  # A loop has set no scale, so its weight could overflow.
        score = F.when(joins_two(), score).otherwise(0.0)
    listed, may_fail = pairs.select(EARLIER, LATER, score.alias(SCORE)), SCORE in pairs.columns
    if isinstance(weights, ModelWeights):
        from corrclust_spark.spark.chances import with_weights  # It imports Numba.

        passes, may_fail = F.col(WEIGHT) > int(weights.objective.penalty), True
        listed, found_now = loaded.scratch.store_and_aggregate(
            with_weights(listed, loaded, weights), {"edges": F.count_if(passes)}, large=True
        )
        edges = found_now["edges"]
    else:
        listed = listed.withColumn(WEIGHT, weights.weigh(F.col(SCORE), FUNCTIONS).cast("long"))
    if weights.adds_repeats:
        summed = listed.groupBy(EARLIER, LATER).agg(F.sum(WEIGHT).alias(WEIGHT))
        passes = F.col(WEIGHT) > 0
        summed, (_, rows, edges) = loaded.scratch.store_and_count_if(summed, [joins_two(), passes])
        listed = summed.select(EARLIER, LATER, F.lit(0.0).alias(SCORE), WEIGHT)
    if graph.stars is None:
        parts = [listed.where(passes).select(EARLIER, LATER), graph.pairs]
        if "vertices" not in loaded.records and may_fail:
            parts.append(loops(listed.where(~passes), ends()))
        graph = replace(graph, pairs=union_of(parts), edge_rows=edges)
    if weights.is_weighted:
        graph = replace(graph, weighted=without_loops(listed).drop(SCORE), weighted_rows=rows)
    return Weighed(loaded, weights, listed, graph)
