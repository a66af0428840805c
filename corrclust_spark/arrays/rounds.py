"""r-Pivot in passes over the pairs, with a few bytes of state for each vertex.

Reading the input finds η_1. Each round then takes a pass to settle the pivots' neighbours, and a
pass to find the next η or, at the end, the lowest unsettled neighbours: 2r+1 passes in all.

With buckets, the pairs of a pass are stars: each bucket's lowest unsettled vertex with its others.
No other vertex of the bucket can be a pivot, or any vertex's lowest unsettled neighbour.
"""

import time
from collections.abc import Iterator

import numpy as np

from corrclust_spark.arrays.graph import Graph
from corrclust_spark.arrays.scratch import EdgeBuffer
from corrclust_spark.core.results.figures import Rounds
from corrclust_spark.kernels.pairs import unpack_pairs
from corrclust_spark.kernels.types import Bools, Ints


def r_pivot(graph: Graph, rounds: int) -> tuple[Ints, Rounds, int]:
    """Cluster the graph by r-Pivot. Returns each vertex's pivot, or itself if it is alone.

    Also returns the rounds, and counts the passes: the reading, and those over pairs on disk.
    """
    done, passes = Rounds(), 1

    def pass_over(buffer: EdgeBuffer, among: Bools | None = None) -> Iterator[tuple[Ints, Ints]]:
        """Yield the pairs, or just those whose earlier end is `among` some vertices."""
        nonlocal passes
        passes += buffer.on_disk
        if among is None:
            return iter(buffer)
        return buffer.scan(lambda rows: unpack_pairs(rows[0].compress(among.take(rows[0] >> 32))))

    def from_unsettled(edges: EdgeBuffer, unsettled: Bools) -> Iterator[tuple[Ints, Ints]]:
        """Yield the edges that can still matter: those whose earlier end is unsettled."""
        if graph.buckets is not None:
            return graph.buckets.stars(graph.place, graph.order, unsettled, pass_over)
        return pass_over(edges, unsettled)

    count = len(graph.place)
    # The place in π of the lowest pivot beside each vertex; `count` if there is none.
    lowest_pivot = np.full(count, count, np.int32)
    unsettled, outranked = np.ones(count, np.bool_), graph.outranked
    pending, live_edges, left = graph.pairs, graph.pairs.rows, count
    start = time.perf_counter()
    for _ in range(rounds if count else 0):
        pivots = unsettled & ~outranked
        for earlier, later in pass_over(pending, pivots):
            np.minimum.at(lowest_pivot, later, graph.place[earlier])
        unsettled = outranked & (lowest_pivot == count)
        left = int(np.count_nonzero(unsettled))
        done.add(live_edges, int(np.count_nonzero(pivots)), left, start)
        start = time.perf_counter()
        if not left or len(done) == rounds:
            break
        waiting, outranked, live_edges = EdgeBuffer(pending.budget), np.zeros(count, np.bool_), 0
        for earlier, later in from_unsettled(pending, unsettled):
            waiting.append(earlier, later)
            live = later[unsettled[later]]
            outranked[live] = True
            live_edges += len(live)
        if pending is not graph.pairs:
            pending.close()
        pending = waiting

    joins = lowest_pivot < count
    for earlier, later in from_unsettled(pending, unsettled) if left else ():
        joins[later[graph.place[earlier] < lowest_pivot[later]]] = False
    labels = np.arange(count, dtype=np.int32)
    labels[joins] = graph.order[lowest_pivot[joins]]
    return labels, done, passes
