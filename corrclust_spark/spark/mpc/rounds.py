"""Runs the stages for r rounds, and decides what is stored between them."""

from __future__ import annotations

import time
from dataclasses import dataclass

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import CLUSTER_ID, ID, LIVE, MEMBER, PIVOT
from corrclust_spark.core.summary import Journal
from corrclust_spark.spark.graph import Graph
from corrclust_spark.spark.mpc import remainder, stages
from corrclust_spark.spark.ranks import Keys
from corrclust_spark.spark.scratch import Scratch


@dataclass(frozen=True)
class Labels:
    """The keys [id, cluster_id], a row for each of `vertices`; computed from stored tables."""

    frame: DataFrame
    vertices: int


@dataclass(frozen=True)
class _Outcome:
    """A round's stored `state` and `pending` edges, with their counts."""

    state: DataFrame
    vertices: int
    unsettled: int
    pending: DataFrame | None = None
    live_edges: int = 0


def _round(
    live: DataFrame, edges: int, entered: int | None, keys: Keys, scratch: Scratch, journal: Journal
) -> _Outcome:
    """One round. `entered` counts the unsettled vertices; those not in `live` are pivots too."""
    start = time.perf_counter()
    # The paper asks of η only whether it is the vertex itself, so Spark prunes its value.
    outranked, not_pivots = scratch.keep_counted(stages.eta(live, keys).select(ID))
    claimed = stages.claims(live, scratch.lookup(outranked, not_pivots, keys.wide))
    state, (vertices, unsettled) = scratch.keep_tallied(
        stages.settle(claimed, outranked, keys), [F.col(PIVOT).isNull()]
    )
    scratch.drop(outranked)
    pending, live_edges = None, 0
    if unsettled:
        left = scratch.lookup(stages.unsettled(state), unsettled, keys.wide)
        waiting = stages.pending(live, left, first_round=entered is None)
        pending, (_, live_edges) = scratch.keep_tallied(waiting, [F.col(LIVE)])
    if entered or vertices:
        journal.round_done(edges, (entered or vertices) - not_pivots, unsettled, start)
    return _Outcome(state, vertices, unsettled, pending, live_edges)


def _passed_over(
    first: _Outcome, rounds: int, keys: Keys, scratch: Scratch, journal: Journal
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
            rest = remainder.finish(live, last.unsettled, rounds - done, journal)
            break
        previous, last = last, _round(live, last.live_edges, last.unsettled, keys, scratch, journal)
        carried = [piles.pop() for _ in range((done & -done).bit_length() - 1)]
        members = stages.members(last.state)
        for pile in carried:
            members = members.union(pile)
        piles.append(scratch.keep(members.hint("rebalance")))
        scratch.drop(*carried, *(() if previous is first else (previous.state, previous.pending)))

    if rest is None:
        rest = stages.unsettled(last.state).withColumn(MEMBER, F.lit(False))
    for pile in piles:
        rest = rest.union(pile.withColumn(MEMBER, F.lit(True)))
    if last is not first:
        scratch.drop(last.pending)
    return rest


def r_pivot(graph: Graph, rounds: int, scratch: Scratch, journal: Journal) -> Labels:
    """Cluster the graph by r-Pivot, stopping early once every vertex is settled."""
    keys = graph.keys
    with journal.stage("rounds"):
        first = _round(graph.pairs, graph.edge_rows, None, keys, scratch, journal)
        if first.pending is None:
            return Labels(first.state.select(ID, F.col(PIVOT).alias(CLUSTER_ID)), first.vertices)
        passed_over = _passed_over(first, rounds, keys, scratch, journal)

    with journal.stage("assign"):
        passed_over = scratch.lookup(passed_over, first.unsettled, keys.wide)
        any_unsettled = journal.progress[-1].unsettled > 0
        late, rows = scratch.keep_counted(
            stages.lowest_late(first.pending, passed_over, keys, any_unsettled)
        )
        scratch.drop(first.pending)
        labels = stages.assign(first.state, scratch.lookup(late, rows, keys.wide), keys)
    return Labels(labels, first.vertices)
