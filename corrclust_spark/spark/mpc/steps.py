"""The steps of a round, on pairs and on buckets. `rounds.py` has the loop that calls them.

A call to `tables` gives back the rows that it was given, and perhaps counts them. So the algorithm
can be read without knowing how tables are stored or freed.
"""

from __future__ import annotations

from dataclasses import dataclass

from pyspark.sql import DataFrame

from corrclust_spark.core.names import EARLIER, LATER
from corrclust_spark.spark.graph import Graph
from corrclust_spark.spark.mpc import bucket_stages, stages
from corrclust_spark.spark.round_tables import RoundTables


@dataclass(frozen=True)
class OnPairs:
    """Each step takes the `pending` table that the last round left, or None in round 1."""

    graph: Graph
    tables: RoundTables

    def live(self, pending: DataFrame | None) -> DataFrame:
        """List the round's live edges."""
        return stages.start_unsettled(self.graph) if pending is None else stages.live_edges(pending)

    def outranked(self, live: DataFrame) -> tuple[DataFrame, DataFrame, int]:
        """Find the [id] with η(v) ≠ v. Returns them, the same for a join, and their number."""
        eta = stages.eta(self.tables.by_later_end(live.select(EARLIER, LATER)), self.graph.keys)
        outranked, count = self.tables.store_outranked(eta)
        return outranked, self.tables.for_join(outranked, count), count

    def pivots(self, pending: DataFrame | None) -> tuple[DataFrame, int]:
        """Mark the pivots, and count the outranked vertices."""
        live = self.live(pending)
        outranked, lookup, count = self.outranked(live)
        return stages.mark_pivots(live, outranked, lookup), count

    def pending(self, pending: DataFrame | None, unsettled: DataFrame) -> DataFrame:
        """Keep what can still matter, given the unsettled [id]."""
        return stages.pending_edges(self.live(pending), unsettled, first_round=pending is None)

    def late(
        self, first_pending: DataFrame, non_pivots: DataFrame, any_unsettled: bool
    ) -> DataFrame:
        """Find each vertex's lowest late neighbour, ready for a join."""
        edges = stages.from_late_vertices(first_pending, non_pivots)
        return self.tables.late_for_join(
            stages.lowest_late_neighbour(edges, self.graph.keys, any_unsettled)
        )


class OnBuckets(OnPairs):
    """The same steps, where the live edges are a star for each bucket."""

    def live(self, pending: DataFrame | None) -> DataFrame:
        stars = self.graph.stars if pending is None else pending
        assert stars is not None
        return stars

    def pivots(self, pending: DataFrame | None) -> tuple[DataFrame, int]:
        stars = self.live(pending)
        outranked, lookup, count = self.outranked(stars)
        own = self.tables.to_rows(stars, bucket_stages.buckets_of_pivots(stars, lookup))
        if pending is None:  # A vertex in no bucket has only its loop.
            own = own.select(EARLIER, LATER).union(stages.from_pivots(self.graph.pairs, lookup))
        return bucket_stages.mark_pivots(own, outranked), count

    def pending(self, pending: DataFrame | None, unsettled: DataFrame) -> DataFrame:
        rows = self.tables.store_rows(bucket_stages.unsettled_rows(self.live(pending), unsettled))
        centres = bucket_stages.centres(rows, self.graph.keys)
        return bucket_stages.pending_stars(self.tables.to_rows(rows, centres))

    def late(
        self, first_pending: DataFrame, non_pivots: DataFrame, any_unsettled: bool
    ) -> DataFrame:
        centres = bucket_stages.late_centres(first_pending, non_pivots, self.graph.keys)
        edges = self.tables.to_rows(bucket_stages.rows_of(self.live(None)), centres)
        late = stages.lowest_late_neighbour(edges, self.graph.keys, any_unsettled)
        return self.tables.store_late(late)
