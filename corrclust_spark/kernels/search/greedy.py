"""One quick descent from singletons, to compare many weightings of the same pairs."""

import numpy as np

from corrclust_spark.kernels.adjacency import signed_graph
from corrclust_spark.kernels.rules import Rules, with_tags
from corrclust_spark.kernels.search.groups import contract
from corrclust_spark.kernels.search.trials import descend_from_singletons
from corrclust_spark.kernels.types import Ints, Longs


class GreedySearch:
    """Lays out distinct pairs and their rules once. It takes a fraction of `local_search`."""

    def __init__(self, first: Ints, second: Ints, vertices: int, rules: Rules | None) -> None:
        self._graph = signed_graph(first, second, np.arange(len(first)), vertices)
        self._number, self._groups = np.arange(vertices, dtype=np.int32), vertices
        if rules is not None:
            names, number = np.unique(rules.groups, return_inverse=True)
            self._number, self._groups = number.astype(np.int32), len(names)
            self._graph = with_tags(self._graph, rules.holders, rules.tags, np.array([0, vertices]))

    def labels(self, weights: Longs, penalty: float) -> Ints:
        """Cluster with a weight for each pair."""
        graph = self._graph._replace(weights=weights[self._graph.weights])
        if self._groups < len(self._number):
            graph = contract(graph, self._number, self._groups)
        return descend_from_singletons(graph, penalty)[self._number]
