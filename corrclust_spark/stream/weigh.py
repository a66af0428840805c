"""Weighs the loaded pairs, on arrays. `core/objective/worths.py` has the rule."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from corrclust_spark.core.objective.worths import Weights
from corrclust_spark.kernels.pairs import merge_repeats, pack_unordered, unpack_pairs
from corrclust_spark.kernels.types import Bools, Floats, Ints, Longs
from corrclust_spark.kernels.weights import weigh_scores
from corrclust_spark.stream.graph import Graph
from corrclust_spark.stream.load import Loaded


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
    if weights.adds_repeats:
        unordered = pack_unordered(*unpack_pairs(pairs))
        pairs, values = merge_repeats(unordered, weigh_scores(weights, scores), np.add)
        scores = np.zeros(len(pairs))
    else:
        if loaded.graph is None:
            best = np.minimum if loaded.inputs.has_distances else np.maximum
            pairs, scores = merge_repeats(pack_unordered(*unpack_pairs(pairs)), scores, best)
        values = weigh_scores(weights, scores)
    return Weighed(loaded, weights, WeightedPairs(*unpack_pairs(pairs), scores, values))
