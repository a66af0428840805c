"""r-Pivot's loop over the rounds. `stages.py` has the lines that it calls."""

from __future__ import annotations

from corrclust_spark.core.run_log import RunLog
from corrclust_spark.spark.graph import Graph, Labels
from corrclust_spark.spark.mpc import remainder, stages
from corrclust_spark.spark.round_store import RoundStore
from corrclust_spark.spark.scratch import Scratch


def r_pivot(graph: Graph, rounds: int, scratch: Scratch, run_log: RunLog) -> Labels:
    """Cluster the graph by r-Pivot, stopping early once every vertex is settled.

    Read `store.keep_...(table)` and `store.for_join(table)` as just `table`: the rows are the same.
    """
    keys, store = graph.keys, RoundStore(graph, scratch, run_log)
    with run_log.stage("rounds"):
        live = stages.start_unsettled(graph)
        for t in range(1, rounds + 1):
            if t > 1 and remainder.fits_on_driver(store.live_edges, keys):
                rounds_left = rounds - t + 1
                store.add_remainder(remainder.finish(live, store.unsettled, rounds_left, run_log))
                break
            with store.round():
                outranked = store.keep_outranked(stages.eta(live, keys))
                pivots = stages.mark_pivots(live, store.for_join(outranked, store.outranked))
                state = store.keep_state(stages.mark_settled(pivots, outranked, keys))
                if not store.unsettled:
                    break
                unsettled = store.for_join(stages.unsettled(state), store.unsettled)
                pending = store.keep_pending(stages.pending_edges(live, unsettled, t == 1))
                live = stages.live_edges(pending)

    if store.first_pending is None:
        return Labels(stages.first_round_clusters(store.first_state), store.vertices)
    with run_log.stage("assign"):
        late = stages.lowest_late_neighbour(
            store.first_pending, store.late_non_pivots(), keys, any_unsettled=store.unsettled > 0
        )
        labels = stages.assign_clusters(store.first_state, store.keep_late(late), keys)
    return Labels(labels, store.vertices)
