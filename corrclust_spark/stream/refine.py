"""Local search on the stream engine's graph."""

from corrclust_spark.arrays.graph import Graph
from corrclust_spark.arrays.passes import Start
from corrclust_spark.arrays.ranks import kernel_numbering
from corrclust_spark.arrays.refine import as_labels, refine_block
from corrclust_spark.core.options.clustering import RefineOptions
from corrclust_spark.core.reporter import warn
from corrclust_spark.core.results.figures import Refinement
from corrclust_spark.kernels.rules import Rules
from corrclust_spark.kernels.search.local_search import Search
from corrclust_spark.kernels.types import Ints
from corrclust_spark.stream.weigh import Weighed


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
    start = Start(labels, rules, None if previous is None else as_labels(previous.labels.of))
    pairs = weighed.batches if weighed.weights.is_weighted else graph.pairs
    number = graph.place if graph.is_hashed else kernel_numbering(graph.ids, seed)
    found = refine_block(number, graph.order, pairs, start, search)
    if found.pairs > refinement.block_edges:
        warn(
            f"The stream engine does not cut its {found.pairs:,} edges by --block-edges. Spark "
            "cuts them into several blocks, so its refined clusters differ."
        )
    return found.labels, Refinement.start(found.before, previous is not None).then(found.after)
