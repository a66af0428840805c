"""The steps that contract each cluster to a vertex, as they run on the arrays of a shard.

A vertex, a cluster and a pair each have a shard, by the hash of their keys. A step holds a row for
each vertex, cluster or distinct pair of its shard, and streams the rest, such as a hub's edges.

    EDGE     [earlier, later], and any weight
    MEMBER   [id, cluster_id]
    GROUP    [id, the vertex that names its must-link group]
    TAG      [id, tag]
    HOLD     [cluster_id, the least weight that a member has to the others]
    CLUSTER  `Clusters`
    LINK     [left, right, edges], and with weights [load, weight, edge_weight]
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd

from corrclust_spark.kernels.hashing import hash_longs
from corrclust_spark.kernels.row_sums import merge_rows
from corrclust_spark.kernels.types import Longs
from corrclust_spark.spark.blocks.packing import Inbox, Kind, Parcel, columns, pair_keys


class Clusters(NamedTuple):
    """The columns of CLUSTER rows, for the clusters that have a pair or a tag.

    `inside` and `leaving` count similar pairs. `load` counts the rows that a block needs for the
    cluster itself: its listed pairs and its tags.
    """

    key: Longs
    size: Longs
    load: Longs
    leaving: Longs
    hold: Longs
    inside: Longs


class Links(NamedTuple):
    """The sums over the pairs between two clusters, or within one.

    `load` counts all listed pairs and `weight` adds them up. The others do so for the similar.
    """

    left: Longs
    right: Longs
    edges: Longs
    load: Longs
    weight: Longs
    edge_weight: Longs

    @classmethod
    def of(cls, rows: Longs) -> Links:
        """Name the columns. With no weights, all sums equal the edges and only one is stored."""
        return cls(*(rows[:, min(place, rows.shape[1] - 1)] for place in range(len(cls._fields))))


CLUSTER_WIDTH = len(Clusters._fields)


def link_width(has_weights: bool) -> int:
    """Count the columns of a LINK row."""
    return len(Links._fields) if has_weights else 3


def ranks_of(keys: Longs, hash_seed: int | None) -> Longs:
    """Rank keys; with no seed, they are ranks. Unlike a key, a rank is the same for 7 and "7"."""
    return keys if hash_seed is None else hash_longs(hash_seed, keys)


def _sums(key: Longs, **sums: Longs | int) -> Longs:
    """Make a row for each of these clusters, which adds to some of its figures."""
    merged = merge_rows([columns(key, *sums.values())], 1 + len(sums), 1)
    found = dict(zip(sums, merged.T[1:], strict=True))
    return columns(merged[:, 0], *(found.get(name, 0) for name in Clusters._fields[1:]))


def _to_clusters(*parts: Longs) -> Parcel:
    rows = merge_rows(parts, CLUSTER_WIDTH, 1)
    return Parcel(Kind.CLUSTER, rows, by=rows[:, 0])


class _Members:
    """Finds the cluster of each vertex of a shard."""

    def __init__(self, inbox: Inbox) -> None:
        self.rows = inbox.whole(Kind.MEMBER, 2)
        self._index, self._clusters = pd.Index(self.rows[:, 0]), np.append(self.rows[:, 1], 0)

    def cluster_of(self, vertices: Longs) -> Longs:
        found = self._index.get_indexer(vertices)
        return np.where(found < 0, vertices, self._clusters[found])


def drop_repeats(has_weights: bool, inbox: Inbox) -> Iterator[Parcel]:
    """By pair: keep its greatest weight, and send it to its earlier end. Counts the pairs."""
    edges = merge_rows(inbox.chunks(Kind.EDGE), 2 + has_weights, 2, greatest=True)
    yield Parcel(Kind.EDGE, edges, by=edges[:, 0])
    yield Parcel.total(len(edges))


def label_earlier(inbox: Inbox) -> Iterator[Parcel]:
    """By vertex: add the earlier end's cluster to each edge, and send it to its later end."""
    members = _Members(inbox)
    for edges in inbox.chunks(Kind.EDGE):
        yield Parcel(Kind.EDGE, columns(*edges.T, members.cluster_of(edges[:, 0])), by=edges[:, 1])


def label_later(penalty: float, inbox: Inbox) -> Iterator[Parcel]:
    """By vertex: address each row to its cluster, which becomes its last column.

    An edge goes to that of its earlier end. Also sends the shard's share of all sums.
    """
    members = _Members(inbox)
    clusters = members.rows[:, 1]
    yield Parcel(Kind.MEMBER, columns(*members.rows.T, clusters), by=clusters)
    yield _to_clusters(_sums(clusters, size=1))
    for kind in (Kind.GROUP, Kind.TAG):
        for rows in inbox.chunks(kind):
            clusters = members.cluster_of(rows[:, 0])
            yield Parcel(kind, columns(*rows.T, clusters), by=clusters)
            if kind == Kind.TAG:
                yield _to_clusters(_sums(clusters, load=1))
    for edges in inbox.chunks(Kind.EDGE):
        one, other = edges[:, -1], members.cluster_of(edges[:, 1])
        yield Parcel(Kind.EDGE, edges, by=one)
        sums: tuple[Longs | int, ...] = (1,)
        if edges.shape[1] > 3:
            weight = edges[:, 2]
            sums = (weight > penalty).astype(np.int64), 1, weight, weight * (weight > penalty)
        links = columns(np.minimum(one, other), np.maximum(one, other), *sums)
        links = merge_rows([links], links.shape[1], 2)
        yield Parcel(Kind.LINK, links, by=pair_keys(links))


def sum_links(has_weights: bool, inbox: Inbox) -> Iterator[Parcel]:
    """By pair of clusters: add up the link, send it to its left end, and tell both ends.

    Counts the links, the lost weight, and the load of the heaviest link.
    """
    rows = merge_rows(inbox.chunks(Kind.LINK), link_width(has_weights), 2)
    is_loop = rows[:, 0] == rows[:, 1]
    own, rows = Links.of(rows[is_loop]), rows[~is_loop]
    links = Links.of(rows)
    yield Parcel(Kind.LINK, rows, by=links.left)
    yield _to_clusters(
        _sums(own.left, load=own.load, inside=own.edges),
        _sums(links.left, leaving=links.edges),
        _sums(links.right, leaving=links.edges),
    )
    lost_weight = (own.edge_weight - own.weight).sum() + links.edge_weight.sum()
    counts = np.array([[len(rows), lost_weight, links.load.max(initial=0)]])
    yield Parcel(Kind.TOTAL, counts, to=inbox.address)


class Totals(NamedTuple):
    """What a shard tells the driver. The last two are maxima, and the others add up."""

    clusters: int
    links: int
    pairs: int
    inside: int
    leaving: int
    lost_weight: int
    largest: int
    heaviest_link: int


def sum_clusters(inbox: Inbox) -> Iterator[Parcel]:
    """By cluster: add up its figures. Each link takes them from its left end to its right."""
    holds = (_sums(rows[:, 0], hold=rows[:, 1]) for rows in inbox.chunks(Kind.HOLD))
    rows = merge_rows(chain(inbox.chunks(Kind.CLUSTER), holds), CLUSTER_WIDTH, 1)
    clusters = Clusters(*rows.T)
    clusters.size[:] += 1  # The vertex that names a cluster has no row as a member.
    yield Parcel(Kind.CLUSTER, rows, to=inbox.address)
    index = pd.Index(clusters.key)
    for links in inbox.chunks(Kind.LINK):
        left = rows.take(index.get_indexer(links[:, 0]), axis=0)
        yield Parcel(Kind.LINK, np.hstack([links, left[:, 1:]]), by=links[:, 1])
    link_count, lost_weight, heaviest = inbox.whole(Kind.TOTAL, 3).sum(axis=0)
    yield Parcel.total(
        len(rows),
        link_count,
        (clusters.size * (clusters.size - 1) // 2).sum(),
        clusters.inside.sum(),
        clusters.leaving.sum(),
        lost_weight,
        np.maximum(clusters.size, clusters.load).max(initial=0),
        heaviest,
    )
