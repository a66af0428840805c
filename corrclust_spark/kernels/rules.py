"""The hard rules on arrays: records that stay together, and tags that keep records apart."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from corrclust_spark.kernels.pairs import pack_pairs, sort_distinct, unpack_pairs
from corrclust_spark.kernels.types import Ints, Longs, SignedGraph


@dataclass(frozen=True)
class Rules:
    """Vertex v stays with `groups[v]`, the first of its must-link group.

    Vertex `holders[i]` has the tag `tags[i]`, a number from 0. No two holders of a tag are in one
    group, and none may share a cluster.
    """

    groups: Ints
    holders: Ints
    tags: Ints

    def renumbered(self, number: Ints) -> Rules:
        """Give each vertex v the number `number[v]`."""
        groups = np.empty_like(self.groups)
        groups[number] = number[self.groups]
        return Rules(first_members(groups), number[self.holders], self.tags)

    def obeyed_by(self, labels: Ints) -> Ints:
        """Move each group to its first member's cluster, then out if an earlier one has its tag."""
        labels = first_members(labels[self.groups])
        holders = self.groups[self.holders]
        places = pack_pairs(labels[holders], self.tags)
        order = np.lexsort((holders, places))
        leaves = np.zeros(len(labels), np.bool_)
        leaves[holders[order][np.diff(places[order], prepend=-1) == 0]] = True
        return np.where(leaves[self.groups], self.groups, labels)


def first_members(labels: Ints) -> Ints:
    """Name each cluster after its lowest-numbered member."""
    first = np.full(len(labels), len(labels), np.int32)
    np.minimum.at(first, labels, np.arange(len(labels), dtype=np.int32))
    return first[labels]


def with_tags(graph: SignedGraph, holders: Ints, tags: Ints, bounds: Longs) -> SignedGraph:
    """Give the vertices their tags, but for those that no other in the component has."""
    component = np.repeat(np.arange(len(bounds) - 1, dtype=np.int32), np.diff(bounds))
    _, numbers, counts = np.unique(
        pack_pairs(component[holders], tags), return_inverse=True, return_counts=True
    )
    binds = counts[numbers] > 1
    holders, tags = unpack_pairs(sort_distinct(pack_pairs(holders[binds], numbers[binds])))
    ends = np.cumsum(np.bincount(holders, minlength=len(graph.sizes)))
    return graph._replace(tag_start=np.append(0, ends), tags=tags.copy())
