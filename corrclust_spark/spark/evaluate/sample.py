"""Brings the clusters to be drawn to the driver: at most 12, of at most 48 records each."""

from __future__ import annotations

from collections.abc import Sequence

from pyspark.sql import Column, DataFrame, Row, Window
from pyspark.sql import functions as F

from corrclust_spark.core.names import CLUSTER_ID, EARLIER, ID, INSIDE, LATER, SIZE
from corrclust_spark.report.drawing import (
    CLUSTERS_DRAWN,
    MEMBERS_DRAWN,
    NEIGHBOURS_DRAWN,
    Drawing,
    Drawings,
)
from corrclust_spark.spark.evaluate.profile import DOUBT, cluster_table, weakest_first

DRAWN_CLUSTER = "drawn_cluster"


def _first_rows(rows: DataFrame, group: str, order: Sequence[Column], count: int) -> list[Row]:
    """Collect the first rows of each group. Spark cuts each partition before it shuffles."""
    placed = rows.withColumn("at", F.row_number().over(Window.partitionBy(group).orderBy(*order)))
    return placed.where(F.col("at") <= count).orderBy("at").collect()


def _neighbours(edges: DataFrame, degrees: DataFrame, members: list[Row]) -> list[Row]:
    """Collect the records outside each drawn cluster that have most edges into it."""
    drawn = degrees.where(F.col(ID).isin([row[ID] for row in members]))
    drawn_members = drawn.select(F.col(ID).alias("member"), F.col(CLUSTER_ID).alias(DRAWN_CLUSTER))
    arcs = edges.select(F.stack(F.lit(2), EARLIER, LATER, LATER, EARLIER).alias("member", ID))
    links = (
        arcs.join(drawn_members.hint("broadcast"), "member", how="inner")
        .groupBy(DRAWN_CLUSTER, ID)
        .count()
    )
    outside = links.join(degrees, ID, how="inner").where(F.col(CLUSTER_ID) != F.col(DRAWN_CLUSTER))
    return _first_rows(outside, DRAWN_CLUSTER, [F.desc("count"), F.col(ID)], NEIGHBOURS_DRAWN)


def sample_clusters(edges: DataFrame, degrees: DataFrame) -> Drawings:
    """Pick the clusters to draw, given the distinct edges and the `vertex_degrees`."""
    clusters = cluster_table(degrees).where(F.col(SIZE) > 1)
    largest = clusters.orderBy(F.desc(SIZE), CLUSTER_ID).take(CLUSTERS_DRAWN)
    # Two records beside a hub always look doubtful, and teach little.
    by_doubt = F.col(SIZE) == 2, F.desc(DOUBT), F.desc(SIZE), F.col(CLUSTER_ID)
    doubtful = clusters.where(F.col(DOUBT) > 0).orderBy(*by_doubt).take(CLUSTERS_DRAWN)
    if not largest:
        return Drawings([], [])

    chosen = degrees.where(F.col(CLUSTER_ID).isin([row[CLUSTER_ID] for row in largest + doubtful]))
    weak = _first_rows(chosen, CLUSTER_ID, weakest_first(), MEMBERS_DRAWN // 6)
    strong = _first_rows(chosen, CLUSTER_ID, [F.desc(INSIDE), F.col(ID)], MEMBERS_DRAWN)
    members: dict[object, dict[object, Row]] = {}
    for row in weak + strong:
        own = members.setdefault(row[CLUSTER_ID], {})
        if len(own) < MEMBERS_DRAWN:
            own.setdefault(row[ID], row)
    drawn = [row for own in members.values() for row in own.values()]
    outside = _neighbours(edges, degrees, drawn)
    ids = list({row[ID] for row in drawn + outside})
    among = edges.where(F.col(EARLIER).isin(ids) & F.col(LATER).isin(ids)).collect()

    def drawing(cluster: Row) -> Drawing:
        own = [row[ID] for row in members[cluster[CLUSTER_ID]].values()]
        near = {
            row[ID]: row[CLUSTER_ID] for row in outside if row[DRAWN_CLUSTER] == cluster[CLUSTER_ID]
        }
        shown = {*own, *near}
        return Drawing(
            cluster.asDict(), own, near, {frozenset(row) for row in among if {*row} <= shown}
        )

    return Drawings(list(map(drawing, largest)), list(map(drawing, doubtful)))
