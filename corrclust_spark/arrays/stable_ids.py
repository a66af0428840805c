"""Names the clusters on Arrow, by `core/results/stable_ids.py`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.arrays.labels import Previous
from corrclust_spark.arrays.layouts import TEXT
from corrclust_spark.arrays.ranks import ranks_of
from corrclust_spark.core.results.figures import IdFigures
from corrclust_spark.core.results.stable_ids import Naming, OpaqueIds, Overlaps
from corrclust_spark.kernels.hashing import hash_longs
from corrclust_spark.kernels.numbering import factorize, invert_permutation, sorted_numbers
from corrclust_spark.kernels.pairs import first_of_each, pack_pairs, unpack_pairs
from corrclust_spark.kernels.types import Bools, Ints, Longs


@dataclass(frozen=True)
class Matching:
    """Vertex v is in the cluster `of[v]`, whose own name is among the sorted `names`.

    A row says that `overlap` records go from an `old` cluster to a `new` one; -1 is none. Each old
    cluster has one row among the `offers`, of which the new clusters have `accepted` some.
    """

    names: pa.Array
    of: Ints
    old: Ints
    new: Ints
    overlap: Longs
    offers: Longs
    accepted: Longs

    @classmethod
    def of_clusters(cls, ids: pa.Array, pivots: Ints, previous: Previous) -> Matching:
        """Match the old clusters to the new, in which vertex v is named after `pivots[v]`."""
        is_pivot, labels = pivots == np.arange(len(pivots)), previous.labels
        names, places = sorted_numbers(ids.filter(is_pivot))
        of = places[np.cumsum(is_pivot)[pivots] - 1]
        both, overlap = np.unique(pack_pairs(labels.of, of), return_counts=True)
        left = previous.sizes - np.bincount(labels.of[labels.has], minlength=len(previous.sizes))
        (old, new), shrunk = unpack_pairs(both), np.flatnonzero(left).astype(np.int32)
        old, new = np.append(old, shrunk), np.append(new, np.full_like(shrunk, -1))
        overlap = np.append(overlap, left[shrunk])
        rows = np.flatnonzero(old >= 0)
        offers = rows[first_of_each(old[rows], np.where(new < 0, 0, -overlap)[rows], new[rows])]
        rows = offers[new[offers] >= 0]
        accepted = rows[first_of_each(new[rows], -overlap[rows], old[rows])]
        return cls(names, of, old, new, overlap, offers, accepted)

    def counts(self) -> Overlaps:
        """Sum it up."""
        old, new, overlap = self.old, self.new, self.overlap
        return Overlaps(
            clusters=len(self.names),
            old_clusters=len(self.offers),
            offered=int((new[self.offers] >= 0).sum()),
            accepted=len(self.accepted),
            split=int((np.bincount(old[(old >= 0) & (new >= 0)]) > 1).sum()),
            previous=int(overlap[old >= 0].sum()),
            staying=int(overlap[self.accepted].sum()),
            added=int(overlap[old < 0].sum()),
            removed=int(overlap[new < 0].sum()),
        )


def comparable(*arrays: pa.Array) -> list[pa.Array]:
    """Make all these ids text, if any are."""
    has_text = any(own.type == TEXT for own in arrays)
    return [own.cast(TEXT) if has_text else own for own in arrays]


def is_among(ids: pa.Array, others: pa.Array) -> Bools:
    """Tell for each id whether it is one of the others. Only the shorter list is hashed."""
    ids, others = comparable(ids, others)
    if len(others) > len(ids):
        others = others.filter(pc.is_in(others, value_set=ids))
    return np.array(pc.is_in(ids, value_set=others))


def _derived(naming: Naming, names: pa.Array, waiting: Longs, attempt: int) -> pa.Array:
    own = names.take(waiting)
    if not attempt:
        return own
    if own.type == TEXT:
        return naming.derived_text(own, attempt)
    return pa.array(hash_longs(naming.suffix(attempt), own.to_numpy()) % naming.hash_modulus)


def _numbered(opaque: OpaqueIds, ranks: Longs, waiting: Longs, _: int) -> pa.Array:
    order = np.argsort(hash_longs(opaque.key, ranks[waiting]), kind="stable").astype(np.int32)
    first = opaque.take(len(waiting))
    return pa.array(first + invert_permutation(order).astype(np.int64))


def names_any(naming: Naming, cluster_ids: pa.Array, test: Callable[[pa.Array], Bools]) -> Bools:
    """Tell for each cluster id whether it names, or derives from, a record that passes a test."""
    stems = [naming.stems(cluster_ids)] if cluster_ids.type == TEXT else []
    found: Bools = test(pa.concat_arrays([cluster_ids, *stems]))
    return found[: len(cluster_ids)] | found[len(found) - len(cluster_ids) :]


def choose_ids(
    matching: Matching,
    previous: Previous,
    naming: Naming,
    is_taken: Callable[[pa.Array], Bools] | None = None,
) -> tuple[pa.Array, OpaqueIds | None]:
    """Give each cluster its id, in the order of their own names.

    If `previous` is just a part of the earlier output, `is_taken` tests for the ids of the rest.
    """
    names, olds, opaque = matching.names, previous.labels.names, None
    candidates: Callable[[Longs, int], pa.Array] = partial(_derived, naming, names)
    if naming.is_opaque:
        ranks = ranks_of(names, 0)
        digests = (int(np.bitwise_xor.reduce(own)) for own in (ranks, ranks_of(olds, 0)))
        opaque = naming.opaque_ids(*digests)
        candidates = partial(_numbered, opaque, ranks)

    accepted = matching.accepted[: 0 if naming.renames else None]
    heirs, kept = matching.new[accepted], olds.take(matching.old[accepted])
    owners, given = [heirs.astype(np.int64)], [pa.array([], pa.int64()) if naming.renames else kept]
    taken = [olds, *(previous.redirects or ())[:1]]
    waiting = np.setdiff1d(np.arange(len(names)), heirs, assume_unique=True)
    for attempt in naming.attempts():
        if not len(waiting):
            break
        wanted = candidates(waiting, attempt)
        wins = np.zeros(len(wanted), np.bool_)
        wins[np.unique(factorize([wanted])[1], return_index=True)[1]] = True
        for others in (*taken, *given[1:]):
            wins &= ~is_among(wanted, others)
        if is_taken is not None:
            wins &= ~is_taken(wanted)
        owners.append(waiting[wins])
        given.append(wanted.filter(wins))
        waiting = waiting[~wins]
    return pa.concat_arrays(given).take(np.argsort(np.concatenate(owners))), opaque


def name_clusters(
    matching: Matching, ids: pa.Array, previous: Previous, naming: Naming
) -> tuple[pa.Array, IdFigures]:
    """Do as `choose_ids` for all vertices, which have these ids, and put the figures together."""
    chosen, opaque = choose_ids(matching, previous, naming)

    def namesakes() -> tuple[int, int]:
        heirs = matching.new[matching.accepted]
        kept = chosen.take(heirs)
        kept = kept.filter(pc.not_equal(kept, matching.names.take(heirs)))
        is_tonights, was_earlier = (
            names_any(naming, kept, partial(is_among, others=own))
            for own in (ids, previous.records)
        )
        return int((~is_tonights).sum()), int((~is_tonights & was_earlier).sum())

    return chosen, naming.figures(matching.counts(), opaque, namesakes)
