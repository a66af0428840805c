"""Weighs the loaded pairs, on arrays. `core/objective/worths.py` has the rule."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from corrclust_spark.core.objective.worths import ModelWeights, Weights
from corrclust_spark.kernels.pairs import merge_repeats, pack_unordered, unpack_pairs
from corrclust_spark.kernels.types import Bools, Floats, Ints, Longs
from corrclust_spark.kernels.weights import weigh_scores
from corrclust_spark.stream.graph import Graph
from corrclust_spark.stream.load import Loaded
from corrclust_spark.stream.ranks import ranks_of


class WeightedPairs(NamedTuple):
    """The listed pairs of two vertices. Of a pair's repeats, the greatest weight counts."""

    first: Ints
    second: Ints
    scores: Floats
    weights: Longs


@dataclass(frozen=True)
class Weighed:
    """`listed` is empty where the scores were not kept. With no seed, it has each pair once."""

    loaded: Loaded
    weights: Weights
    listed: WeightedPairs

    @property
    def is_similar(self) -> Bools:
        """Whether each listed pair is."""
        return self.listed.weights > int(self.weights.objective.penalty)

    def graph(self) -> Graph:
        """Make the graph of the similar pairs, for an input that was loaded with a seed."""
        graph, (first, second, *_) = self.loaded.graph, self.listed
        assert graph is not None
        if self.loaded.scored is None:
            return graph
        is_similar = self.is_similar
        return graph.with_edges([(first[is_similar], second[is_similar])])


def weigh(loaded: Loaded, weights: Weights) -> Weighed:
    """Do as `Engine.weigh` says."""
    pairs, scores = loaded.scored or (np.zeros(0, np.int64), np.zeros(0))
    best = np.minimum if loaded.inputs.has_distances else np.maximum
    if weights.adds_repeats:
        unordered = pack_unordered(*unpack_pairs(pairs))
        pairs, values = merge_repeats(unordered, weigh_scores(weights, scores), np.add)
        scores = np.zeros(len(pairs))
    elif isinstance(weights, ModelWeights):
        from corrclust_spark.kernels.chances import LevelledPairs, levels_of  # It imports Numba.

        hashes, levels = ranks_of(loaded.ids, 0), levels_of(weights.model, scores)
        values = LevelledPairs.of(hashes, *unpack_pairs(pairs), levels).weigh(weights)
        if loaded.graph is None:  # The best of a pair's scores need not have the greatest weight.
            unordered = pack_unordered(*unpack_pairs(pairs))
            pairs, scores = merge_repeats(unordered, scores, best)
            _, values = merge_repeats(unordered, values, np.maximum)
    else:
        if loaded.graph is None:
            pairs, scores = merge_repeats(pack_unordered(*unpack_pairs(pairs)), scores, best)
        values = weigh_scores(weights, scores)
    return Weighed(loaded, weights, WeightedPairs(*unpack_pairs(pairs), scores, values))
