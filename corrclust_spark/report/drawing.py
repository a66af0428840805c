"""The part of a cluster that the report draws."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from corrclust_spark.core.ranks import Id

CLUSTERS_DRAWN = 6
MEMBERS_DRAWN = 36
NEIGHBOURS_DRAWN = 12


@dataclass(frozen=True)
class Drawing:
    """`stats` is the cluster's row of the table. `edges` has all among the records that are drawn.

    `members` start with the weakest. `neighbours` lie outside, each given with its own cluster.
    """

    stats: dict[str, Any]
    members: list[Id]
    neighbours: dict[Id, Id]
    edges: set[frozenset[Id]]


@dataclass(frozen=True)
class Drawings:
    """The clusters that the report shows."""

    largest: list[Drawing]
    doubtful: list[Drawing]
