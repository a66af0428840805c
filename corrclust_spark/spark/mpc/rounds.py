"""r-Pivot's loop over the rounds. `stages.py` has the lines that it calls.

A call to `tables` gives back the rows that it was given, and perhaps counts them. So the algorithm
can be read without knowing how tables are stored or freed.
"""

import time
from dataclasses import dataclass

from pyspark.sql import DataFrame

from corrclust_spark.core.reporter import doing, stage
from corrclust_spark.core.results.figures import Rounds
from corrclust_spark.spark.graph import Graph, Labels
from corrclust_spark.spark.mpc import remainder, stages
from corrclust_spark.spark.ranks import VertexKeys
from corrclust_spark.spark.runtime.round_tables import RoundTables
from corrclust_spark.spark.runtime.scratch import Scratch


@dataclass(frozen=True)
class _Outcome:
    """What a round leaves: its `state`, and its `pending_edges` unless it settled every vertex."""

    state: DataFrame
    vertex_count: int
    outranked_count: int
    unsettled_count: int
    pending: DataFrame | None
    live_count: int


def _run_round(
    live: DataFrame, keys: VertexKeys, tables: RoundTables, first_round: bool
) -> _Outcome:
    """Mark the pivots, settle them and their neighbours, and keep the edges that still matter."""
    outranked, outranked_count = tables.store_outranked(stages.eta(tables.by_later_end(live), keys))
    pivots = stages.mark_pivots(live, outranked, tables.for_join(outranked, outranked_count))
    state = stages.mark_settled(tables.by_vertex(pivots), keys)
    state, vertex_count, unsettled_count = tables.store_state(state)
    pending, live_count = None, 0
    if unsettled_count:
        unsettled = tables.for_join(stages.unsettled(state), unsettled_count)
        pending, live_count = tables.store_pending(
            stages.pending_edges(live, unsettled, first_round)
        )
    return _Outcome(state, vertex_count, outranked_count, unsettled_count, pending, live_count)


def _add_round(done: Rounds, start: float, vertices: int, edges: int, outcome: _Outcome) -> None:
    """Add a round that began with so many unsettled vertices and live edges."""
    if vertices:
        # An unsettled vertex with no live edge is in no table, and is a pivot too.
        pivots = vertices - outcome.outranked_count
        done.add(edges, pivots, outcome.unsettled_count, start)


def r_pivot(
    graph: Graph, rounds: int, scratch: Scratch, with_repeats: bool = False
) -> tuple[Labels, Rounds]:
    """Line 3: run r rounds, or fewer if they settle every vertex, and then assign the clusters."""
    keys, tables, done = graph.keys, RoundTables(scratch, graph.keys, with_repeats), Rounds()
    with stage("rounds"):
        start = time.perf_counter()
        with doing("running round 1"):
            first = last = _run_round(stages.start_unsettled(graph), keys, tables, first_round=True)
        _add_round(done, start, first.vertex_count, graph.edge_rows, first)
        if first.pending is None:
            labels = stages.first_round_clusters(first.state)
            return Labels(labels, first.vertex_count, tables.repeats), done

        members: list[DataFrame] = []
        unsettled, unsettled_count = stages.unsettled(first.state), first.unsettled_count
        for rounds_left in range(rounds - 1, 0, -1):
            if last.pending is None:
                break
            live, live_count = stages.live_edges(last.pending), last.live_count
            if remainder.fits_on_driver(live_count, keys):
                rest = remainder.finish(live, keys, unsettled_count, rounds_left, done)
                members.append(rest.members)
                unsettled, unsettled_count = rest.unsettled, rest.unsettled_count
                break
            start = time.perf_counter()
            with doing(f"running round {rounds - rounds_left + 1}"):
                last = _run_round(live, keys, tables, first_round=False)
            _add_round(done, start, unsettled_count, live_count, last)
            members = tables.add_members(stages.members(last.state))
            unsettled, unsettled_count = stages.unsettled(last.state), last.unsettled_count

    with stage("assign"):
        non_pivots = tables.for_join(stages.non_pivots(members, unsettled), first.unsettled_count)
        edges = stages.from_late_vertices(first.pending, non_pivots)
        late = stages.lowest_late_neighbour(edges, keys, unsettled_count > 0)
        labels = stages.assign_clusters(first.state, tables.late_for_join(late), keys)
        return tables.store_labels(labels), done
