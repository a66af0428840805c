"""Weighs pairs on arrays. `core/objective/worths.py` has the rule."""

from collections.abc import Callable
from contextlib import closing
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from corrclust_spark.arrays.ranks import ranks_of
from corrclust_spark.arrays.scratch import Batch, Spool, in_memory
from corrclust_spark.arrays.sorting import sorted_distinct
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


def _weigher(ids: pa.Array, scored: Spool, weights: Weights) -> Callable[[Batch], Batch]:
    """Make the function that replaces the scores of a batch by weights. A model first reads all."""
    if not isinstance(weights, ModelWeights):
        return lambda rows: (rows[0], weigh_scores(weights, rows[1]))
    from corrclust_spark.kernels import chances  # It imports Numba.

    profiles = chances.profiles_of(ranks_of(ids, 0), weights.model, scored.scan(tuple))

    def weigh(rows: Batch) -> Batch:
        levels = chances.levels_of(weights.model, rows[1])
        return rows[0], chances.LevelledPairs(profiles, *unpack_pairs(rows[0]), levels).weigh(
            weights
        )

    return weigh


def weigh_batches(ids: pa.Array, scored: Spool, weights: Weights) -> Spool:
    """Turn packed pairs with scores into such with weights. Repeats that do not add up stay."""
    rows = Spool(scored.budget, 2).filled(scored.scan(_weigher(ids, scored, weights)))
    if not weights.adds_repeats:
        return rows
    with closing(rows):
        return sorted_distinct(rows, len(ids), np.add)


def weigh_pairs(
    ids: pa.Array,
    pairs: Longs,
    scores: Floats,
    weights: Weights,
    has_distances: bool,
    each_once: bool,
) -> WeightedPairs:
    """Do as `weigh_batches` in memory, and keep the scores. If `each_once`, no repeats stay."""
    best = np.minimum if has_distances else np.maximum
    # Under a model, the best of a pair's scores need not have the greatest weight.
    merges_first = not (weights.adds_repeats or isinstance(weights, ModelWeights))
    if each_once and merges_first:
        pairs, scores = merge_repeats(pack_unordered(*unpack_pairs(pairs)), scores, best)
    pairs, values = weigh_batches(ids, in_memory(pairs, scores), weights).whole()
    if weights.adds_repeats:
        scores = np.zeros(len(pairs))
    elif each_once and not merges_first:
        unordered = pack_unordered(*unpack_pairs(pairs))
        pairs, scores = merge_repeats(unordered, scores, best)
        _, values = merge_repeats(unordered, values, np.maximum)
    return WeightedPairs(*unpack_pairs(pairs), scores, values)
