"""Each line of the paper's box for r-Pivot, as one function. The numbers count the box's lines.

    1. Draw the permutation π.                        draw_permutation
    2. All vertices start unsettled.                  start_unsettled
    3. Repeat r times:                                rounds.r_pivot
    4.     mark the pivots,                           mark_pivots, from the paper's η_t
    5.     settle them and their neighbours.          mark_settled
    6. Each pivot starts a cluster. Any other vertex  starts_cluster
    7.     stays alone,                               forms_singleton
    8.     or joins its lowest-ranked pivot.          join_lowest_pivot

Line 1 runs as the pairs are read, so that they are stored just once, in the order π. `rounds.py`
calls the others. `bucket_stages.py` has the same lines for buckets.

Vertices appear as their `VertexKeys`. Two kinds of table pass between the functions:

- `live` holds [earlier, later]: the edges between unsettled vertices, and in round 1 also the loops
  that name further vertices.
- `state` holds [id, pivot] for the vertices of `live`. `pivot` is the vertex itself for a pivot,
  its lowest-ranked pivot neighbour for a settled vertex, and null for an unsettled one.
"""

from collections.abc import Sequence

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import (
    CLUSTER_ID,
    DST,
    EARLIER,
    ETA,
    ID,
    KEY,
    LATER,
    LIVE,
    MEMBER,
    PIVOT,
    RANK,
    SRC,
)
from corrclust_spark.spark.graph import Graph, ends, ends_in, without_loops
from corrclust_spark.spark.ranks import VertexKeys

LATE, LATE_IS_PIVOT = "late", "late_is_pivot"


def draw_permutation(rows: DataFrame, keys: VertexKeys) -> DataFrame:
    """Line 1: put the ends of each pair [src, dst] in the order π, as the keys [earlier, later].

    π is a seeded hash of the id, so it is computed in place, unless the rows have [src_key,
    dst_key] already. Every later line looks only at lower-ranked neighbours, so one direction of an
    edge is enough. The ids stay in the rows only if the keys do not tell them. A row of keys has
    one end, which becomes `later`.
    """
    for end in ends_in(rows):
        if f"{end}_{KEY}" not in rows.columns:
            given = F.col(f"{end}_{RANK}") if f"{end}_{RANK}" in rows.columns else None
            rows = rows.withColumn(f"{end}_{KEY}", keys.key_of(F.col(end), given))
    ordered = [F.col(f"{SRC}_{KEY}").alias(LATER)]
    if f"{DST}_{KEY}" in rows.columns:
        earlier, later = keys.in_order(F.col(f"{SRC}_{KEY}"), F.col(f"{DST}_{KEY}"))
        ordered = [earlier.alias(EARLIER), later.alias(LATER)]
    replaced = [f"{end}_{part}" for end in (SRC, DST) for part in (KEY, RANK)]
    replaced += [] if keys.form == "rank" else [SRC, DST]
    kept = (name for name in rows.columns if name not in replaced)
    return rows.select(*ordered, *kept)


def start_unsettled(graph: Graph) -> DataFrame:
    """Line 2: start with every vertex unsettled, so that every pair is `live`."""
    return graph.pairs


def eta(live: DataFrame, keys: VertexKeys) -> DataFrame:
    """Find the paper's η_t(v), the lowest-ranked unsettled vertex among v and its neighbours.

    Returns [id, eta] for each vertex with η_t(v) ≠ v. The paper sorts the pairs and takes the head
    of each vertex's run, which a minimum finds without the sort. Any further columns pass through.
    """
    further = (name for name in live.columns if name not in (EARLIER, LATER))
    by_vertex = without_loops(live).groupBy(F.col(LATER).alias(ID), *further)
    return by_vertex.agg(keys.earliest(F.col(EARLIER)).alias(ETA))


def mark_pivots(live: DataFrame, outranked: DataFrame, lookup: DataFrame) -> DataFrame:
    """Line 4: make a pivot of each unsettled vertex that no unsettled neighbour outranks.

    `outranked` holds the [id] that `eta` lists, and `lookup` the same for a join. Returns
    [id, pivot]: each pivot with itself and with each neighbour, and the outranked with null.
    """
    from_pivots = live.join(lookup, F.col(EARLIER) == F.col(ID), how="left_anti")
    pivots = from_pivots.select(ends().alias(ID), F.col(EARLIER).alias(PIVOT))
    return pivots.unionByName(outranked, allowMissingColumns=True)


def mark_settled(pivots: DataFrame, keys: VertexKeys) -> DataFrame:
    """Line 5: settle the pivots and their neighbours. Returns the `state` after the round."""
    return pivots.groupBy(ID).agg(keys.earliest(F.col(PIVOT)).alias(PIVOT))


def unsettled(state: DataFrame) -> DataFrame:
    """List the [id] of the vertices that a round left unsettled."""
    return state.where(F.col(PIVOT).isNull()).select(ID)


def members(state: DataFrame) -> DataFrame:
    """List the [id] of the vertices that a round settled beside a pivot."""
    return state.where(F.col(PIVOT) != F.col(ID)).select(ID)


def pending_edges(live: DataFrame, still_unsettled: DataFrame, first_round: bool) -> DataFrame:
    """Keep the edges that can still matter, those whose earlier end is among the unsettled [id].

    Returns [earlier, later, live], where `live` says that the later end is unsettled too. The other
    edges are kept only from the first round, for `lowest_late_neighbour`.
    """
    edges = without_loops(live).join(still_unsettled, F.col(EARLIER) == F.col(ID), how="left_semi")
    if not first_round:
        # An outer join would square Spark's size estimate in every round (SPARK-39834).
        both = edges.join(still_unsettled, F.col(LATER) == F.col(ID), how="left_semi")
        return both.withColumn(LIVE, F.lit(True))
    both = edges.join(still_unsettled, F.col(LATER) == F.col(ID), how="left")
    return both.select(EARLIER, LATER, F.col(ID).isNotNull().alias(LIVE))


def live_edges(pending: DataFrame) -> DataFrame:
    """Pick the next round's `live` from the `pending_edges`."""
    return pending.where(LIVE).drop(LIVE)


def non_pivots(member_tables: Sequence[DataFrame], still_unsettled: DataFrame) -> DataFrame:
    """Stack tables of members and the table of unsettled vertices as [id, member]."""
    rows = still_unsettled.withColumn(MEMBER, F.lit(False))
    for table in member_tables:
        rows = rows.union(table.withColumn(MEMBER, F.lit(True)))
    return rows


def from_late_vertices(first_pending: DataFrame, late_non_pivots: DataFrame) -> DataFrame:
    """Keep the rows whose earlier end became a pivot after round 1 or was never settled.

    This reads round 1's `pending_edges` again, as a vertex may be settled long before that
    neighbour is. `late_non_pivots` holds [id, member] for the vertices that outlasted round 1 and
    never became pivots: members, and the still unsettled. So `member` is null beside a pivot.
    """
    edges = first_pending.join(late_non_pivots, F.col(EARLIER) == F.col(ID), how="left")
    return edges.where(F.col(MEMBER).isNull() | ~F.col(MEMBER))


def lowest_late_neighbour(edges: DataFrame, keys: VertexKeys, any_unsettled: bool) -> DataFrame:
    """Find [id, late, late_is_pivot]: each vertex's lowest neighbour `from_late_vertices`."""
    is_pivot = F.col(MEMBER).isNull()
    lowest = keys.earliest(F.col(EARLIER))
    lowest_pivot = keys.earliest(F.when(is_pivot, F.col(EARLIER))) if any_unsettled else lowest
    by_vertex = edges.groupBy(F.col(LATER).alias(ID))
    return by_vertex.agg(lowest.alias(LATE), lowest.eqNullSafe(lowest_pivot).alias(LATE_IS_PIVOT))


def _late_is_lowest(keys: VertexKeys) -> Column:
    """Test whether a vertex's late neighbour ranks below any pivot that it had in round 1."""
    early, late = F.col(PIVOT), F.col(LATE)
    return late.isNotNull() & (early.isNull() | (keys.order_of(late) < keys.order_of(early)))


def starts_cluster() -> Column:
    """Line 6: test whether a vertex is a pivot of round 1, and so starts a cluster.

    A later pivot needs no test. It has no pivot neighbour, so line 7 names it after itself too.
    """
    return F.col(PIVOT) == F.col(ID)


def forms_singleton(keys: VertexKeys) -> Column:
    """Line 7: test whether a vertex has no pivot neighbour, or an unsettled one below them all."""
    no_pivot = F.col(PIVOT).isNull() & F.col(LATE).isNull()
    blocked = ~F.col(LATE_IS_PIVOT) & _late_is_lowest(keys)
    return no_pivot | blocked


def join_lowest_pivot(keys: VertexKeys) -> Column:
    """Line 8: join the cluster of the lowest-ranked pivot neighbour, of whichever round."""
    return F.when(_late_is_lowest(keys), F.col(LATE)).otherwise(F.col(PIVOT))


def assign_clusters(first_state: DataFrame, late: DataFrame, keys: VertexKeys) -> DataFrame:
    """Apply lines 6 to 8 to round 1's `state` and `lowest_late_neighbour`: [id, cluster_id]."""
    cluster = (
        F.when(starts_cluster(), F.col(ID))
        .when(forms_singleton(keys), F.col(ID))
        .otherwise(join_lowest_pivot(keys))
    )
    return first_state.join(late, ID, how="left").select(ID, cluster.alias(CLUSTER_ID))


def first_round_clusters(first_state: DataFrame) -> DataFrame:
    """Do as `assign_clusters` where round 1 settled every vertex, so that none is late."""
    return first_state.select(ID, F.col(PIVOT).alias(CLUSTER_ID))
