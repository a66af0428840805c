"""Weighs the loaded pairs, and makes the graph of those that are similar."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from corrclust_spark.arrays.graph import Graph
from corrclust_spark.arrays.scratch import Spool
from corrclust_spark.arrays.weigh import WeightedPairs, weigh_batches, weigh_pairs
from corrclust_spark.core.objective.worths import Weights
from corrclust_spark.kernels.types import Bools
from corrclust_spark.stream.load import Loaded


@dataclass(frozen=True)
class Weighed:
    """The pairs are weighed when they are first wanted: in `batches`, or all `listed` at once."""

    loaded: Loaded
    weights: Weights

    @cached_property
    def batches(self) -> Spool:
        """The packed pairs beside their weights, where the scores were kept."""
        assert self.loaded.scored is not None
        return weigh_batches(self.loaded.ids, self.loaded.scored, self.weights)

    @cached_property
    def listed(self) -> WeightedPairs:
        """The pairs, or none if the scores were not kept. With no seed, it has each pair once."""
        loaded = self.loaded
        rows = loaded.scored.whole() if loaded.scored else (np.zeros(0, np.int64), np.zeros(0))
        return weigh_pairs(
            loaded.ids, *rows, self.weights, loaded.inputs.has_distances, loaded.graph is None
        )

    @property
    def is_similar(self) -> Bools:
        """Whether each listed pair is."""
        return self.listed.weights > int(self.weights.objective.penalty)

    def graph(self) -> Graph:
        """Make the graph of the similar pairs, for an input that was loaded with a seed."""
        graph = self.loaded.graph
        assert graph is not None
        if self.loaded.scored is None:
            return graph
        return graph.with_similar(self.batches, self.weights.objective.penalty)
