"""Connected components on DataFrames, for the groups that must-links make.

This is the alternating algorithm of Kiveris, Lattanzi, Mirrokni, Rastogi and Vassilvitskii. Its
rounds grow with the logarithm of a component's size, and no task or row holds a whole one.
"""

from __future__ import annotations

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import CLUSTER_ID, ID
from corrclust_spark.spark.runtime.scratch import Scratch

HIGH, LOW, LEAST = "high", "low", "least"


def _least_neighbours(links: DataFrame) -> DataFrame:
    """Find [high, least] for each vertex that has a lesser neighbour."""
    return links.groupBy(HIGH).agg(F.min(LOW).alias(LEAST))


def _large_star(links: DataFrame) -> DataFrame:
    """Link the greater neighbours of each vertex to the least among it and its neighbours."""
    least = _least_neighbours(links).withColumnRenamed(HIGH, LOW)
    return links.join(least, LOW, how="left").select(HIGH, F.coalesce(LEAST, LOW).alias(LOW))


def _small_star(links: DataFrame) -> DataFrame:
    """Link each vertex, and its lesser neighbours, to the least of those."""
    joined = links.join(_least_neighbours(links), HIGH, how="inner")
    moved = F.when(F.col(LOW) == F.col(LEAST), F.col(HIGH)).otherwise(F.col(LOW))
    return joined.select(moved.alias(HIGH), F.col(LEAST).alias(LOW)).distinct()


def _are_stars(links: DataFrame) -> bool:
    """Tell whether each vertex is a centre, or has just one link, which goes to a centre."""
    roles = links.select(F.stack(F.lit(2), HIGH, F.lit(1), LOW, F.lit(0)).alias(ID, "is_high"))
    counts = roles.groupBy(ID).agg(F.sum("is_high").alias("highs"), F.count(ID).alias("links"))
    return not counts.where((F.col("highs") > 0) & (F.col("links") > 1)).count()


def connected_components(pairs: DataFrame, scratch: Scratch) -> DataFrame:
    """Find [id, cluster_id] for each vertex of these pairs but the least of its component."""
    one, other = pairs.columns
    links = pairs.select(F.greatest(one, other).alias(HIGH), F.least(one, other).alias(LOW))
    links, _ = scratch.store_with_stats(links.where(F.col(HIGH) != F.col(LOW)).distinct())
    while not _are_stars(links):
        earlier, (links, _) = links, scratch.store_with_stats(_small_star(_large_star(links)))
        scratch.drop(earlier)
    return links.toDF(ID, CLUSTER_ID)
