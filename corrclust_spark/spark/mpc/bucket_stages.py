"""The lines of r-Pivot on buckets, with no pair listed. `stages.py` has those on pairs.

A bucket is a clique. So only its *centre*, its lowest-ranked unsettled vertex, can become a pivot,
and a vertex's η is the lowest of its buckets' centres. No bucket ever has two pivots.

- `stars` holds [earlier, later, bucket]: each vertex `later` of each bucket, with round 1's centre.
  So the centre's own row is a loop. A row with no centre and no bucket only names a vertex.
- Most vertices find that their first η is a pivot, which decides their cluster. The others are *in
  doubt*. `doubts` holds their rows of `stars`, with the `degree`: how many buckets the vertex has.
- `live` holds [later, bucket, degree] for the unsettled vertices.
"""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import BUCKET, CLUSTER_ID, EARLIER, ID, LATER, MEMBER, PIVOT
from corrclust_spark.spark.mpc import stages
from corrclust_spark.spark.ranks import VertexKeys

DEGREE, IS_CENTRE = "degree", "is_centre"


def first_eta(stars: DataFrame, keys: VertexKeys) -> DataFrame:
    """Find η_1 of every vertex, as [later, earlier, degree, is_centre]."""
    lowest = F.coalesce(keys.earliest(F.col(EARLIER)), F.col(LATER)).alias(EARLIER)
    leads = F.max(F.col(EARLIER).eqNullSafe(F.col(LATER))).alias(IS_CENTRE)
    return stars.groupBy(LATER).agg(lowest, F.count(EARLIER).alias(DEGREE), leads)


def is_first_pivot() -> Column:
    """Line 4 in round 1: test whether a vertex is its own η."""
    return F.col(EARLIER) == F.col(LATER)


def is_outranked_centre() -> Column:
    """Test whether a vertex is a centre in round 1, and yet no pivot."""
    return F.col(IS_CENTRE) & ~is_first_pivot()


def outranked_centres(eta: DataFrame) -> DataFrame:
    """List the [id] of those. Every other centre is a pivot."""
    return eta.where(is_outranked_centre()).select(F.col(LATER).alias(ID))


def rows_in_doubt(stars: DataFrame, in_doubt: DataFrame) -> DataFrame:
    """Make `doubts`, given the [later, degree] of the vertices in doubt."""
    return stars.where(F.col(BUCKET).isNotNull()).join(in_doubt, LATER, how="inner")


def centres(live: DataFrame, keys: VertexKeys) -> DataFrame:
    """Find each bucket's centre and its degree: [bucket, earlier, degree]."""
    degree = F.min_by(DEGREE, keys.order_of(F.col(LATER))).alias(DEGREE)
    return live.groupBy(BUCKET).agg(keys.earliest(F.col(LATER)).alias(EARLIER), degree)


def mark_pivots(of_buckets: DataFrame) -> DataFrame:
    """Line 4: list as [earlier] each vertex that is the centre of all its buckets."""
    led = of_buckets.groupBy(EARLIER, DEGREE).count()
    return led.where(F.col("count") == F.col(DEGREE)).select(EARLIER)


def buckets_of(pivots: DataFrame, of_buckets: DataFrame) -> DataFrame:
    """List [bucket, earlier] for the buckets whose centre is one of the pivots."""
    return of_buckets.join(pivots, EARLIER, how="left_semi").select(BUCKET, EARLIER)


def mark_settled(with_pivots: DataFrame, keys: VertexKeys) -> DataFrame:
    """Line 5 in round 1: list [id, pivot] for the vertices in rows whose `earlier` is a pivot."""
    return stages.mark_settled(with_pivots.select(LATER, EARLIER).toDF(ID, PIVOT), keys)


def members_of(won_rows: DataFrame) -> DataFrame:
    """Line 5 in a later round: list the [id] in the pivots' buckets. The final join comes later."""
    return won_rows.select(F.col(LATER).alias(ID)).distinct()


def still_live(rows: DataFrame, settled: DataFrame) -> DataFrame:
    """Make the next round's `live`, by dropping the rows of the settled [id]."""
    kept = rows.join(settled, F.col(LATER) == F.col(ID), how="left_anti")
    return kept.select(LATER, BUCKET, DEGREE)


def last_centres(live: DataFrame, non_pivots: DataFrame, keys: VertexKeys) -> DataFrame:
    """Find each bucket's pivot, or else its lowest unsettled vertex, once the rounds are over.

    `non_pivots` holds [id, member] for the vertices of `live` that did not become pivots. Returns
    [bucket, earlier, member], where `member` is null beside a pivot.
    """
    rows = stages.from_late_vertices(live.select(F.col(LATER).alias(EARLIER), BUCKET), non_pivots)
    return rows.groupBy(BUCKET).agg(
        keys.earliest(F.col(EARLIER)).alias(EARLIER), F.max(MEMBER).alias(MEMBER)
    )


def join_eta(eta: DataFrame) -> DataFrame:
    """Lines 6 and 8 for the vertices whose η_1 is a pivot: [id, cluster_id]."""
    return eta.select(LATER, EARLIER).toDF(ID, CLUSTER_ID)


def offers(first_settled: DataFrame, late_rows: DataFrame) -> DataFrame:
    """List [later, earlier, member]: the neighbours that may decide for each vertex in doubt.

    `late_rows` are its rows, with each bucket's later pivot or lowest unsettled vertex.
    """
    return first_settled.toDF(LATER, EARLIER).unionByName(late_rows, allowMissingColumns=True)


def assign_doubts(rows: DataFrame, keys: VertexKeys, any_unsettled: bool) -> DataFrame:
    """Lines 6 to 8 by the `offers`: join the lowest pivot, unless an unsettled vertex is lower."""
    lowest = stages.lowest_late_neighbour(rows, keys, any_unsettled)
    cluster = F.when(F.col(stages.LATE_IS_PIVOT), F.col(stages.LATE)).otherwise(F.col(ID))
    return lowest.select(ID, cluster.alias(CLUSTER_ID))
