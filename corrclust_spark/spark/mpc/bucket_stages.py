"""The lines of r-Pivot that differ on buckets. `stages.py` has the others, and the same names.

A bucket is a clique, so a vertex's lowest unsettled neighbour is the least of its buckets' minima,
and only a bucket's minimum can become a pivot. A round therefore needs just a star of each bucket:
[earlier, later, bucket, large], with a row for each unsettled vertex `later`, in which `earlier` is
the lowest of them. So the centre's own row is a loop. The stars are drawn anew for each round.

`spark.buckets.join_buckets` hands what is found for a bucket to each of its rows.
"""

from __future__ import annotations

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import BUCKET, EARLIER, ID, LARGE, LATER, LIVE, MEMBER, PIVOT
from corrclust_spark.spark.mpc import stages
from corrclust_spark.spark.ranks import VertexKeys


def rows_of(stars: DataFrame) -> DataFrame:
    """Forget the centres, and keep [later, bucket, large]."""
    return stars.select(LATER, BUCKET, LARGE)


def buckets_of_pivots(stars: DataFrame, outranked: DataFrame) -> DataFrame:
    """Line 4: list the buckets whose centre is not among the `outranked` [id], and so a pivot."""
    centres = stars.where(F.col(EARLIER) == F.col(LATER))
    return stages.from_pivots(centres, outranked).select(BUCKET, LARGE).distinct()


def mark_pivots(stars_of_pivots: DataFrame, outranked: DataFrame) -> DataFrame:
    """Line 4: list [id, pivot] as `stages.mark_pivots` does, given the stars of those buckets."""
    pivots = stars_of_pivots.select(F.col(LATER).alias(ID), F.col(EARLIER).alias(PIVOT))
    return pivots.unionByName(outranked, allowMissingColumns=True)


def unsettled_rows(stars: DataFrame, still_unsettled: DataFrame) -> DataFrame:
    """Keep the rows of the unsettled [id], once each."""
    kept = rows_of(stars).join(still_unsettled, F.col(LATER) == F.col(ID), how="left_semi")
    return kept.distinct()


def centres(rows: DataFrame, keys: VertexKeys) -> DataFrame:
    """Find [bucket, large, earlier]: the lowest-ranked vertex in the rows of each bucket."""
    return rows.groupBy(BUCKET, LARGE).agg(keys.earliest(F.col(LATER)).alias(EARLIER))


def pending_stars(rows_with_centres: DataFrame) -> DataFrame:
    """List the next round's stars. Their rows are `live` edges, but for the loops."""
    is_edge = F.col(EARLIER) != F.col(LATER)
    return rows_with_centres.select(EARLIER, LATER, BUCKET, LARGE, is_edge.alias(LIVE))


def late_centres(
    first_pending: DataFrame, late_non_pivots: DataFrame, keys: VertexKeys
) -> DataFrame:
    """Find each bucket's lowest vertex that became a pivot after round 1 or was never settled.

    Returns [bucket, large, earlier, member], for `stages.lowest_late_neighbour`.
    """
    rows = rows_of(first_pending).withColumnRenamed(LATER, EARLIER)
    lowest = keys.earliest(F.col(EARLIER)).alias(EARLIER)
    is_member = F.min_by(MEMBER, keys.order_of(F.col(EARLIER))).alias(MEMBER)
    return (
        stages.from_late_vertices(rows, late_non_pivots)
        .groupBy(BUCKET, LARGE)
        .agg(lowest, is_member)
    )
