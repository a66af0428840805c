"""Local search on the stream engine's graph, which must fit the budget as one block."""

from corrclust_spark.arrays.refine import as_labels, refine_block
from corrclust_spark.core.options.clustering import RefineOptions
from corrclust_spark.core.reporter import warn
from corrclust_spark.core.results.figures import Refinement
from corrclust_spark.kernels.rules import Rules
from corrclust_spark.kernels.search.local_search import Problem, Search
from corrclust_spark.kernels.types import Ints
from corrclust_spark.stream.graph import Graph, edges_in_memory
from corrclust_spark.stream.weigh import Weighed

BYTES_PER_EDGE = 48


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
    search = Search(weighed.weights.objective.penalty, refinement.effort, seed)

    def problem() -> Problem:
        """Nothing here keeps the edges, so that they are freed once they are renumbered."""
        start = None if previous is None else as_labels(previous.labels.of)
        if weighed.weights.is_weighted:
            first, second, _, weights = weighed.listed
            return Problem(first, second, labels, weights, rules, start)
        ends = edges_in_memory(graph, BYTES_PER_EDGE, "Refinement", "use --engine spark")
        return Problem(*ends, labels, None, rules, start)

    found = refine_block(graph.ids, graph.order, problem(), search)
    if found.pairs > refinement.block_edges:
        warn(
            f"The stream engine searched all {found.pairs:,} edges as one block. Spark cuts "
            "them into several, so its refined clusters differ."
        )
    return found.labels, Refinement.start(found.before, previous is not None).then(found.after)
