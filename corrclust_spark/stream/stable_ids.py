"""Carries cluster ids over from an earlier run, on Arrow, by `core/results/stable_ids.py`."""

import numpy as np
import pyarrow as pa

from corrclust_spark.core.results import stable_ids
from corrclust_spark.core.results.summary import IdChanges
from corrclust_spark.core.rows.table import ColumnType
from corrclust_spark.kernels.hashing import hash_longs
from corrclust_spark.kernels.numbering import factorize, sorted_numbers
from corrclust_spark.kernels.pairs import pack_pairs, unpack_pairs
from corrclust_spark.kernels.types import Ints, Longs
from corrclust_spark.stream.read.layouts import TEXT
from corrclust_spark.stream.read.operations import OPERATIONS
from corrclust_spark.stream.read.vertices import Labels


def _greatest_overlap(group: Ints, other: Ints, overlap: Longs) -> Longs:
    """Pick each group's row of greatest overlap; on a tie, that of the least `other`."""
    order = np.lexsort((other, -overlap, group))
    return order[np.flatnonzero(np.diff(group[order], prepend=-1))]


def _candidates(names: pa.Array, attempt: int, cluster_type: ColumnType) -> pa.Array:
    """Derive the names that these clusters try in this attempt."""
    if not attempt:
        return names
    if names.type != TEXT:
        modulus = stable_ids.hash_modulus(cluster_type.most)
        return pa.array(hash_longs(attempt, names.to_numpy()) % modulus)
    return stable_ids.derived_text(OPERATIONS, names, attempt)


def assign_stable_ids(
    clusters: pa.Array, previous: Labels, cluster_type: ColumnType
) -> tuple[pa.Array, IdChanges]:
    """Rename each vertex's cluster after those of `previous`, within the output's id type."""
    (names, new), known = sorted_numbers(clusters), previous.has
    both, overlap = np.unique(pack_pairs(previous.of[known], new[known]), return_counts=True)
    olds, news = unpack_pairs(both)
    offered = _greatest_overlap(olds, news, overlap)
    accepted = offered[_greatest_overlap(news[offered], olds[offered], overlap[offered])]
    changes = IdChanges(
        kept=len(accepted),
        new=len(names) - len(accepted),
        merged=len(offered) - len(accepted),
        split=int((np.bincount(olds) > 1).sum()),
        gone=len(previous.names) - len(offered),
    )

    ids, chosen = previous.names, np.full(len(names), -1, np.int64)
    chosen[news[accepted]] = olds[accepted]
    for attempt in stable_ids.attempts():
        waiting = np.flatnonzero(chosen < 0)
        if not len(waiting):
            break
        wanted = _candidates(names.take(waiting), attempt, cluster_type)
        known_ids = len(ids)
        ids, numbers = factorize([ids, wanted])
        free, first = np.unique(numbers[known_ids:], return_index=True)
        chosen[waiting[first[free >= known_ids]]] = free[free >= known_ids]
    return ids.take(chosen[new]), changes
