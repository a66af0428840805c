"""Finishes a small remainder on the driver, where a round costs microseconds and not five jobs."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import BUCKET, EARLIER, ID, LATER
from corrclust_spark.core.results.figures import Rounds
from corrclust_spark.spark.ranks import VertexKeys

# The most live edges that come to the driver: 20 MB on the wire, about 150 MB in Python. As many
# rows of buckets take half as much again.
MAX_EDGES = 500_000

Edges = list[tuple[str, ...]]
# Gives the next round's edges, from this round's and the vertices that it left unsettled.
Among = Callable[[Edges, set[str]], Edges]


@dataclass(frozen=True)
class Remainder:
    """The [id] of the vertices that the last rounds made members, and of those still unsettled."""

    members: DataFrame
    unsettled: DataFrame
    unsettled_count: int


def fits_on_driver(live_edges: int, keys: VertexKeys) -> bool:
    """Tell whether `finish` may take over."""
    return live_edges <= MAX_EDGES and not keys.wide


def _fetch(live: DataFrame, *columns: Column | str) -> list[tuple[str, ...]]:
    # One string each way: rows would go through pickle, and back through Python on the executors.
    packed = F.concat_ws(" ", F.collect_list(F.concat_ws(" ", *columns)))
    cells = live.agg(packed).collect()[0][0].split()
    return list(zip(*(cells[i :: len(columns)] for i in range(len(columns))), strict=True))


def _pairs(live: DataFrame) -> tuple[Edges, Among]:
    return _fetch(live, EARLIER, LATER), lambda edges, left: [
        edge for edge in edges if edge[0] in left and edge[1] in left
    ]


def _stars(live: DataFrame, keys: VertexKeys) -> tuple[Edges, Among]:
    """Do as `_pairs` for rows of buckets, whose edges are a star from each bucket's lowest."""
    rows = _fetch(live, LATER, BUCKET, keys.order_of(F.col(LATER)))
    rows.sort(key=lambda row: int(row[2]))

    def among(_: Edges, left: set[str]) -> Edges:
        rows[:] = [row for row in rows if row[0] in left]
        centres: dict[str, str] = {}
        stars = ((centres.setdefault(bucket, vertex), vertex) for vertex, bucket, _ in rows)
        return [edge for edge in stars if edge[0] != edge[1]]

    return among([], {row[0] for row in rows}), among


def finish(
    live: DataFrame, keys: VertexKeys, unsettled: int, rounds: int, done: Rounds
) -> Remainder:
    """Run up to `rounds` more rounds on the driver, for `live` edges that `fits_on_driver` allows.

    `unsettled` counts the vertices in play, with or without an edge. At least one round must be
    left. Each is added to those `done`.
    """
    start = time.perf_counter()
    edges, among = _stars(live, keys) if BUCKET in live.columns else _pairs(live)

    members: set[str] = set()
    left: set[str] = set()
    for _ in range(rounds):
        if not unsettled:
            break
        outranked = {later for _, later in edges}
        settled = {later for earlier, later in edges if earlier not in outranked}
        members |= settled
        left = outranked - settled
        done.add(len(edges), unsettled - len(outranked), len(left), start)
        edges = among(edges, left)
        unsettled, start = len(left), time.perf_counter()

    def table(vertices: set[str]) -> DataFrame:
        one_row = live.sparkSession.range(1 if vertices else 0, numPartitions=1)
        # Not a constant, or the optimiser would split it, and carry the array through every rule.
        text = F.when(F.col(ID) == 0, F.lit(" ".join(vertices)))
        listed = one_row.select(F.explode(F.split(text, " ")).alias(ID))
        return listed.select(F.col(ID).cast("long").alias(ID))

    return Remainder(table(members), table(left), unsettled)
