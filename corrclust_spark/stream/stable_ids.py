"""Carries cluster ids over from an earlier run, on Arrow. `core/results/stable_ids.py` has the rules."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.core.names import CLUSTER_ID, ID
from corrclust_spark.core.results import stable_ids
from corrclust_spark.core.results.summary import IdChanges
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.kernels.hashing import hash_longs
from corrclust_spark.kernels.numbering import factorize, invert_permutation
from corrclust_spark.kernels.pairs import pack_pairs, unpack_pairs
from corrclust_spark.kernels.types import Ints, Longs
from corrclust_spark.stream.graph import Graph
from corrclust_spark.stream.read.id_type import integer_range
from corrclust_spark.stream.read.layouts import TEXT


@dataclass(frozen=True)
class PreviousClusters:
    """The earlier cluster ids in order, and each vertex's place among them, or -1."""

    ids: pa.Array
    of_vertex: Ints


def _sorted_numbers(values: pa.Array) -> tuple[pa.Array, Ints]:
    """Return the distinct values in order, and each value's place among them."""
    distinct, numbers = factorize([values])
    order = np.array(pc.sort_indices(distinct), np.int32)
    return distinct.take(order), invert_permutation(order)[numbers]


def match_previous(graph: Graph, labels: pa.RecordBatch) -> PreviousClusters:
    """Find each vertex's cluster in earlier labels, whose text ids then need not stay in memory."""
    ids, places = _sorted_numbers(labels[CLUSTER_ID])
    rows = pc.index_in(graph.ids.cast(TEXT), value_set=labels[ID]).fill_null(-1).to_numpy()
    return PreviousClusters(ids, np.append(places, np.int32(-1))[rows])


def _greatest_overlap(group: Ints, other: Ints, overlap: Longs) -> Longs:
    """Pick each group's row of greatest overlap; on a tie, that of the least `other`."""
    order = np.lexsort((other, -overlap, group))
    return order[np.flatnonzero(np.diff(group[order], prepend=-1))]


def _candidates(names: pa.Array, attempt: int, data_type: pa.DataType) -> pa.Array:
    """Derive the names that these clusters try in this attempt."""
    if not attempt:
        return names
    if names.type != TEXT:
        return pa.array(
            hash_longs(attempt, names.to_numpy())
            % stable_ids.hash_modulus(integer_range(data_type)[1])
        )
    stems = pc.utf8_slice_codeunits(names, 0, stable_ids.MAX_STEM_LENGTH)
    return pc.binary_join_element_wise(
        stems, pa.scalar(stable_ids.suffix(attempt), TEXT), pa.scalar("", TEXT)
    )


def assign_stable_ids(
    graph: Graph, labels: Ints, previous: PreviousClusters, run_log: RunLog
) -> pa.Array:
    """Rename the clusters after those of `previous`. Returns each vertex's cluster id."""
    names, new = _sorted_numbers(graph.ids.take(labels))
    known = previous.of_vertex >= 0
    both, overlap = np.unique(pack_pairs(previous.of_vertex[known], new[known]), return_counts=True)
    olds, news = unpack_pairs(both)
    offered = _greatest_overlap(olds, news, overlap)
    accepted = offered[_greatest_overlap(news[offered], olds[offered], overlap[offered])]
    run_log.id_changes = IdChanges(
        kept=len(accepted),
        new=len(names) - len(accepted),
        merged=len(offered) - len(accepted),
        split=int((np.bincount(olds) > 1).sum()),
        gone=len(previous.ids) - len(offered),
    )

    ids, chosen = previous.ids, np.full(len(names), -1, np.int64)
    chosen[news[accepted]] = olds[accepted]
    for attempt in stable_ids.attempts():
        waiting = np.flatnonzero(chosen < 0)
        if not len(waiting):
            break
        wanted = _candidates(names.take(waiting), attempt, graph.id_type.cluster_type)
        known_ids = len(ids)
        ids, numbers = factorize([ids, wanted])
        free, first = np.unique(numbers[known_ids:], return_index=True)
        chosen[waiting[first[free >= known_ids]]] = free[free >= known_ids]
    return ids.take(chosen[new])
