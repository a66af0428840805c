"""Weighs the loaded pairs, and makes the graph of those that are similar."""

from dataclasses import dataclass

import numpy as np

from corrclust_spark.arrays.weigh import WeightedPairs, weigh_pairs
from corrclust_spark.core.objective.worths import Weights
from corrclust_spark.kernels.types import Bools
from corrclust_spark.stream.graph import Graph
from corrclust_spark.stream.load import Loaded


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
    listed = weigh_pairs(
        loaded.ids, pairs, scores, weights, loaded.inputs.has_distances, loaded.graph is None
    )
    return Weighed(loaded, weights, listed)
