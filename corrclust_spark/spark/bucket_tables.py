"""Stores and joins the tables of a round on buckets, so that no large bucket meets in one task."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import BUCKET, EARLIER, ID, LATER
from corrclust_spark.spark.buckets import is_large, join_apart
from corrclust_spark.spark.graph import Labels
from corrclust_spark.spark.ranks import VertexKeys
from corrclust_spark.spark.round_tables import RoundTables
from corrclust_spark.spark.scratch import Scratch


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


class BucketTables(RoundTables):
    """Each method returns the rows that it is given. What it stores lasts until the round ends."""

    def __init__(self, scratch: Scratch, keys: VertexKeys) -> None:
        super().__init__(scratch, keys, with_repeats=False)
        self._of_round: list[DataFrame] = []
        self._first_doubts: DataFrame | None = None

    def store(
        self, table: DataFrame, conditions: Sequence[Column] = ()
    ) -> tuple[DataFrame, list[int]]:
        """Store a table, and count all its rows, then those that meet each condition."""
        stored, counts = self._scratch.store_and_count_if(table, conditions)
        self._of_round.append(stored)
        return stored, counts

    def store_doubts(self, stars: DataFrame, vertices: int) -> DataFrame:
        """Store the rows in doubt. Round 1's stay, and no later table is larger but for labels."""
        if not self._in_round_one:
            return self.store(stars)[0]
        self._first_doubts, count = self._scratch.store_and_count(stars)
        self._scratch.set_graph_size(max(count, vertices))
        return self._first_doubts

    def to_rows(self, rows: DataFrame, buckets: DataFrame) -> DataFrame:
        """Store a table with a row for some buckets, and join it to the rows of those."""
        stored, (count,) = self.store(buckets)
        rows, shuffles = rows.select(LATER, BUCKET), self._scratch.shuffles
        if shuffles.broadcasts(count, self._keys.wide):
            return rows.join(stored.hint("broadcast"), BUCKET, how="inner")
        by_size = rows.where(~is_large()), rows.where(is_large())
        return join_apart(by_size, stored, count, self._keys, shuffles)

    def centres_for_join(self, centres: DataFrame, count: int, stars: DataFrame) -> Centres:
        """Tell Spark how to join the [id] of some centres of these stars."""
        lookup = self.for_join(centres, count)
        if self._scratch.shuffles.broadcasts(count, self._keys.wide):
            return Centres(lookup)
        of_large = stars.where(is_large() & (F.col(EARLIER) == F.col(LATER)))
        hubs = self.store(of_large.select(F.col(EARLIER).alias(ID)).distinct())[0].hint("broadcast")
        return Centres(
            lookup, hubs, self.store(centres.join(hubs, ID, how="left_semi"))[0].hint("broadcast")
        )

    def store_pending(self, pending: DataFrame) -> tuple[DataFrame, int]:
        stored = super().store_pending(pending)
        self._scratch.drop(*self._of_round)
        self._of_round.clear()
        return stored

    def store_labels(self, labels: DataFrame) -> Labels:
        stored = super().store_labels(labels)
        self._scratch.drop(*self._of_round, self._first_doubts)
        return stored
