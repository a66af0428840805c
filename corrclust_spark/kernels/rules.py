"""The hard rules on arrays, as groups and tags. `core/objective/rules.py` describes them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.core.names import VALUE
from corrclust_spark.core.objective.contradictions import MAX_FETCHED, Contradictions
from corrclust_spark.core.objective.rules import MAX_VALUES, warn_of_values
from corrclust_spark.core.options.clustering import RefineOptions
from corrclust_spark.core.options.tables import CANNOT_LINK, MUST_LINK
from corrclust_spark.kernels.numbering import factorize
from corrclust_spark.kernels.pairs import as_lists, pack_pairs, pack_unordered, unpack_pairs
from corrclust_spark.kernels.types import Bools, Ints, Longs, SignedGraph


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

    def keep_apart(self, first: Ints, second: Ints) -> Bools:
        """Tell for each pair whether its own two records have a tag in common."""
        foes, (holders, tags) = split_tags(self.holders, self.tags)
        tag = np.arange(-len(self.groups), 0)
        tag[holders] = tags
        are_foes = np.isin(pack_unordered(first, second), pack_unordered(*foes))
        apart: Bools = are_foes | (tag[first] == tag[second])
        return apart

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


def split_tags(holders: Ints, tags: Ints | Longs) -> tuple[tuple[Ints, Ints], tuple[Ints, Ints]]:
    """Turn each tag of just two holders into a pair of foes, and drop each tag of one.

    Returns those pairs, and the holders of the other tags beside new numbers for them. A record may
    have any number of cannot-links, but only one value, so it is left with one tag at most.
    """
    order = np.argsort(tags)
    holders, tags = holders[order], tags[order]
    firsts = np.flatnonzero(np.diff(tags, prepend=-1))
    counts = np.diff(firsts, append=len(tags))
    twos, is_shared = firsts[counts == 2], counts > 2
    numbers = np.repeat(np.arange(is_shared.sum(), dtype=np.int32), counts[is_shared])
    return (holders[twos], holders[twos + 1]), (holders[np.repeat(is_shared, counts)], numbers)


def with_tags(graph: SignedGraph, holders: Ints, tags: Ints, bounds: Longs) -> SignedGraph:
    """Give the vertices their tags and foes, as far as they bind within a component."""
    component = np.repeat(np.arange(len(bounds) - 1, dtype=np.int32), np.diff(bounds))
    (one, other), shared = split_tags(holders, pack_pairs(component[holders], tags))
    foes = as_lists(np.append(one, other), np.append(other, one), len(component))
    return SignedGraph(*graph[:4], *as_lists(*shared, len(component)), *foes)


def binds(values: pa.Array, objective: RefineOptions) -> pa.Array:
    """Tell for each value whether --one-per binds it."""
    named = objective.duplicate_free
    return pc.is_in(values, pa.array(named, values.type)) if named else pc.not_equal(values, "")


def bound_values(own: pa.Array, objective: RefineOptions) -> pa.Array:
    """Keep each vertex's value where --one-per binds it, else null. Warn of doubtful values."""
    named, distinct = objective.duplicate_free or (), own.unique()
    ordered = pa.table({"binds": binds(distinct, objective), VALUE: distinct}).sort_by(
        [("binds", "descending"), (VALUE, "ascending")]
    )
    warn_of_values(objective, ordered[VALUE][: MAX_VALUES + len(named)].to_pylist())
    return pc.if_else(binds(own, objective), own, None)


def numbered_values(own: pa.Array) -> tuple[Ints, Ints, pa.Array]:
    """List the vertices that `bound_values` binds, the number of each one's value, and those."""
    values, numbers = factorize([own.drop_null()])
    return np.flatnonzero(own.is_valid()).astype(np.int32), numbers, values


def components(first: Ints, second: Ints, vertices: int) -> Ints:
    """Name each vertex's connected component after its first member."""
    # These import Numba, which to count broken rules does not need.
    from corrclust_spark.kernels.adjacency import signed_graph
    from corrclust_spark.kernels.search.crossover import connected_parts

    linked = signed_graph(first, second, None, vertices)
    return connected_parts(linked, np.zeros(vertices, np.int32), 0.0)


def groups_and_tags(
    vertices: int, tables: Mapping[str, tuple[Ints, Ints]], found: pa.Array | None
) -> tuple[Rules, pa.Array]:
    """Make rules that may still contradict each other. Also returns the value of the first tags."""
    none = np.zeros(0, np.int32)
    together, apart = (tables.get(name, (none, none)) for name in (MUST_LINK, CANNOT_LINK))
    groups = components(*together, vertices)
    bound, numbers, values = numbered_values(pa.nulls(0, pa.string()) if found is None else found)
    own_tags = len(values) + np.arange(len(apart[0]), dtype=np.int32)
    holders, tags = np.concatenate([*apart, bound]), np.concatenate([own_tags, own_tags, numbers])
    return Rules(groups, holders, tags), values


def shared_tags(rules: Rules, groups: Ints) -> set[tuple[int, ...]]:
    """List the distinct sets of two or more of these groups that hold one tag."""
    holders = rules.groups[rules.holders]
    tags, holders = unpack_pairs(
        np.unique(pack_pairs(rules.tags, holders)[np.isin(holders, groups)])
    )
    is_shared = np.bincount(tags)[tags] > 1
    starts = np.flatnonzero(np.diff(tags[is_shared])) + 1
    return {tuple(own.tolist()) for own in np.split(holders[is_shared], starts) if len(own)}


def contradictions_in(
    ids: pa.Array, rules: Rules, values: pa.Array, tables: Mapping[str, tuple[Ints, Ints]]
) -> Contradictions:
    """Find the holders of a tag that share a group, in what `groups_and_tags` made of `tables`."""
    places = pack_pairs(rules.groups[rules.holders], rules.tags)
    order = np.argsort(places)
    repeats = np.flatnonzero(np.diff(places[order]) == 0)
    rows = order[np.union1d(repeats, repeats + 1)][: MAX_FETCHED + 1]
    holders, tags = rules.holders[rows], rules.tags[rows]
    shared = values.take(pa.array(tags, mask=tags >= len(values)))
    together = tables.get(MUST_LINK, (holders[:0], holders[:0]))
    inside = np.flatnonzero(np.isin(rules.groups[together[0]], rules.groups[holders]))
    ends = (ids.take(end[inside[: MAX_FETCHED + 1]]).to_pylist() for end in together)
    found = places[rows].tolist(), ids.take(holders).to_pylist(), shared.to_pylist()
    return Contradictions(list(zip(*found, strict=True)), list(zip(*ends, strict=True)))


def gather_rules(
    ids: pa.Array, tables: Mapping[str, tuple[Ints, Ints]], found: pa.Array | None
) -> Rules | None:
    """Make rules of tables of links and of any `bound_values`, and refuse contradictions."""
    if found is None and not tables:
        return None
    rules, values = groups_and_tags(len(ids), tables, found)
    contradictions_in(ids, rules, values, tables).refuse()
    return rules
