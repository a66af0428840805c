"""The lines of r-Pivot, each a function from DataFrames to a DataFrame.

Vertices appear as their `VertexKeys`. `live` holds [earlier, later]: the edges between unsettled
vertices, and in round 1 the loops that name further vertices. A `state` holds [id, pivot] for
the vertices of `live`: `pivot` is the vertex itself for a pivot, the lowest-ranked pivot beside
it for one that was settled, and null for one still unsettled.
"""

from __future__ import annotations

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import (
    CLUSTER_ID,
    DST,
    EARLIER,
    ETA,
    ID,
    LATER,
    LIVE,
    MEMBER,
    PIVOT,
    RANK,
    SRC,
)
from corrclust_spark.spark.graph import ends, without_loops
from corrclust_spark.spark.ranks import VertexKeys

LOWEST = "lowest"


def eta(live: DataFrame, keys: VertexKeys) -> DataFrame:
    """[id, eta], the paper's η_t, for each vertex with η_t(v) ≠ v. All others are the pivots.

    η_t(v) heads v's run in the sorted pairs, so a minimum finds it without the sort.
    """
    earliest = keys.earliest(F.col(EARLIER))
    return without_loops(live).groupBy(F.col(LATER).alias(ID)).agg(earliest.alias(ETA))


def claims(live: DataFrame, outranked: DataFrame) -> DataFrame:
    """[id, pivot] for each pivot with itself and with each neighbour. `outranked` is η's [id]."""
    from_pivots = live.join(outranked, F.col(EARLIER) == F.col(ID), how="left_anti")
    return from_pivots.select(ends().alias(ID), F.col(EARLIER).alias(PIVOT))


def settle(claimed: DataFrame, outranked: DataFrame, keys: VertexKeys) -> DataFrame:
    """The state after a round: the pivots and their neighbours are settled."""
    rows = claimed.unionByName(outranked, allowMissingColumns=True)
    return rows.groupBy(ID).agg(keys.earliest(F.col(PIVOT)).alias(PIVOT))


def unsettled(state: DataFrame) -> DataFrame:
    """[id] of the vertices that a round left unsettled."""
    return state.where(F.col(PIVOT).isNull()).select(ID)


def members(state: DataFrame) -> DataFrame:
    """[id] of the vertices that a round settled beside a pivot."""
    return state.where(F.col(PIVOT) != F.col(ID)).select(ID)


def pending(live: DataFrame, left: DataFrame, first_round: bool) -> DataFrame:
    """[earlier, later, live]: the edges whose earlier end is among the unsettled [id] `left`.

    `live` marks those whose later end is too: the next round's edges. The others are kept only
    from the first round, for the final join.
    """
    waiting = without_loops(live).join(left, F.col(EARLIER) == F.col(ID), how="left_semi")
    if not first_round:
        # An outer join would square Spark's size estimate in every round (SPARK-39834).
        both = waiting.join(left, F.col(LATER) == F.col(ID), how="left_semi")
        return both.withColumn(LIVE, F.lit(True))
    both = waiting.join(left, F.col(LATER) == F.col(ID), how="left")
    return both.select(EARLIER, LATER, F.col(ID).isNotNull().alias(LIVE))


def lowest_late(
    waiting: DataFrame, passed_over: DataFrame, keys: VertexKeys, any_unsettled: bool
) -> DataFrame:
    """[id, lowest, member]: each vertex's lowest neighbour among those that outlasted round 1 and
    ended as pivots or unsettled. `member` says that it is a pivot, which the vertex could join.

    `waiting` is round 1's `pending`, so it reaches the vertices that were settled long before that
    neighbour's fate was known. `passed_over` holds [id, member] for the vertices that outlasted
    round 1 and never became pivots: the members, and the still unsettled.
    """
    fated = waiting.join(passed_over, F.col(EARLIER) == F.col(ID), how="left")
    is_pivot = F.col(MEMBER).isNull()
    lowest = keys.earliest(F.col(EARLIER))
    lowest_pivot = keys.earliest(F.when(is_pivot, F.col(EARLIER))) if any_unsettled else lowest
    by_vertex = fated.where(is_pivot | ~F.col(MEMBER)).groupBy(F.col(LATER).alias(ID))
    return by_vertex.agg(lowest.alias(LOWEST), lowest.eqNullSafe(lowest_pivot).alias(MEMBER))


def assign(first: DataFrame, late: DataFrame, keys: VertexKeys) -> DataFrame:
    """[id, cluster_id]: a vertex joins its lowest pivot, unless an unsettled neighbour is lower.

    `first` is the state after round 1, which has every vertex; `late` is `lowest_late`.
    """
    early, lowest = F.col(PIVOT), F.col(LOWEST)
    late_is_lower = early.isNull() | (keys.order_of(lowest) < keys.order_of(early))
    pivot = F.when(lowest.isNotNull() & late_is_lower, F.when(F.col(MEMBER), lowest)).otherwise(
        early
    )
    return first.join(late, ID, how="left").select(
        ID, F.coalesce(pivot, F.col(ID)).alias(CLUSTER_ID)
    )


def draw_permutation(rows: DataFrame, keys: VertexKeys) -> DataFrame:
    """Adds the keys [earlier, later] to [src, dst]; the ids stay only if keys do not tell them.

    Only lower-ranked neighbours matter, in η and in the final join, so one direction is enough.
    """
    given = {end: f"{end}_{RANK}" for end in (SRC, DST) if f"{end}_{RANK}" in rows.columns}
    keyed = rows.withColumns(
        {
            f"_{end}": keys.key_of(F.col(end), F.col(given[end]) if given else None)
            for end in (SRC, DST)
        }
    )
    earlier, later = keys.in_order(F.col(f"_{SRC}"), F.col(f"_{DST}"))
    temporaries = [*given.values(), *(() if keys.form == "rank" else (SRC, DST))]
    kept = (name for name in rows.columns if name not in temporaries)
    return keyed.select(earlier.alias(EARLIER), later.alias(LATER), *kept)
