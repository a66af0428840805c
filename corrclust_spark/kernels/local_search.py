"""Local search on one graph in memory: trials of annealing, each kept only where it is better."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from corrclust_spark.core.cost import Cost
from corrclust_spark.core.options import RefineOptions
from corrclust_spark.kernels.adjacency import adjacency, by_component
from corrclust_spark.kernels.crossover import count_inside, recombine
from corrclust_spark.kernels.hashing import hash_longs
from corrclust_spark.kernels.moves import NOISE, anneal
from corrclust_spark.kernels.types import Ints


@dataclass(frozen=True)
class _Effort:
    """A graph of m edges gets `work` / m sweeps, but from `min_sweeps` to `max_sweeps`.

    A component that `patience` trials in a row did not improve is left alone.
    """

    work: int
    min_sweeps: int
    max_sweeps: int
    patience: int


_EFFORTS = {
    "normal": _Effort(work=40_000_000, min_sweeps=24, max_sweeps=2_000, patience=6),
    "high": _Effort(work=1_500_000_000, min_sweeps=240, max_sweeps=20_000, patience=40),
}
# The trials take these turns: the starting temperature, and whether they start from singletons.
_TRIALS = ((0.3, False), (0.5, True), (0.2, False), (1.0, True), (0.5, False), (0.1, True))


@dataclass(frozen=True)
class SearchResult:
    """Each vertex's cluster, named after its first member; and the kernel's count of the cost."""

    labels: Ints
    before: Cost
    after: Cost


def first_members(labels: Ints) -> Ints:
    """Name each cluster after its lowest-numbered member."""
    first = np.full(len(labels), len(labels), np.int32)
    np.minimum.at(first, labels, np.arange(len(labels), dtype=np.int32))
    return first[labels]


def local_search(
    first: Ints,
    second: Ints,
    labels: Ints,
    refinement: RefineOptions,
    seed: int,
    all_edges: int | None = None,
) -> SearchResult:
    """Improve the labels of the vertices 0 to n - 1, which lie in that range too.

    The result depends on the set of edges, not on their order or repeats. Where they are a block of
    a larger graph, `all_edges` counts the edges of that, which sets the length of the search.
    """
    graph, order, bounds = by_component(adjacency(first, second, len(labels)), labels)
    edges = len(graph.neighbours) // 2
    # Clusters are runs of vertices now, and each is named after the start of its run.
    starts = np.diff(labels[order], prepend=-1) != 0
    best = np.maximum.accumulate(np.where(starts, np.arange(len(labels)), 0)).astype(np.int32)
    counts = count_inside(*graph, best, bounds)

    def cost() -> Cost:
        inside, pairs = map(int, counts.sum(axis=0))
        return Cost(edges, edges - inside, pairs - inside)

    before, effort = cost(), _EFFORTS[refinement.effort]
    budget = min(
        max(effort.work // max(all_edges or edges, 1), effort.min_sweeps), effort.max_sweeps
    )
    own_edges = np.diff(graph.start[bounds]) // 2
    # A small component gains more from many short trials than from one long one.
    sweeps = np.minimum(budget, 10 + np.diff(bounds) // 2)
    failed_trials = np.zeros(len(sweeps), np.int64)
    for trial_number in range(budget):
        imperfect = (counts[:, 0] < own_edges) | (counts[:, 0] < counts[:, 1])
        patient = failed_trials < effort.patience
        chosen = np.flatnonzero(imperfect & patient & (sweeps * (trial_number + 1) <= budget))
        if not len(chosen):
            break
        temperature, from_singletons = _TRIALS[trial_number % len(_TRIALS)]
        trial = np.arange(len(best), dtype=np.int32) if from_singletons else best.copy()
        state = int(hash_longs(seed, np.array([trial_number], np.int64))[0])
        spans = bounds[chosen], bounds[chosen + 1]
        anneal(
            *graph, trial, *spans, sweeps[chosen], refinement.resolution, temperature, state, NOISE
        )
        change = recombine(*graph, best, trial, *spans, refinement.resolution)
        counts[chosen] += change
        gained = change[:, 0] > refinement.resolution * change[:, 1]
        failed_trials[chosen] = np.where(gained, 0, failed_trials[chosen] + 1)

    improved = np.empty_like(best)
    improved[order] = best
    return SearchResult(first_members(improved), before, cost())
