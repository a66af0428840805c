"""Weighs pairs on arrays. `core/objective/worths.py` has the rule."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from corrclust_spark.arrays.ranks import ranks_of
from corrclust_spark.core.objective.worths import ModelWeights, Weights
from corrclust_spark.kernels.pairs import merge_repeats, pack_unordered, unpack_pairs
from corrclust_spark.kernels.types import Floats, Ints, Longs
from corrclust_spark.kernels.weights import weigh_scores


class WeightedPairs(NamedTuple):
    """The listed pairs of two vertices. Of a pair's repeats, the greatest weight counts."""

    first: Ints
    second: Ints
    scores: Floats
    weights: Longs


def weigh_pairs(
    ids: pa.Array,
    pairs: Longs,
    scores: Floats,
    weights: Weights,
    has_distances: bool,
    each_once: bool,
) -> WeightedPairs:
    """Weigh packed pairs of two vertices. Their repeats may stay, unless `each_once`."""
    best = np.minimum if has_distances else np.maximum
    if weights.adds_repeats:
        unordered = pack_unordered(*unpack_pairs(pairs))
        pairs, values = merge_repeats(unordered, weigh_scores(weights, scores), np.add)
        scores = np.zeros(len(pairs))
    elif isinstance(weights, ModelWeights):
        from corrclust_spark.kernels.chances import LevelledPairs, levels_of  # It imports Numba.

        hashes, levels = ranks_of(ids, 0), levels_of(weights.model, scores)
        values = LevelledPairs.of(hashes, *unpack_pairs(pairs), levels).weigh(weights)
        if each_once:  # The best of a pair's scores need not have the greatest weight.
            unordered = pack_unordered(*unpack_pairs(pairs))
            pairs, scores = merge_repeats(unordered, scores, best)
            _, values = merge_repeats(unordered, values, np.maximum)
    else:
        if each_once:
            pairs, scores = merge_repeats(pack_unordered(*unpack_pairs(pairs)), scores, best)
        values = weigh_scores(weights, scores)
    return WeightedPairs(*unpack_pairs(pairs), scores, values)
