"""Stores, counts and frees the tables of r-Pivot's rounds, so that `mpc/` need not."""

from __future__ import annotations

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import ID, LIVE, PIVOT
from corrclust_spark.spark.ranks import VertexKeys
from corrclust_spark.spark.scratch import Scratch


class RoundTables:
    """Each method returns the rows that it is given, with any counts that storing them yields.

    Round 1's tables stay for the final join. A later round's go once the next round has ended.
    """

    def __init__(self, scratch: Scratch, keys: VertexKeys) -> None:
        self._scratch, self._wide = scratch, keys.wide
        self._outranked: DataFrame | None = None
        self._states: list[DataFrame] = []
        self._pending: list[DataFrame] = []
        self._member_tables: list[DataFrame] = []
        self._late_rounds = 0

    def for_join(self, vertices: DataFrame, count: int) -> DataFrame:
        """Tell Spark how to join a table of at most this many vertices."""
        return self._scratch.hint_join(vertices, count, self._wide)

    def store_outranked(self, eta: DataFrame) -> tuple[DataFrame, int]:
        """Store and count the [id] of η. Only η(v) ≠ v matters, so Spark need not find η(v)."""
        self._outranked, count = self._scratch.store_and_count(eta.select(ID))
        return self._outranked, count

    def store_state(self, state: DataFrame) -> tuple[DataFrame, int, int]:
        """Store a round's state, and count all its vertices and the unsettled ones."""
        stored, counts = self._scratch.store_and_count_if(state, [F.col(PIVOT).isNull()])
        self._scratch.drop(self._outranked)
        self._states.append(stored)
        return stored, counts[0], counts[1]

    def store_pending(self, pending: DataFrame) -> tuple[DataFrame, int]:
        """Store a round's pending edges, and count the live ones."""
        stored, (_, live) = self._scratch.store_and_count_if(pending, [F.col(LIVE)])
        self._pending.append(stored)
        return stored, live

    def add_members(self, members: DataFrame) -> list[DataFrame]:
        """End a round after the first. Returns tables that hold the members of all such rounds.

        The tables merge like the digits of a binary counter, so that a plan has O(log r) leaves.
        """
        self._late_rounds += 1
        carries = (self._late_rounds & -self._late_rounds).bit_length() - 1
        merged = [self._member_tables.pop() for _ in range(carries)]
        for table in merged:
            members = members.union(table)
        self._member_tables.append(self._scratch.store(members.hint("rebalance")))
        self._scratch.drop(*merged)
        if self._late_rounds > 1:
            self._scratch.drop(self._states.pop(1), self._pending.pop(1))
        return list(self._member_tables)

    def store_late(self, late: DataFrame) -> DataFrame:
        """Store each vertex's lowest late neighbour for a join, after which no edge is needed."""
        first_pending, *later_pending = self._pending
        self._scratch.drop(*later_pending)
        stored, count = self._scratch.store_and_count(late)
        self._scratch.drop(first_pending)
        return self.for_join(stored, count)
