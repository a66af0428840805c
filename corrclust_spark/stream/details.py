"""Finds each record's details on arrays, by `core/results/details.py`."""

import numpy as np
import pyarrow as pa

from corrclust_spark.arrays.graph import Graph, edges_in_memory, with_pairs
from corrclust_spark.arrays.scratch import BYTES_PER_ROW
from corrclust_spark.arrays.weigh import WeightedPairs
from corrclust_spark.core.names import (
    CLUSTER_SIZE,
    INSIDE_SCORE,
    IS_REPRESENTATIVE,
    RIVAL,
    RIVAL_SCORE,
)
from corrclust_spark.core.results.details import Evidence
from corrclust_spark.kernels.numbering import take_or_null
from corrclust_spark.kernels.pairs import (
    first_of_each,
    merge_repeats,
    pack_pairs,
    pack_unordered,
    unpack_pairs,
)
from corrclust_spark.kernels.types import Floats, Ints
from corrclust_spark.kernels.weights import FUNCTIONS
from corrclust_spark.stream.weigh import Weighed


def _listed(weighed: Weighed, graph: Graph) -> WeightedPairs:
    if weighed.loaded.scored is not None:
        return weighed.listed
    ends = edges_in_memory(
        with_pairs(graph), BYTES_PER_ROW, "Finding the details", "use --engine spark"
    )
    return WeightedPairs(*ends, np.zeros(len(ends[0])), np.ones(len(ends[0]), np.int64))


def find_details(
    weighed: Weighed, graph: Graph, labels: Ints, cluster_ids: pa.Array
) -> dict[str, pa.Array]:
    """Make the columns, given for each vertex the one that names its cluster, and the id."""
    loaded, count = weighed.loaded, len(labels)
    evidence = Evidence.of(loaded.inputs, weighed.weights, loaded.figures.scores)
    first, second, scores, weights = _listed(weighed, graph)
    merits = evidence.merit(scores, weights, FUNCTIONS)
    pulls = evidence.pull(merits, weights, FUNCTIONS).astype(np.int64, copy=False)
    pairs = pack_unordered(first, second)
    if not np.diff(np.sort(pairs)).all():
        merits = merge_repeats(pairs, merits, np.maximum)[1]
        pairs, pulls = merge_repeats(pairs, pulls, np.maximum)
    first, second = unpack_pairs(pairs)
    crosses = np.flatnonzero(labels[first] != labels[second])

    one, other = first[crosses], second[crosses]
    arcs = pack_pairs(np.append(one, other), labels[np.append(other, one)])
    outside = merge_repeats(arcs, np.tile(merits[crosses], 2), np.maximum)[1]
    arcs, drawn = merge_repeats(arcs, np.tile(pulls[crosses], 2), np.add)
    owners, others = unpack_pairs(arcs)
    best = first_of_each(owners, -outside, -drawn, graph.place[others])
    rivals, rival_merits = np.full(count, -1, np.int32), np.full(count, -np.inf)
    rivals[owners[best]], rival_merits[owners[best]] = others[best], outside[best]

    inside, held = np.full(count, -np.inf), np.zeros(count, np.int64)
    pulls = pulls.copy()  # They may be the run's own weights.
    merits[crosses], pulls[crosses] = -np.inf, 0
    for end in (first, second):
        np.maximum.at(inside, end, merits)
        np.add.at(held, end, pulls)
    is_representative = np.zeros(count, np.bool_)
    is_representative[first_of_each(labels, -held, graph.place)] = True

    def as_scores(own: Floats) -> pa.Array:
        return pa.array(evidence.turned(own), mask=np.isinf(own) | (not evidence.has_scores))

    return {
        CLUSTER_SIZE: pa.array(np.bincount(labels)[labels]),
        IS_REPRESENTATIVE: pa.array(is_representative),
        INSIDE_SCORE: as_scores(inside),
        RIVAL: take_or_null(cluster_ids, rivals),
        RIVAL_SCORE: as_scores(rival_merits),
    }
