"""The steps of a round, on pairs and on buckets. `rounds.py` has the loop that calls them.

A call to `tables` gives back the rows that it was given, and perhaps counts them. So the algorithm
can be read without knowing how tables are stored or freed.
"""

from __future__ import annotations

from pyspark.sql import DataFrame

from corrclust_spark.core.names import BUCKET, EARLIER, ID, LATER
from corrclust_spark.spark.bucket_tables import BucketTables
from corrclust_spark.spark.graph import Graph
from corrclust_spark.spark.mpc import bucket_stages, stages
from corrclust_spark.spark.round_tables import RoundTables


class OnPairs:
    """A step's `before` is the pending table that the last round left, or None in round 1."""

    def __init__(self, graph: Graph, tables: RoundTables) -> None:
        self.graph, self.tables = graph, tables

    def _live(self, before: DataFrame | None) -> DataFrame:
        return stages.start_unsettled(self.graph) if before is None else stages.live_edges(before)

    def settle(self, before: DataFrame | None) -> tuple[DataFrame, int]:
        """Lines 4 and 5: find the round's `state`, and count the outranked vertices."""
        live, keys, tables = self._live(before), self.graph.keys, self.tables
        outranked, count = tables.store_outranked(stages.eta(tables.by_later_end(live), keys))
        pivots = stages.mark_pivots(live, outranked, tables.for_join(outranked, count))
        return tables.in_tasks(stages.mark_settled(tables.by_vertex(pivots), keys)), count

    def pending(self, before: DataFrame | None, unsettled: DataFrame) -> DataFrame:
        """Keep what can still matter, given the [id] that the round left unsettled."""
        return stages.pending_edges(self._live(before), unsettled, first_round=before is None)

    def late(
        self, first_pending: DataFrame, non_pivots: DataFrame, any_unsettled: bool
    ) -> DataFrame:
        """Find each vertex's lowest late neighbour, ready for a join."""
        edges = stages.from_late_vertices(first_pending, non_pivots)
        return self.tables.late_for_join(
            stages.lowest_late_neighbour(edges, self.graph.keys, any_unsettled)
        )


class OnBuckets:
    """The same steps, where the live edges are a star for each bucket."""

    def __init__(self, graph: Graph, stars: DataFrame, tables: BucketTables) -> None:
        self.graph, self.tables = graph, tables
        self._first_stars = self._first_doubts = self._doubts = stars

    def settle(self, before: DataFrame | None) -> tuple[DataFrame, int]:
        """Settle each vertex whose η is a pivot, and then those in doubt that have another."""
        keys, tables = self.graph.keys, self.tables
        stars = live = (
            self._first_stars if before is None else before.select(EARLIER, LATER, BUCKET)
        )
        if before is None:
            live = stars.unionByName(stages.start_unsettled(self.graph), allowMissingColumns=True)
        eta, (vertices, outranked, count) = tables.store(
            tables.in_tasks(bucket_stages.eta(tables.by_vertex(live, LATER), keys)),
            [bucket_stages.is_outranked(), bucket_stages.is_outranked_centre()],
        )
        if not count:
            return bucket_stages.as_pivots(eta), outranked
        no_pivots = tables.centres_for_join(bucket_stages.outranked_centres(eta), count, stars)
        sure = bucket_stages.as_pivots(no_pivots.filter(eta, among=False))
        in_doubt, (count,) = tables.store(no_pivots.filter(eta, among=True).select(LATER).toDF(ID))
        rows = bucket_stages.rows_of(stars, tables.for_join(in_doubt, count))
        self._doubts = tables.store_doubts(rows, vertices)
        if before is None:
            self._first_doubts = self._doubts
        pivots = bucket_stages.as_pivots(no_pivots.filter(self._doubts, among=False))
        pivots = pivots.unionByName(in_doubt, allowMissingColumns=True)
        return sure.union(stages.mark_settled(pivots, keys)), outranked

    def pending(self, before: DataFrame | None, unsettled: DataFrame) -> DataFrame:
        """Draw the next round's stars, given the [id] that the round left unsettled."""
        rows = bucket_stages.rows_of(self._doubts, unsettled).select(LATER, BUCKET).distinct()
        rows, _ = self.tables.store(rows)
        centres = bucket_stages.centres(rows, self.graph.keys)
        return bucket_stages.pending_stars(self.tables.to_rows(rows, centres))

    def late(
        self, first_pending: DataFrame, non_pivots: DataFrame, any_unsettled: bool
    ) -> DataFrame:
        """Find the lowest late neighbour of each vertex that round 1 had in doubt."""
        centres = bucket_stages.late_centres(first_pending, non_pivots, self.graph.keys)
        edges = self.tables.to_rows(self._first_doubts, centres)
        return self.tables.store_late(
            stages.lowest_late_neighbour(edges, self.graph.keys, any_unsettled)
        )
