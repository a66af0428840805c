"""Stores, counts and frees the tables of r-Pivot's rounds, so that `mpc/` need not."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import COPIES, EARLIER, ETA, ID, LATER, LIVE, PIVOT, REPEATED
from corrclust_spark.spark.graph import Labels, union_of, without_loops
from corrclust_spark.spark.ranks import VertexKeys
from corrclust_spark.spark.runtime.scratch import Scratch

# A broadcast has a time limit, so it may include the work on only so many rows.
MAX_UNSTORED_ROWS = 3_000_000


class GrowingTable:
    """Rows that each round adds to, stored as `tables` of `counts` rows.

    Those merge like the digits of a binary counter, so that a plan has O(log r) leaves.
    """

    def __init__(self, scratch: Scratch) -> None:
        self._scratch, self.additions = scratch, 0
        self.tables: list[DataFrame] = []
        self.counts: list[int] = []

    def add(self, rows: DataFrame) -> None:
        """Store some more rows. They go into the last of the `tables`."""
        self.additions += 1
        carries = (self.additions & -self.additions).bit_length() - 1
        merged = [self.tables.pop() for _ in range(carries)]
        del self.counts[len(self.tables) :]
        stored, count = self._scratch.store_and_count(union_of([rows, *merged]).hint("rebalance"))
        self.tables.append(stored)
        self.counts.append(count)
        self._scratch.drop(*merged)


class RoundTables:
    """Each method returns the rows that it is given, with any counts that storing them yields.

    Round 1's tables stay for the final join. A later round's go once the next round has ended.
    """

    def __init__(self, scratch: Scratch, keys: VertexKeys, with_repeats: bool) -> None:
        self._scratch, self._wide = scratch, keys.wide
        self._outranked: DataFrame | None = None
        self._late: DataFrame | None = None
        self._states: list[DataFrame] = []
        self._pending: list[DataFrame] = []
        self._members = GrowingTable(scratch)
        self._vertices = self._first_pending_rows = 0
        self._with_repeats = with_repeats
        self.repeats: DataFrame | None = None

    @property
    def _in_round_one(self) -> bool:
        return not self._states

    def for_join(self, vertices: DataFrame, count: int) -> DataFrame:
        """Tell Spark how to join a table of at most this many vertices."""
        return self._scratch.shuffles.hint_join(vertices, count, self._wide)

    def by_later_end(self, live: DataFrame) -> DataFrame:
        """Shuffle round 1's edges for η. If the cost is wanted, that also finds their repeats.

        A repeated pair then has one more row, with its earlier end in `repeated` and its surplus
        `copies`. Those rows pass through η, and are stored with it.
        """
        if not self._in_round_one:
            return live
        edges = self._scratch.shuffles.in_pieces(without_loops(live), LATER)
        if not self._with_repeats:
            return edges
        count = F.col("count")
        copies = F.when(count > 1, F.array(F.lit(0), count - 1)).otherwise(F.array(F.lit(0)))
        rows = (
            edges.groupBy(EARLIER, LATER)
            .count()
            .select(EARLIER, LATER, F.explode(copies).alias(COPIES))
        )
        return rows.withColumn(REPEATED, F.when(F.col(COPIES) > 0, F.col(EARLIER)))

    def by_vertex(self, pivots: DataFrame) -> DataFrame:
        """Shuffle round 1's pivots and their neighbours for the `state`."""
        return self._scratch.shuffles.in_pieces(pivots, ID) if self._in_round_one else pivots

    def _in_tasks(self, aggregated: DataFrame) -> DataFrame:
        return self._scratch.shuffles.in_tasks(aggregated) if self._in_round_one else aggregated

    def store_outranked(self, eta: DataFrame) -> tuple[DataFrame, int]:
        """Store and count the [id] of η. Only η(v) ≠ v matters, so Spark need not find η(v)."""
        rows = self._in_tasks(eta.drop(ETA))
        if COPIES not in rows.columns:
            self._outranked, count = self._scratch.store_and_count(rows)
            return self._outranked, count
        is_eta = F.col(COPIES) == 0
        stored, (_, count) = self._scratch.store_and_count_if(rows, [is_eta])
        self.repeats = (
            stored.where(~is_eta).select(REPEATED, ID, COPIES).toDF(EARLIER, LATER, COPIES)
        )
        return stored.where(is_eta).select(ID), count

    def store_state(self, state: DataFrame) -> tuple[DataFrame, int, int]:
        """Store a round's state, and count all its vertices and the unsettled ones."""
        stored, counts = self._scratch.store_and_count_if(
            self._in_tasks(state), [F.col(PIVOT).isNull()]
        )
        self._scratch.drop(self._outranked)
        self._states.append(stored)
        self._vertices = self._vertices or counts[0]
        return stored, counts[0], counts[1]

    def store_pending(self, pending: DataFrame) -> tuple[DataFrame, int]:
        """Store a round's pending edges, and count the live ones."""
        stored, (rows, live) = self._scratch.store_and_count_if(pending, [F.col(LIVE)])
        self._pending.append(stored)
        self._first_pending_rows = self._first_pending_rows or rows
        return stored, live

    def add_members(self, members: DataFrame) -> list[DataFrame]:
        """End a round after the first. Returns tables that hold the members of all such rounds."""
        self._members.add(members)
        if self._members.additions > 1:
            self._scratch.drop(self._states.pop(1), self._pending.pop(1))
        return list(self._members.tables)

    def late_for_join(self, late: DataFrame) -> DataFrame:
        """Tell Spark how to join the late neighbours, of which no vertex and no edge has two."""
        self._scratch.drop(*self._pending[1:])
        if self._first_pending_rows <= MAX_UNSTORED_ROWS:
            return self.for_join(late, min(self._first_pending_rows, self._vertices))
        self._late, count = self._scratch.store_and_count(late)
        return self.for_join(self._late, count)

    def store_labels(self, labels: DataFrame) -> Labels:
        """Store the result, and free all that it came from."""
        stored = self._scratch.store(labels)
        self._scratch.drop(*self._states, *self._pending, *self._members.tables, self._late)
        return Labels(stored, self._vertices, self.repeats)
