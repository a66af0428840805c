"""r-Pivot's loop over the rounds. `steps.py` has a round's steps, and `stages.py` their lines."""

from __future__ import annotations

import time
from dataclasses import dataclass

from pyspark.sql import DataFrame

from corrclust_spark.core.run_log import RunLog
from corrclust_spark.spark.bucket_tables import BucketTables
from corrclust_spark.spark.graph import Graph, Labels
from corrclust_spark.spark.mpc import remainder, stages
from corrclust_spark.spark.mpc.steps import OnBuckets, OnPairs
from corrclust_spark.spark.round_tables import RoundTables
from corrclust_spark.spark.scratch import Scratch


@dataclass(frozen=True)
class _Outcome:
    """What a round leaves: its `state`, and its `pending_edges` unless it settled every vertex."""

    state: DataFrame
    vertex_count: int
    outranked_count: int
    unsettled_count: int
    pending: DataFrame | None
    live_count: int


def _run_round(steps: OnPairs | OnBuckets, before: DataFrame | None) -> _Outcome:
    """Mark the pivots, settle them and their neighbours, and keep the edges that still matter."""
    tables = steps.tables
    state, outranked_count = steps.settle(before)
    state, vertex_count, unsettled_count = tables.store_state(state)
    pending, live_count = None, 0
    if unsettled_count:
        unsettled = tables.for_join(stages.unsettled(state), unsettled_count)
        pending, live_count = tables.store_pending(steps.pending(before, unsettled))
    return _Outcome(state, vertex_count, outranked_count, unsettled_count, pending, live_count)


def _log_round(run_log: RunLog, start: float, vertices: int, edges: int, outcome: _Outcome) -> None:
    """Log a round that began with so many unsettled vertices and live edges."""
    if vertices:
        # An unsettled vertex with no live edge is in no table, and is a pivot too.
        pivots = vertices - outcome.outranked_count
        run_log.round_done(edges, pivots, outcome.unsettled_count, start)


def r_pivot(
    graph: Graph, rounds: int, scratch: Scratch, run_log: RunLog, with_repeats: bool = False
) -> Labels:
    """Line 3: run r rounds, or fewer if they settle every vertex, and then assign the clusters."""
    steps: OnPairs | OnBuckets
    if graph.stars is None:
        steps = OnPairs(graph, RoundTables(scratch, graph.keys, with_repeats))
    else:
        steps = OnBuckets(graph, graph.stars, BucketTables(scratch, graph.keys))
    keys, tables = graph.keys, steps.tables
    with run_log.stage("rounds"):
        start = time.perf_counter()
        with run_log.doing("running round 1"):
            first = last = _run_round(steps, None)
        _log_round(run_log, start, first.vertex_count, graph.edge_rows, first)
        if first.pending is None:
            return Labels(
                stages.first_round_clusters(first.state), first.vertex_count, tables.repeats
            )

        members: list[DataFrame] = []
        unsettled, unsettled_count = stages.unsettled(first.state), first.unsettled_count
        for rounds_left in range(rounds - 1, 0, -1):
            if last.pending is None:
                break
            live, live_count = stages.live_edges(last.pending), last.live_count
            if remainder.fits_on_driver(live_count, keys):
                rest = remainder.finish(live, keys, unsettled_count, rounds_left, run_log)
                members.append(rest.members)
                unsettled, unsettled_count = rest.unsettled, rest.unsettled_count
                break
            start = time.perf_counter()
            with run_log.doing(f"running round {rounds - rounds_left + 1}"):
                last = _run_round(steps, last.pending)
            _log_round(run_log, start, unsettled_count, live_count, last)
            members = tables.add_members(stages.members(last.state))
            unsettled, unsettled_count = stages.unsettled(last.state), last.unsettled_count

    with run_log.stage("assign"):
        non_pivots = tables.for_join(stages.non_pivots(members, unsettled), first.unsettled_count)
        late = steps.late(first.pending, non_pivots, unsettled_count > 0)
        labels = stages.assign_clusters(first.state, late, keys)
        return tables.store_labels(labels)
