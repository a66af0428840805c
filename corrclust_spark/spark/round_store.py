"""Stores, counts and frees the tables of r-Pivot's rounds, so that `mpc/` need not."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import ID, LIVE, MEMBER, PIVOT
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.spark.graph import Graph
from corrclust_spark.spark.mpc import stages
from corrclust_spark.spark.mpc.remainder import Remainder
from corrclust_spark.spark.scratch import Scratch


class RoundStore:
    """Holds what the next round and the final join need, and frees the rest.

    Attributes:
        vertices: The number of all vertices, which round 1 finds.
        outranked, unsettled, live_edges: The counts of the latest round.
        first_state, first_pending: Round 1's tables. Nothing is pending if it settled every vertex.
    """

    first_state: DataFrame
    _state: DataFrame

    def __init__(self, graph: Graph, scratch: Scratch, run_log: RunLog) -> None:
        self._scratch, self._run_log, self._wide = scratch, run_log, graph.keys.wide
        self.vertices, self.unsettled, self.live_edges = 0, 0, graph.edge_rows
        self.outranked = 0
        self.first_pending: DataFrame | None = None
        self._rounds_done = 0
        self._late_vertices = 0
        self._outranked: DataFrame | None = None
        self._pending: DataFrame | None = None
        self._member_tables: list[DataFrame] = []
        self._remainder: Remainder | None = None

    @contextmanager
    def round(self) -> Iterator[None]:
        """Log the round that runs in this block, then free the tables that it has replaced."""
        start, entered, edges = time.perf_counter(), self.unsettled, self.live_edges
        replaced = (self._state, self._pending) if self._rounds_done > 1 else ()
        self._pending, self.live_edges = None, 0
        yield
        if not self._rounds_done:
            self.first_state, self.first_pending = self._state, self._pending
            entered, self._late_vertices = self.vertices, self.unsettled
        if entered:
            # An unsettled vertex with no live edge is in no table, and is a pivot too.
            self._run_log.round_done(edges, entered - self.outranked, self.unsettled, start)
        if self._rounds_done:
            self._collect_members()
        self._scratch.drop(*replaced)
        self._rounds_done += 1

    def keep_outranked(self, eta: DataFrame) -> DataFrame:
        """Store the [id] of η. Only whether η(v) = v matters, so Spark need not find its value."""
        self._outranked, self.outranked = self._scratch.store_and_count(eta.select(ID))
        return self._outranked

    def keep_state(self, state: DataFrame) -> DataFrame:
        """Store a round's state, and count the vertices that it leaves unsettled."""
        self._state, (rows, self.unsettled) = self._scratch.store_and_count_if(
            state, [F.col(PIVOT).isNull()]
        )
        self._scratch.drop(self._outranked)
        if not self._rounds_done:
            self.vertices = rows
        return self._state

    def for_join(self, vertices: DataFrame, rows: int) -> DataFrame:
        """Tell Spark how to join a table of at most this many vertices."""
        return self._scratch.hint_join(vertices, rows, self._wide)

    def keep_pending(self, pending: DataFrame) -> DataFrame:
        """Store a round's pending edges, and count the live ones."""
        self._pending, (_, self.live_edges) = self._scratch.store_and_count_if(
            pending, [F.col(LIVE)]
        )
        return self._pending

    def add_remainder(self, remainder: Remainder) -> None:
        """Take the outcome of the last rounds, which ran on the driver."""
        self._remainder, self.unsettled = remainder, remainder.unsettled

    def late_non_pivots(self) -> DataFrame:
        """List [id, member] for the vertices that outlasted round 1 and never became pivots."""
        if self._remainder is None:
            rows = stages.unsettled(self._state).withColumn(MEMBER, F.lit(False))
        else:
            rows = self._remainder.non_pivots
        for table in self._member_tables:
            rows = rows.union(table.withColumn(MEMBER, F.lit(True)))
        if self._pending is not self.first_pending:
            self._scratch.drop(self._pending)
        return self.for_join(rows, self._late_vertices)

    def keep_late(self, late: DataFrame) -> DataFrame:
        """Store each vertex's lowest late neighbour, after which no edge is needed."""
        stored, rows = self._scratch.store_and_count(late)
        self._scratch.drop(self.first_pending)
        return self.for_join(stored, rows)

    def _collect_members(self) -> None:
        """Add a late round's members to those of the rounds before it.

        The tables merge like the digits of a binary counter, so that a plan has O(log r) leaves.
        """
        carries = (self._rounds_done & -self._rounds_done).bit_length() - 1
        merged = [self._member_tables.pop() for _ in range(carries)]
        members = stages.members(self._state)
        for table in merged:
            members = members.union(table)
        self._member_tables.append(self._scratch.store(members.hint("rebalance")))
        self._scratch.drop(*merged)
