"""Stores and joins the tables of a round on buckets, so that no large bucket meets in one task."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import BUCKET, EARLIER, ID, LATER
from corrclust_spark.spark.buckets import is_large, lookups
from corrclust_spark.spark.graph import Labels
from corrclust_spark.spark.ranks import VertexKeys
from corrclust_spark.spark.runtime.round_tables import GrowingTable
from corrclust_spark.spark.runtime.scratch import Scratch
from corrclust_spark.spark.runtime.shuffles import KEY_PIECE_ROWS


@dataclass(frozen=True)
class Centres:
    """The [id] of some centres, for a join by `earlier`.

    If they are too many to broadcast, `hubs` has the centres of all large buckets, whose rows must
    not be shuffled by them, and `own_hubs` those of the hubs that are among these.
    """

    lookup: DataFrame
    hubs: DataFrame | None = None
    own_hubs: DataFrame | None = None

    def filter(self, rows: DataFrame, among: bool) -> DataFrame:
        """Keep the rows whose earlier end is `among` these centres, or else those whose is not."""
        on, how = F.col(EARLIER) == F.col(ID), "left_semi" if among else "left_anti"
        if self.hubs is None or self.own_hubs is None:
            return rows.join(self.lookup, on, how)
        of_hubs = rows.join(self.hubs, on, "left_semi").join(self.own_hubs, on, how)
        return of_hubs.union(rows.join(self.hubs, on, "left_anti").join(self.lookup, on, how))


@dataclass(frozen=True)
class Counted:
    """A table, and at most how many rows it has. If it was just stored, that is exact."""

    rows: DataFrame
    count: int


class BucketTables:
    """Each method returns the rows that it is given. Round 1's tables stay for the final join."""

    def __init__(self, scratch: Scratch, keys: VertexKeys) -> None:
        self._scratch, self._shuffles, self._keys = scratch, scratch.shuffles, keys
        self._stored: list[DataFrame] = []
        self._graph_rows = int(scratch.shuffles.graph_rows)
        self._live: DataFrame | None = None
        self._won = GrowingTable(scratch)

    def by_vertex(self, rows: DataFrame, end: str = LATER) -> DataFrame:
        """Shuffle rows for an aggregate by a vertex, which has at most one for each of its keys."""
        return self._shuffles.in_pieces(rows, end, rows=KEY_PIECE_ROWS)

    def for_join(self, vertices: Counted) -> DataFrame:
        """Tell Spark how to join a table of vertices."""
        return self._shuffles.hint_join(vertices.rows, vertices.count, self._keys.wide)

    def store(self, table: DataFrame) -> Counted:
        """Store and count a table."""
        stored = Counted(*self._scratch.store_and_count(table, large=True))
        self._stored.append(stored.rows)
        return stored

    def store_eta(
        self, eta: DataFrame, conditions: Sequence[Column]
    ) -> tuple[DataFrame, list[int]]:
        """Store η, and count all its rows, then those that meet each condition."""
        stored, counts = self._scratch.store_and_count_if(self._shuffles.in_tasks(eta), conditions)
        self._stored.append(stored)
        return stored, counts

    def store_live(self, live: DataFrame) -> Counted:
        """Store the next round's rows in place of the last's. No table of that round is larger."""
        stored = Counted(*self._scratch.store_and_count(live, large=True))
        self._scratch.drop(self._live)
        self._scratch.set_graph_size(stored.count)
        self._live = stored.rows
        return stored

    def store_won(self, buckets: DataFrame) -> Counted:
        """Store the buckets of a round's pivots, and keep them for `with_all_won`.

        Some of an earlier round may come back with them. Those have no live row.
        """
        self._won.add(buckets)
        return Counted(self._won.tables[-1], self._won.counts[-1])

    def with_all_won(self, buckets: DataFrame) -> Counted:
        """Store a table of buckets, and add those of every later round's pivots."""
        stored = self.store(buckets)
        rows = stored.rows
        for table in self._won.tables:
            rows = rows.unionByName(table, allowMissingColumns=True)
        return Counted(rows, stored.count + sum(self._won.counts))

    @contextmanager
    def next_round(self) -> Iterator[None]:
        """Free what the block stores, but for the `live` rows and the buckets that it has won."""
        kept = len(self._stored)
        yield
        self._scratch.drop(*self._stored[kept:])
        del self._stored[kept:]

    def to_rows(self, rows: DataFrame, buckets: Counted) -> DataFrame:
        """Join a table with a row for some buckets to the [later, bucket] of those."""
        rows = rows.select(LATER, BUCKET)
        if self._shuffles.broadcasts(buckets.count, self._keys.wide):
            return rows.join(buckets.rows.hint("broadcast"), BUCKET, how="inner")
        small, large = lookups(buckets.rows, buckets.count, self._keys, self._shuffles)
        of_small = rows.where(~is_large()).join(small, BUCKET, how="inner")
        return of_small.union(rows.where(is_large()).join(large, BUCKET, how="inner"))

    def centres(self, some: Counted, stars: DataFrame) -> Centres:
        """Tell Spark how to join the [id] of some centres of these stars."""
        if self._shuffles.broadcasts(some.count, self._keys.wide):
            return Centres(self.for_join(some))
        of_large = stars.where(is_large() & (F.col(EARLIER) == F.col(LATER)))
        hubs = self.store(of_large.select(F.col(EARLIER).alias(ID))).rows.hint("broadcast")
        own = self.store(some.rows.join(hubs, ID, how="left_semi")).rows.hint("broadcast")
        return Centres(self.for_join(some), hubs, own)

    def store_labels(self, labels: DataFrame, vertices: int) -> Labels:
        """Store the result, and free all that it came from."""
        self._scratch.set_graph_size(self._graph_rows)
        stored = self._scratch.store(labels, large=True)
        self._scratch.drop(*self._stored, self._live, *self._won.tables)
        return Labels(stored, vertices)
