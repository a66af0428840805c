"""The clusters that the report shows, and the part of each that it has room for."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from corrclust_spark.core.ranks import Id

CLUSTERS_DRAWN = 6
MEMBERS_DRAWN = 24
NEIGHBOURS_DRAWN = 6


@dataclass(frozen=True)
class Record:
    """A record, with its cluster in each of the first two clusterings, and any true one."""

    id: Id
    clusters: tuple[Id, ...]
    entity: Id | None
    fields: tuple[str, ...]


class ListedPair(NamedTuple):
    """A pair's score, if the pairs have any, and its worth, which is positive if it is similar."""

    score: float | None
    worth: float


@dataclass(frozen=True)
class Drawing:
    """Some `members` of a cluster, and `neighbours` outside it. `stats` are its figures.

    `pairs` has all listed pairs among them. If another clustering divides the cluster, `divided`
    is the position of the clustering that it belongs to.
    """

    stats: dict[str, Any]
    members: list[Record]
    neighbours: list[Record]
    pairs: dict[frozenset[Id], ListedPair]
    divided: int | None = None


@dataclass(frozen=True)
class Drawings:
    """The clusters that the report shows, and the names of their records' fields."""

    largest: list[Drawing]
    doubtful: list[Drawing]
    differing: list[Drawing]
    fields: tuple[str, ...]
