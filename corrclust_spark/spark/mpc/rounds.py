"""Runs the stages for r rounds, and decides what is stored between them."""

from __future__ import annotations

import time
from dataclasses import dataclass

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import CLUSTER_ID, ID, LIVE, MEMBER, PIVOT
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.spark.graph import Graph, Labels
from corrclust_spark.spark.mpc import remainder, stages
from corrclust_spark.spark.ranks import VertexKeys
from corrclust_spark.spark.scratch import Scratch


@dataclass(frozen=True)
class _Outcome:
    """A round's stored `state` and `pending` edges, with their counts."""

    state: DataFrame
    vertices: int
    unsettled: int
    pending: DataFrame | None = None
    live_edges: int = 0


def _round(
    live: DataFrame,
    edges: int,
    entered: int | None,
    keys: VertexKeys,
    scratch: Scratch,
    run_log: RunLog,
) -> _Outcome:
    """One round. `entered` counts the unsettled vertices; those not in `live` are pivots too."""
    start = time.perf_counter()
    # The paper asks of η only whether it is the vertex itself, so Spark prunes its value.
    outranked, not_pivots = scratch.store_and_count(stages.eta(live, keys).select(ID))
    claimed = stages.claims(live, scratch.hint_join(outranked, not_pivots, keys.wide))
    state, (vertices, unsettled) = scratch.store_and_count_if(
        stages.settle(claimed, outranked, keys), [F.col(PIVOT).isNull()]
    )
    scratch.drop(outranked)
    pending, live_edges = None, 0
    if unsettled:
        left = scratch.hint_join(stages.unsettled(state), unsettled, keys.wide)
        waiting = stages.pending(live, left, first_round=entered is None)
        pending, (_, live_edges) = scratch.store_and_count_if(waiting, [F.col(LIVE)])
    if entered or vertices:
        run_log.round_done(edges, (entered or vertices) - not_pivots, unsettled, start)
    return _Outcome(state, vertices, unsettled, pending, live_edges)


def _passed_over(
    first: _Outcome, rounds: int, keys: VertexKeys, scratch: Scratch, run_log: RunLog
) -> DataFrame:
    """Rounds 2 to r. Returns [id, member] for the vertices in them that never became pivots."""
    # Members pile up like the digits of a binary counter, so that a plan has O(log r) leaves.
    piles: list[DataFrame] = []
    last, rest = first, None
    for done in range(1, rounds):
        if last.pending is None:
            break
        live = last.pending.where(LIVE).drop(LIVE)
        if last.live_edges <= remainder.MAX_EDGES and not keys.wide:
            rest = remainder.finish(live, last.unsettled, rounds - done, run_log)
            break
        previous, last = last, _round(live, last.live_edges, last.unsettled, keys, scratch, run_log)
        carried = [piles.pop() for _ in range((done & -done).bit_length() - 1)]
        members = stages.members(last.state)
        for pile in carried:
            members = members.union(pile)
        piles.append(scratch.store(members.hint("rebalance")))
        scratch.drop(*carried, *(() if previous is first else (previous.state, previous.pending)))

    if rest is None:
        rest = stages.unsettled(last.state).withColumn(MEMBER, F.lit(False))
    for pile in piles:
        rest = rest.union(pile.withColumn(MEMBER, F.lit(True)))
    if last is not first:
        scratch.drop(last.pending)
    return rest


def r_pivot(graph: Graph, rounds: int, scratch: Scratch, run_log: RunLog) -> Labels:
    """Cluster the graph by r-Pivot, stopping early once every vertex is settled."""
    keys = graph.keys
    with run_log.stage("rounds"):
        first = _round(graph.pairs, graph.edge_rows, None, keys, scratch, run_log)
        if first.pending is None:
            return Labels(first.state.select(ID, F.col(PIVOT).alias(CLUSTER_ID)), first.vertices)
        passed_over = _passed_over(first, rounds, keys, scratch, run_log)

    with run_log.stage("assign"):
        passed_over = scratch.hint_join(passed_over, first.unsettled, keys.wide)
        any_unsettled = run_log.progress[-1].unsettled > 0
        late, rows = scratch.store_and_count(
            stages.lowest_late(first.pending, passed_over, keys, any_unsettled)
        )
        scratch.drop(first.pending)
        labels = stages.assign(first.state, scratch.hint_join(late, rows, keys.wide), keys)
    return Labels(labels, first.vertices)
