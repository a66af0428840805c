"""r-Pivot's loop over the rounds, on buckets. `bucket_stages.py` has the lines that it calls.

As in `rounds.py`, a call to `tables` gives back the rows that it was given, and may count them.
"""

import time
from dataclasses import dataclass

from pyspark.sql import DataFrame

from corrclust_spark.core.names import EARLIER, ID, LATER
from corrclust_spark.core.reporter import doing, stage
from corrclust_spark.core.results.figures import Rounds
from corrclust_spark.spark.graph import Graph, Labels
from corrclust_spark.spark.mpc import bucket_stages as lines
from corrclust_spark.spark.mpc import remainder, stages
from corrclust_spark.spark.ranks import VertexKeys
from corrclust_spark.spark.runtime.bucket_tables import BucketTables, Counted
from corrclust_spark.spark.runtime.scratch import Scratch


@dataclass(frozen=True)
class _FirstRound:
    """The labels of those that are `sure`; and any `doubts`, with the pivots of those `settled`."""

    vertices: int
    pivots: int
    sure: DataFrame
    unsettled: int = 0
    doubts: Counted | None = None
    settled: Counted | None = None


def _first_round(graph: Graph, stars: DataFrame, tables: BucketTables) -> _FirstRound:
    """Settle each vertex whose η is a pivot, and then those in doubt that have another."""
    rows = stars.unionByName(stages.start_unsettled(graph).select(LATER), allowMissingColumns=True)
    eta, (vertices, pivots, outranked) = tables.store_eta(
        lines.first_eta(tables.by_vertex(rows), graph.keys),
        [lines.is_first_pivot(), lines.is_outranked_centre()],
    )
    if not outranked:
        return _FirstRound(vertices, pivots, lines.join_eta(eta))
    no_pivots = tables.centres(Counted(lines.outranked_centres(eta), outranked), stars)
    in_doubt = tables.store(no_pivots.filter(eta, among=True).select(LATER, lines.DEGREE))
    doubts = tables.store(lines.rows_in_doubt(stars, tables.for_join(in_doubt)))
    settled = tables.store(
        lines.mark_settled(no_pivots.filter(doubts.rows, among=False), graph.keys)
    )
    sure = lines.join_eta(no_pivots.filter(eta, among=False))
    return _FirstRound(vertices, pivots, sure, in_doubt.count - settled.count, doubts, settled)


def _later_round(
    live: Counted, unsettled: int, keys: VertexKeys, tables: BucketTables, done: Rounds
) -> tuple[Counted, int]:
    """Mark the pivots, and settle their buckets. Returns the next `live`, and its vertices."""
    start = time.perf_counter()
    with tables.next_round():
        centres = tables.store(lines.centres(live.rows, keys))
        pivots = tables.store(lines.mark_pivots(tables.by_vertex(centres.rows, EARLIER)))
        won = tables.store_won(lines.buckets_of(tables.for_join(pivots), centres.rows))
        settled = tables.store(lines.members_of(tables.by_vertex(tables.to_rows(live.rows, won))))
        rest = tables.store_live(lines.still_live(live.rows, tables.for_join(settled)))
    done.add(live.count - centres.count, pivots.count, unsettled - settled.count, start)
    return rest, unsettled - settled.count


def r_pivot(graph: Graph, stars: DataFrame, rounds: int, scratch: Scratch) -> tuple[Labels, Rounds]:
    """Line 3: run r rounds, or fewer if they settle every vertex, and then assign the clusters."""
    keys, tables, done = graph.keys, BucketTables(scratch, graph.keys), Rounds()
    with stage("rounds"):
        start = time.perf_counter()
        with doing("running round 1"):
            first = _first_round(graph, stars, tables)
        if first.vertices:
            done.add(graph.edge_rows, first.pivots, first.unsettled, start)
        if first.doubts is None or first.settled is None:
            return tables.store_labels(first.sure, first.vertices), done
        if not first.unsettled:
            return tables.store_labels(first.sure.union(first.settled.rows), first.vertices), done

        live = tables.store_live(
            lines.still_live(first.doubts.rows, tables.for_join(first.settled))
        )
        unsettled, rounds_left = first.unsettled, rounds - 1
        while unsettled and rounds_left and not remainder.fits_on_driver(live.count, keys):
            with doing(f"running round {rounds - rounds_left + 1}"):
                live, unsettled = _later_round(live, unsettled, keys, tables, done)
            rounds_left -= 1
        non_pivots = stages.non_pivots([], live.rows.select(LATER).toDF(ID).distinct())
        if unsettled and rounds_left:
            rest = remainder.finish(live.rows, keys, unsettled, rounds_left, done)
            non_pivots = stages.non_pivots([rest.members], rest.unsettled)
            unsettled = rest.unsettled_count

    with stage("assign"):
        last = lines.last_centres(live.rows, tables.for_join(Counted(non_pivots, live.count)), keys)
        late_rows = tables.to_rows(first.doubts.rows, tables.with_all_won(last))
        offers = tables.by_vertex(lines.offers(first.settled.rows, late_rows))
        others = lines.assign_doubts(offers, keys, unsettled > 0)
        return tables.store_labels(first.sure.union(others), first.vertices), done
