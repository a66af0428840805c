"""Picks the clusters and the records that the report shows: at most 18, of at most 30 each."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any

from corrclust_spark.core.names import (
    CLUSTER_ID,
    DOUBT,
    FIELDS,
    ID,
    INSIDE,
    OTHER,
    OTHER_CLUSTER,
    OVERLAP,
    SIZE,
    SPLIT,
    WEIGHT,
)
from corrclust_spark.core.ranks import Id
from corrclust_spark.judge.tables import WEAKEST_FIRST, JudgedTables, Row, Rows, among, both
from corrclust_spark.report.drawing import (
    CLUSTERS_DRAWN,
    MEMBERS_DRAWN,
    NEIGHBOURS_DRAWN,
    Drawing,
    Drawings,
    ListedPair,
    Record,
)

# How many of the weakest members a large cluster shows, and of its parts a divided one.
_WEAK, _PARTS = 4, 6


@dataclass
class _Pick:
    """A cluster's figures, and the ids of the records that are shown with it."""

    stats: Row
    members: list[Id]
    neighbours: list[Id] = field(default_factory=list)
    divided: int | None = None


def _of(rows: Sequence[Row], cluster: Row, column: str = ID) -> list[Id]:
    return [row[column] for row in rows if row[CLUSTER_ID] == cluster[CLUSTER_ID]]


def _with_members(tables: JudgedTables, clusters: Sequence[Row]) -> list[_Pick]:
    """Pick the weakest members, what holds them, the best connected, and the closest outside."""
    if not clusters:
        return []
    chosen, members = among(CLUSTER_ID, [row[CLUSTER_ID] for row in clusters]), tables.members(0)
    weak = members.first(_WEAK, WEAKEST_FIRST, chosen, per=CLUSTER_ID)
    strong = members.first(MEMBERS_DRAWN, (f"-{INSIDE}", ID), chosen, per=CLUSTER_ID)
    order = (*tables.reading.strongest_first, OTHER, ID)
    holding = tables.pairs(0, [row[ID] for row in weak]).first(
        1, order, lambda col: col(CLUSTER_ID) == col(OTHER_CLUSTER), per=ID
    )
    picks = []
    for cluster in clusters:
        ids = [*_of(weak, cluster), *_of(holding, cluster, OTHER), *_of(strong, cluster)]
        picks.append(_Pick(cluster, list(dict.fromkeys(ids))[:MEMBERS_DRAWN]))
    penalty = int(tables.reading.objective.penalty)
    leaving = tables.pairs(0, [each for pick in picks for each in pick.members]).first(
        MEMBERS_DRAWN * NEIGHBOURS_DRAWN,
        order,
        lambda col: (col(CLUSTER_ID) != col(OTHER_CLUSTER)) & (col(WEIGHT) > penalty),
        per=CLUSTER_ID,
    )
    for pick in picks:
        pick.neighbours = list(dict.fromkeys(_of(leaving, pick.stats, OTHER)))[:NEIGHBOURS_DRAWN]
    return picks


def _divided(tables: JudgedTables) -> list[_Pick]:
    """Pick the clusters of which the other clustering splits most pairs, and their main parts."""
    picks = [
        _Pick(cluster, [], divided=which)
        for which in (0, 1)
        for cluster in tables.splits(which).first(
            CLUSTERS_DRAWN, (f"-{SPLIT}", CLUSTER_ID), lambda col: col(SPLIT) > 0
        )
    ]
    picks = sorted(picks, key=lambda pick: -pick.stats[SPLIT])[:CLUSTERS_DRAWN]
    for pick in picks:
        which, own = pick.divided or 0, among(CLUSTER_ID, [pick.stats[CLUSTER_ID]])
        largest = tables.overlaps(which).first(_PARTS, (f"-{OVERLAP}", OTHER_CLUSTER), own)
        parts = [row[OTHER_CLUSTER] for row in largest]
        in_parts = both(own, among(OTHER_CLUSTER, parts))
        rows = tables.both_clusters(which).first(MEMBERS_DRAWN, (ID,), in_parts, per=OTHER_CLUSTER)
        groups = ([row[ID] for row in rows if row[OTHER_CLUSTER] == part] for part in parts)
        in_turn = [each for turn in zip_longest(*groups) for each in turn if each is not None]
        pick.members = in_turn[:MEMBERS_DRAWN]
    return picks


def _by_id(table: Rows | None, ids: Sequence[Id], column: str) -> dict[Id, Any]:
    rows = [] if table is None else table.first(1, (), among(ID, ids), per=ID)
    return {row[ID]: row[column] for row in rows}


def sample_clusters(tables: JudgedTables, clusterings: int) -> Drawings:
    """Pick from the first clustering, and where the first two differ."""
    clusters, reading = tables.clusters(0), tables.reading
    largest = clusters.first(CLUSTERS_DRAWN, (f"-{SIZE}", CLUSTER_ID), lambda col: col(SIZE) > 1)
    by_doubt = f"-{DOUBT}", f"-{SIZE}", CLUSTER_ID
    doubtful = clusters.first(CLUSTERS_DRAWN, by_doubt, lambda c: (c(DOUBT) > 0) & (c(SIZE) > 2))
    # Two records beside a hub always look doubtful, and teach little.
    if room := CLUSTERS_DRAWN - len(doubtful):
        doubtful += clusters.first(room, by_doubt, lambda col: (col(DOUBT) > 0) & (col(SIZE) == 2))
    picks = _with_members(tables, largest + doubtful)
    divided = _divided(tables) if clusterings > 1 else []
    ids = list({each for pick in picks + divided for each in pick.members + pick.neighbours})
    if not ids:
        return Drawings([], [], [], reading.fields)

    labels = [_by_id(tables.members(i), ids, CLUSTER_ID) for i in range(min(clusterings, 2))]
    truth, fields = _by_id(tables.truth(), ids, CLUSTER_ID), _by_id(tables.fields(), ids, FIELDS)
    listed = tables.pairs(0, ids).first(
        len(ids) ** 2, where=lambda col: col(OTHER).isin(ids) & (col(ID) < col(OTHER))
    )
    pairs = {
        frozenset((row[ID], row[OTHER])): ListedPair(reading.score(row), reading.worth(row))
        for row in listed
    }

    def record(own: Id) -> Record:
        texts = tuple(fields.get(own) or [""] * len(reading.fields))
        return Record(own, tuple(each[own] for each in labels), truth.get(own), texts)

    def drawing(pick: _Pick) -> Drawing:
        shown = {*pick.members, *pick.neighbours}
        own = {pair: found for pair, found in pairs.items() if pair <= shown}
        members, neighbours = (list(map(record, each)) for each in (pick.members, pick.neighbours))
        return Drawing(pick.stats, members, neighbours, own, pick.divided)

    drawn = list(map(drawing, picks))
    return Drawings(
        drawn[: len(largest)], drawn[len(largest) :], list(map(drawing, divided)), reading.fields
    )
