"""What a search could gain from the links between clusters, at the very best."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from corrclust_spark.kernels.types import Floats
from corrclust_spark.spark.blocks.cluster_graph import ClusterGraph
from corrclust_spark.spark.blocks.contraction import CLUSTER_WIDTH, Clusters, Links
from corrclust_spark.spark.blocks.packing import Inbox, Kind, Parcel
from corrclust_spark.spark.blocks.shards import only, totals

# Shares add up as whole numbers of this many parts, so that their order does not matter.
_PARTS = 2.0**40


def links_with_ends(inbox: Inbox) -> Iterator[tuple[Links, Clusters, Clusters]]:
    """By right end: stream the links of a quotient, with the clusters at both their ends."""
    clusters = inbox.whole(Kind.CLUSTER, CLUSTER_WIDTH)
    index = pd.Index(clusters[:, 0])
    for rows in inbox.chunks(Kind.LINK):
        links = Links.of(rows[:, : 1 - CLUSTER_WIDTH])
        right = clusters.take(index.get_indexer(links.right), axis=0)
        left = links.left, *rows[:, 1 - CLUSTER_WIDTH :].T
        yield links, Clusters(*left), Clusters(*right.T)


def best_gain(links: Links, left: Clusters, right: Clusters, penalty: float) -> Floats:
    """Bound the gain from a merge, or from a move of the least held member with all the edges."""
    price = float(penalty) * left.size * right.size
    for own, other in ((left, right), (right, left)):
        hold = np.maximum(own.hold - float(penalty) * (own.size - 1), 0)
        price = np.minimum(price, float(penalty) * other.size + hold)
    return links.edge_weight - price


def _add_up(penalty: float, whole: float, inbox: Inbox) -> Iterator[Parcel]:
    gains = (np.maximum(best_gain(*each, penalty), 0) for each in links_with_ends(inbox))
    yield Parcel.total(
        int(min(sum(np.rint(gain / whole * _PARTS).sum() for gain in gains), _PARTS))
    )


def possible_share(cluster_graph: ClusterGraph, objective: float) -> float:
    """Add up `best_gain` over the links, as a share of a positive objective. Exact up to 1."""
    graph = cluster_graph.graph
    penalty, unit = graph.numbered.objective.penalty, graph.numbered.objective.unit
    step = partial(_add_up, penalty, objective * unit)
    found = graph.shards.run(step, only(cluster_graph.quotient, Kind.CLUSTER, Kind.LINK))
    return int(totals(found, 1).sum()) / _PARTS
