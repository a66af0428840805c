"""Weighs the scored pairs, on Spark. `core/objective/worths.py` has the rule."""

from __future__ import annotations

from dataclasses import replace

from pyspark.sql import Column, DataFrame, Row
from pyspark.sql import functions as F

from corrclust_spark.core.names import EARLIER, LATER, SCORE, WEIGHT
from corrclust_spark.core.objective.score_scale import Functions
from corrclust_spark.core.objective.worths import SignedWeights, Weights
from corrclust_spark.core.options.clustering import RefineOptions
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.spark.graph import Graph, ends, loops, without_loops
from corrclust_spark.spark.read.pairs import Pairs, score_range
from corrclust_spark.spark.runtime.scratch import Scratch

_FUNCTIONS = Functions(
    where=lambda test, one, other: F.when(test, one).otherwise(other),
    clip=lambda value, least, most: F.least(F.greatest(value, F.lit(least)), F.lit(most)),
    rint=F.rint,
)


def weight_of(weights: Weights, reader: Pairs) -> Column:
    """Weigh one of the reader's rows."""
    score = F.lit(0.0) if reader.columns.score is None else F.col(SCORE)
    weight: Column = weights.weigh(score, _FUNCTIONS)
    return weight.cast("long").alias(WEIGHT)


def with_weights(
    graph: Graph,
    rows: DataFrame,
    reader: Pairs,
    tally: Row,
    refinement: RefineOptions,
    scratch: Scratch,
    run_log: RunLog,
) -> Graph:
    """Add the weights of the graph's good `rows`. Signed ones also decide which are its edges."""
    found = score_range(tally)
    weights = run_log.weigh(refinement, reader.threshold, found)
    weighted = without_loops(rows).select(EARLIER, LATER, weight_of(weights, reader))
    if not isinstance(weights, SignedWeights):
        return replace(graph, weighted=weighted, weighted_rows=found.rows)
    is_edge = F.col(WEIGHT) > 0
    summed, (count, edges) = scratch.store_and_count_if(
        weighted.groupBy(EARLIER, LATER).agg(F.sum(WEIGHT).alias(WEIGHT)), [is_edge]
    )
    pairs = summed.where(is_edge).drop(WEIGHT).union(loops(summed.where(~is_edge), ends()))
    pairs = pairs.union(graph.pairs.where(F.col(EARLIER) == F.col(LATER)))
    return replace(graph, pairs=pairs, edge_rows=edges, weighted=summed, weighted_rows=count)
