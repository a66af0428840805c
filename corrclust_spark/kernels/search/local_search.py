"""Local search on one graph in memory: from pairs, rules and a start to better labels."""

from dataclasses import dataclass

import numpy as np

from corrclust_spark.core.objective.cost import Cost
from corrclust_spark.kernels.adjacency import by_component, signed_graph
from corrclust_spark.kernels.numbering import invert_permutation
from corrclust_spark.kernels.rules import Rules, first_members, with_tags
from corrclust_spark.kernels.search.crossover import connected_parts, recombine, tally
from corrclust_spark.kernels.search.groups import contract
from corrclust_spark.kernels.search.trials import improve
from corrclust_spark.kernels.types import Components, Ints, Longs


@dataclass(frozen=True)
class Problem:
    """Pairs of the vertices 0 to n - 1, and labels in that range for the search to start from.

    With no `weights`, each pair weighs 1. The clusters of `previous` stay unless others gain.
    """

    first: Ints
    second: Ints
    labels: Ints
    weights: Longs | None = None
    rules: Rules | None = None
    previous: Ints | None = None


@dataclass(frozen=True)
class Search:
    """How to search. Each pair inside a cluster costs the `penalty`, and earns any weight it has.

    If the problem is a block of a larger graph, `all_pairs` counts the pairs of that, which sets
    the length of the search.
    """

    penalty: float
    effort: str
    seed: int
    all_pairs: int | None = None


@dataclass(frozen=True)
class SearchResult:
    """Each vertex's cluster, named after its first member; and the kernel's count of the cost.

    `before` is that of the problem's labels, once they obey the rules. `pairs` are the distinct.
    """

    labels: Ints
    before: Cost
    after: Cost
    pairs: int


def local_search(problem: Problem, search: Search) -> SearchResult:
    """Find labels that obey the rules, and are no worse than those given, once they do too.

    The result depends on the set of pairs, not on their order or repeats.
    """
    vertices, rules, penalty = len(problem.labels), problem.rules, float(search.penalty)
    graph = signed_graph(problem.first, problem.second, problem.weights, vertices)
    pairs, whole = len(graph.neighbours) // 2, None
    starts = [labels for labels in (problem.previous, problem.labels) if labels is not None]
    # Each must-link group becomes one vertex. `number` follows a vertex through all renumbering.
    number = np.arange(vertices, dtype=np.int32)
    if rules is not None:
        starts = [rules.obeyed_by(labels) for labels in starts]
        firsts = rules.groups == number
        number = (np.cumsum(firsts, dtype=np.int32) - 1)[rules.groups]
        starts = [number[labels[firsts]] for labels in starts]
        if not firsts.all():
            whole, graph = graph, contract(graph, number, int(firsts.sum()))
    graph, order, bounds = by_component(graph, penalty, *starts)
    place = invert_permutation(order)
    number, starts = place[number], [first_members(labels[order]) for labels in starts]
    if rules is not None:
        graph = with_tags(graph, number[rules.holders], rules.tags, bounds)

    def cost_of(labels: Ints) -> Cost:
        # The pairs between components count for nothing, but those within a group do.
        counted = (graph, labels) if whole is None else (whole, labels[number])
        figures = tally(*counted, np.array([0, len(counted[1])]), penalty)
        return Cost(*map(int, figures[:4, 0]))

    before, best = cost_of(starts[-1]), starts[0].copy()
    components = Components(bounds[:-1], bounds[1:])
    if problem.previous is not None:
        recombine(graph, best, starts[-1], components, penalty)
    improve(graph, best, bounds, penalty, search.effort, search.all_pairs or pairs, search.seed)
    best = connected_parts(graph, best, penalty)
    if problem.previous is not None:
        recombine(graph, starts[0], best, components, penalty)
        best = starts[0]
    return SearchResult(first_members(best[number]), before, cost_of(best), pairs)
