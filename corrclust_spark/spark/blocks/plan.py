"""Puts whole clusters into blocks of bounded size, neighbours together as far as they fit.

Each listed pair is charged to one of its clusters, and each tag to its own. A cluster's load is its
charges and its own rows, or its size if that is more. So a block has no more pairs and tags, and no
more vertices, than its load.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame

from corrclust_spark.kernels.hashing import hash_longs
from corrclust_spark.kernels.partition import MAX_AFFINITY, best_gain, partition
from corrclust_spark.kernels.row_sums import merge_rows
from corrclust_spark.kernels.types import Bools, Floats, Longs
from corrclust_spark.spark.blocks.cluster_graph import ClusterGraph
from corrclust_spark.spark.blocks.contraction import CLUSTER_WIDTH, Clusters, Links, ranks_of
from corrclust_spark.spark.blocks.packing import Inbox, Kind, Parcel, columns, shard_of
from corrclust_spark.spark.blocks.shards import only, totals

# Shares add up as whole numbers of this many parts, so that their order does not matter.
_PARTS = 2.0**40

# A planner takes half as many clusters, and links, as a block takes edges; but this many of each
# however small the blocks are.
MIN_PLANNER_ROWS = 1_000_000
# Blocks of this load keep more cores busy than larger ones, and cut few more links that matter.
USUAL_LOAD = 4_000_000
# A link whose move could pay counts as this many times as close.
_PROMISE = 8
# An affinity is a logarithm in these steps. Below it, a nomination has bits that break ties.
_STEPS_PER_DOUBLING, _TIE_BITS = 256, 46


def links_with_ends(inbox: Inbox) -> Iterator[tuple[Links, Clusters, Clusters]]:
    """By right end: stream the links of a quotient, with the clusters at both their ends."""
    clusters = inbox.whole(Kind.CLUSTER, CLUSTER_WIDTH)
    index = pd.Index(clusters[:, 0])
    for rows in inbox.chunks(Kind.LINK):
        links = Links.of(rows[:, : 1 - CLUSTER_WIDTH])
        right = clusters.take(index.get_indexer(links.right), axis=0)
        left = links.left, *rows[:, 1 - CLUSTER_WIDTH :].T
        yield links, Clusters(*left), Clusters(*right.T)


def _best_gain(links: Links, left: Clusters, right: Clusters, penalty: float) -> Floats:
    return best_gain(links.edge_weight, penalty, (left.size, left.hold), (right.size, right.hold))


def _add_up(penalty: float, whole: float, inbox: Inbox) -> Iterator[Parcel]:
    gains = (np.maximum(_best_gain(*each, penalty), 0) for each in links_with_ends(inbox))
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


def _fraction(hashes: Longs) -> Floats:
    """Turn hashes into numbers from 0 to 1."""
    return hashes / 2.0**64 + 0.5


@dataclass(frozen=True)
class _Planning:
    """The steps of a plan. If `selective`, only clusters with a link that could pay get a block.

    A planner holds `capacity` clusters. Each edge of a link gives it the chance `sample` to see it.
    """

    limit: int
    penalty: float
    hash_seed: int | None
    salt: int
    selective: bool
    planners: int
    capacity: int
    sample: float

    def _fits(self, clusters: Clusters) -> Bools:
        return np.maximum(clusters.size, clusters.load) <= self.limit

    def weigh_links(self, inbox: Inbox) -> Iterator[Parcel]:
        """By right end: charge each link to an end, and offer it to both ends and the planner.

        Sends PLAN [cluster, charges, links that could pay], LINK [left, right, affinity], and
        NOMINATION [cluster, neighbour, priority, anchor].
        """
        for each in links_with_ends(inbox):
            yield from self._offer(*each)

    def _offer(self, links: Links, left: Clusters, right: Clusters) -> Iterator[Parcel]:
        one, other = ranks_of(left.key, self.hash_seed), ranks_of(right.key, self.hash_seed)
        drawn = hash_longs(self.salt, one ^ other)
        fits = self._fits(left) & self._fits(right)
        useful = fits & (links.edges > 0) & (left.load + right.load + links.load <= self.limit)
        pays = useful & (_best_gain(links, left, right, self.penalty) >= 0)
        # The end with fewer edges leaving is charged, or a hub would be too heavy to share a block.
        left_is_less = (left.leaving < right.leaving) | (
            (left.leaving == right.leaving) & (one < other)
        )
        less, more = (
            np.where(left_is_less, *ends) for ends in ((left.key, right.key), (right.key, left.key))
        )
        charges = columns(less, links.load * fits, pays * 1), columns(more[pays], 0, 1)
        sums = merge_rows(charges, 3, 1)
        yield Parcel(Kind.PLAN, sums, by=sums[:, 0])

        # Noise makes each pass cut the graph in other places.
        closeness = links.edge_weight / np.sqrt(left.size * 1.0 * right.size)
        closeness *= (1 + _fraction(drawn)) * np.where(pays, _PROMISE, 1)
        mantissa, exponent = np.frexp(closeness)
        affinity = ((exponent + 2 * mantissa) * _STEPS_PER_DOUBLING).astype(
            np.int64
        ) + MAX_AFFINITY // 2
        chance = _fraction(drawn << 32)
        if self.planners == 1:
            offers = columns(less, more, affinity)[useful & (chance < self.sample * links.edges)]
            yield Parcel(Kind.LINK, offers, by=offers[:, 0])
        if self.planners > 1 or self.sample < 1:
            priority = affinity << _TIE_BITS | drawn & ((1 << _TIE_BITS) - 1)
            # A planner could not hold all of a hub's neighbours.
            follows = chance * np.maximum(left.leaving, right.leaving) < self.capacity / 4
            for offers in (
                columns(less, more, priority, np.where(follows, more, less))[useful],
                columns(more, less, priority, more)[useful],
            ):
                best = _best_offers(offers)
                yield Parcel(Kind.NOMINATION, best, by=best[:, 0])

    def choose_clusters(self, inbox: Inbox) -> Iterator[Parcel]:
        """By cluster: send [cluster, load] to a planner, if a search could change the cluster.

        Where a planner cannot have all links, each cluster brings its closest. It goes to the
        planner of its anchor: that neighbour, if it has more edges leaving, or else itself.
        """
        sums = merge_rows(inbox.chunks(Kind.PLAN), 3, 1)
        clusters = Clusters(*inbox.whole(Kind.CLUSTER, CLUSTER_WIDTH).T)
        index = pd.Index(clusters.key)
        charges, paying = np.zeros((2, len(index)), np.int64)
        places = index.get_indexer(sums[:, 0])
        charges[places], paying[places] = sums[:, 1:].T
        is_clique = clusters.inside == clusters.size * (clusters.size - 1) // 2
        chosen = paying > 0 if self.selective else (clusters.leaving > 0) | ~is_clique
        chosen &= self._fits(clusters)

        best = np.zeros((0, 4), np.int64)
        for offers in inbox.chunks(Kind.NOMINATION):
            best = _best_offers(np.concatenate([best, offers]))
        anchors, places = clusters.key.copy(), index.get_indexer(best[:, 0])
        anchors[places] = best[:, 3]
        planner = shard_of(ranks_of(anchors, self.hash_seed) ^ self.salt, self.planners)
        loads = columns(clusters.key, np.maximum(clusters.load + charges, clusters.size))
        yield Parcel(Kind.CLUSTER, loads[chosen], to=planner[chosen])
        links = columns(best[:, 0], best[:, 1], best[:, 2] >> _TIE_BITS)
        yield Parcel(Kind.LINK, links[chosen[places]], to=planner[places][chosen[places]])
        for links in inbox.chunks(Kind.LINK):
            yield Parcel(Kind.LINK, links)

    def fill_blocks(self, inbox: Inbox) -> Iterator[Parcel]:
        """By planner: cut its clusters into blocks, and send PLAN [cluster, block]."""
        clusters = inbox.whole(Kind.CLUSTER, 2)
        keys, loads = clusters[np.argsort(ranks_of(clusters[:, 0], self.hash_seed))].T
        index, known = pd.Index(keys), [np.zeros((0, 3), np.int32)]
        for links in inbox.chunks(Kind.LINK):
            rows = columns(*map(index.get_indexer, links.T[:2]), links[:, 2]).astype(np.int32)
            known.append(rows[(rows[:, 0] >= 0) & (rows[:, 1] >= 0)])
        del index
        first, second, affinities = np.concatenate(known).T
        del known
        blocks = partition(first, second, affinities, loads, self.limit)
        yield Parcel(Kind.PLAN, columns(keys, blocks * self.planners + inbox.address), by=keys)


def _best_offers(offers: Longs) -> Longs:
    """Keep each cluster's nomination of the highest priority."""
    numbers, clusters = pd.factorize(offers[:, 0])
    highest = np.zeros(len(clusters), np.int64)
    np.maximum.at(highest, numbers, offers[:, 2])
    return offers.compress(offers[:, 2] == highest[numbers], axis=0)


def block_load(cluster_graph: ClusterGraph, limit: int) -> int:
    """Choose the load of the blocks: at most `limit`, and less where the clusters are small."""
    return min(limit, max(USUAL_LOAD, 2 * cluster_graph.largest_merge))


def plan_blocks(cluster_graph: ClusterGraph, limit: int, salt: int, selective: bool) -> DataFrame:
    """Give a block to each cluster that a search could change: packed PLAN rows, by cluster."""
    graph, totals = cluster_graph.graph, cluster_graph.totals
    capacity = max(limit // 2, MIN_PLANNER_ROWS)
    planning = _Planning(
        block_load(cluster_graph, limit),
        graph.numbered.objective.penalty,
        graph.numbered.hash_seed,
        salt,
        selective,
        planners=totals.clusters // capacity + 1,
        capacity=capacity,
        sample=1
        if totals.links <= capacity
        else capacity / 2 / max(cluster_graph.cost.cut_edges, 1),
    )
    run, quotient = graph.shards.run, cluster_graph.quotient
    offers = run(planning.weigh_links, only(quotient, Kind.CLUSTER, Kind.LINK))
    chosen = run(planning.choose_clusters, offers, only(quotient, Kind.CLUSTER))
    return run(planning.fill_blocks, chosen, tasks=planning.planners)
