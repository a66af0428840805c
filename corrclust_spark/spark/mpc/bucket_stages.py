"""The lines of r-Pivot that differ on buckets. `stages.py` has the others.

A bucket is a clique, so a vertex's lowest unsettled neighbour is the least of its buckets' minima,
and only a bucket's minimum can become a pivot. A round therefore needs just a star of each bucket:
[earlier, later, bucket], with a row for each unsettled vertex `later`, in which `earlier` is the
lowest of them. So the centre's own row is a loop. The stars are drawn anew for each round.

Most vertices find that their η is a pivot, and nothing can outrank it. Only the others are
*in doubt*, and only their rows are read again.
"""

from __future__ import annotations

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import BUCKET, EARLIER, ID, LATER, LIVE, MEMBER, PIVOT
from corrclust_spark.spark.mpc import stages
from corrclust_spark.spark.ranks import VertexKeys

IS_CENTRE = "is_centre"


def eta(stars: DataFrame, keys: VertexKeys) -> DataFrame:
    """Find η_t(v) for every vertex, as [later, earlier, is_centre]. A bare loop has no bucket."""
    leads = (F.col(EARLIER) == F.col(LATER)) & F.col(BUCKET).isNotNull()
    lowest = keys.earliest(F.col(EARLIER)).alias(EARLIER)
    return stars.groupBy(LATER).agg(lowest, F.max(leads).alias(IS_CENTRE))


def is_outranked() -> Column:
    """Line 4: test whether a vertex of `eta` is no pivot."""
    return F.col(EARLIER) != F.col(LATER)


def is_outranked_centre() -> Column:
    """Test whether a vertex of `eta` is the centre of a star, and yet no pivot."""
    return is_outranked() & F.col(IS_CENTRE)


def outranked_centres(etas: DataFrame) -> DataFrame:
    """List the [id] of those. Every other centre is a pivot."""
    return etas.where(is_outranked_centre()).select(F.col(LATER).alias(ID))


def as_pivots(from_pivots: DataFrame) -> DataFrame:
    """Line 4: turn rows whose earlier end is a pivot into [id, pivot]."""
    return from_pivots.select(F.col(LATER).alias(ID), F.col(EARLIER).alias(PIVOT))


def rows_of(stars: DataFrame, vertices: DataFrame) -> DataFrame:
    """Keep the rows of some [id]."""
    return stars.join(vertices, F.col(LATER) == F.col(ID), how="left_semi")


def centres(rows: DataFrame, keys: VertexKeys) -> DataFrame:
    """Find [bucket, earlier]: the lowest-ranked vertex in the rows of each bucket."""
    return rows.groupBy(BUCKET).agg(keys.earliest(F.col(LATER)).alias(EARLIER))


def pending_stars(rows_with_centres: DataFrame) -> DataFrame:
    """List the next round's stars. Their rows are `live` edges, but for the loops."""
    return rows_with_centres.select(EARLIER, LATER, BUCKET, is_outranked().alias(LIVE))


def late_centres(
    first_pending: DataFrame, late_non_pivots: DataFrame, keys: VertexKeys
) -> DataFrame:
    """Find each bucket's lowest vertex that became a pivot after round 1 or was never settled.

    Returns [bucket, earlier, member], for `stages.lowest_late_neighbour`.
    """
    rows = first_pending.select(F.col(LATER).alias(EARLIER), BUCKET)
    lowest = keys.earliest(F.col(EARLIER)).alias(EARLIER)
    is_member = F.min_by(MEMBER, keys.order_of(F.col(EARLIER))).alias(MEMBER)
    return stages.from_late_vertices(rows, late_non_pivots).groupBy(BUCKET).agg(lowest, is_member)
