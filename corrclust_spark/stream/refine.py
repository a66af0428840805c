"""Local search on the stream engine's graph, which must fit the budget as one block."""

import numpy as np

from corrclust_spark.core.options.clustering import RefineOptions
from corrclust_spark.core.reporter import warn
from corrclust_spark.core.results.figures import Refinement
from corrclust_spark.kernels.numbering import invert_permutation
from corrclust_spark.kernels.rules import Rules
from corrclust_spark.kernels.search.local_search import Problem, Search, local_search
from corrclust_spark.kernels.types import Ints
from corrclust_spark.stream.graph import Graph, edges_in_memory
from corrclust_spark.stream.ranks import kernel_numbering
from corrclust_spark.stream.weigh import Weighed

BYTES_PER_EDGE = 48


def _as_labels(clusters: Ints) -> Ints:
    """Name each of some numbered clusters after a member. A vertex in cluster -1 is alone."""
    vertices = np.arange(len(clusters), dtype=np.int32)
    member = np.empty(clusters.max(initial=-1) + 2, np.int32)
    member[clusters] = vertices
    return np.where(clusters < 0, vertices, member[clusters])


def refine(
    weighed: Weighed,
    graph: Graph,
    labels: Ints,
    rules: Rules | None,
    refinement: RefineOptions,
    seed: int,
) -> tuple[Ints, Refinement]:
    """Improve the labels of the graph of the similar pairs by local search."""
    previous = weighed.loaded.previous if refinement.warm_start else None
    weights = None
    if weighed.weights.is_weighted:
        first, second, _, weights = weighed.listed
    else:
        first, second = edges_in_memory(graph, BYTES_PER_EDGE, "Refinement", "use --engine spark")
    number = kernel_numbering(graph.ids, seed)
    vertex = invert_permutation(number)
    problem = Problem(
        number[first],
        number[second],
        number[labels[vertex]],
        weights,
        None if rules is None else rules.renumbered(number),
        None if previous is None else _as_labels(previous.labels.of[vertex]),
    )
    del first, second
    penalty = weighed.weights.objective.penalty
    found = local_search(problem, Search(penalty, refinement.effort, seed))
    if found.pairs > refinement.block_edges:
        warn(
            f"The stream engine searched all {found.pairs:,} edges as one block. Spark cuts "
            "them into several, so its refined clusters differ."
        )
    done = Refinement.start(found.before, previous is not None).then(found.after)
    clusters = found.labels[number]
    lowest = np.full(len(labels), len(labels), np.int32)
    np.minimum.at(lowest, clusters, graph.place)
    return graph.order[lowest[clusters]], done
