"""The search itself: trials of annealing and of moves of groups, each kept only where it gains."""

from dataclasses import dataclass

import numpy as np

from corrclust_spark.kernels.hashing import hash_longs
from corrclust_spark.kernels.pairs import pack_pairs
from corrclust_spark.kernels.search.crossover import recombine, tally
from corrclust_spark.kernels.search.groups import contract, form_groups
from corrclust_spark.kernels.search.moves import Heat, anneal
from corrclust_spark.kernels.types import Bools, Components, Ints, Longs, SignedGraph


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
    "normal": _Effort(work=40_000_000, min_sweeps=24, max_sweeps=2_000, patience=12),
    "high": _Effort(work=1_500_000_000, min_sweeps=240, max_sweeps=20_000, patience=40),
}
# The trials take these turns: the starting temperature, and whether they start from singletons.
_TRIALS = ((0.3, False), (1.0, True), (2.0, False), (0.1, True), (0.6, False), (3.0, True))
# The sweeps are shared among this many trials at least, as far as each can have so many.
_MIN_TRIALS, _MIN_TRIAL_SWEEPS = 10, 40
# On the first levels only close ties make groups. Later any do, so that the levels soon end.
_MUTUAL, _CAREFUL_LEVELS = 0.7, 12
# A level stalls if it keeps this share of the one before it. Only a large one is worth sparing.
_STALLED, _LARGE_LEVEL = 0.85, 2_000_000


@dataclass(frozen=True)
class _Level:
    """A graph whose vertices may be groups, and a clustering of some of its components."""

    graph: SignedGraph
    labels: Ints
    components: Components
    penalty: float
    state: int
    careful_levels: int = _CAREFUL_LEVELS

    def descend(self, moved: Bools | None = None) -> Bools:
        """Move vertices while that gains: all, or those around the `moved`. Returns the moved."""
        count = len(self.components.lows)
        cold = Heat(np.zeros(count), np.zeros(count, np.int64), 0.0)
        return anneal(
            self.graph, self.labels, self.components, self.penalty, cold, self.state, moved
        )

    def move_groups(self, others: Ints | None, depth: int = 0) -> Bools:
        """Move ever larger groups as wholes, up to clusters. Returns the vertices that moved.

        The first groups also lie within the clusters of `others`, so that any part on which the two
        clusterings disagree can move.
        """
        labels = self.labels
        parts = labels.astype(np.int64) if others is None else pack_pairs(labels, others)
        # A group that joins a lone vertex is a move of that vertex, which has been tried.
        lone = np.zeros(len(labels), np.bool_) if depth else np.bincount(labels)[labels] == 1
        mutual = _MUTUAL if depth < self.careful_levels else 0.0
        groups, components = form_groups(
            self.graph, parts, lone, self.components, self.penalty, mutual, self.state
        )
        grouped, count = np.flatnonzero(groups >= 0), int(components.highs[-1])
        if count == len(grouped):
            return np.zeros_like(lone) if others is None else self.move_groups(None, depth)

        member, name = np.empty(count, np.int32), np.empty(len(labels), np.int32)
        member[groups[grouped]] = grouped
        name[labels[member]] = np.arange(count)
        graph = contract(self.graph, groups, count)
        coarse = _Level(
            graph,
            name[labels[member]],
            components,
            self.penalty,
            self.state ^ depth,
            self.careful_levels,
        )
        moved, edges = coarse.descend(), len(graph.neighbours) // 2
        stalled = edges > max(_LARGE_LEVEL, _STALLED * len(self.graph.neighbours) / 2)
        if moved.any() or not stalled:
            is_spent = count > _STALLED * len(grouped)
            moved |= coarse.move_groups(
                None if others is None or is_spent else others[member], depth + 1
            )
        labels[lone] = np.flatnonzero(lone)
        labels[grouped] = member[coarse.labels[groups[grouped]]]
        return self.descend(np.append(moved, False)[groups])


def descend_from_singletons(graph: SignedGraph, penalty: float) -> Ints:
    """Move vertices, and then ever larger groups, while that gains."""
    labels = np.arange(len(graph.sizes), dtype=np.int32)
    level = _Level(graph, labels, Components(np.array([0]), np.array([len(labels)])), penalty, 1)
    level.descend()
    level.move_groups(None)
    return labels


def improve(
    graph: SignedGraph,
    best: Ints,
    bounds: Longs,
    penalty: float,
    effort: str,
    edges: int,
    seed: int,
) -> None:
    """Improve the labels `best` of the components between these bounds, in place.

    `edges` counts the pairs of the whole graph, which sets the length of the search.
    """
    limits = _EFFORTS[effort]
    budget = min(max(limits.work // max(edges, 1), limits.min_sweeps), limits.max_sweeps)
    _, cut, missing, lost, total_weight = tally(graph, best, bounds, penalty)
    surplus = missing - cut
    mean_weights = total_weight / np.maximum(np.diff(graph.start[bounds]) // 2, 1)
    if len(graph.weights):
        mean_weights += np.minimum(mean_weights, int(penalty))
    # A small component gains more from many short trials than from one long one.
    longest = min(budget, max(budget // _MIN_TRIALS, _MIN_TRIAL_SWEEPS))
    sweeps = np.minimum(longest, 10 + np.diff(bounds) // 2)
    # With no weights, close ties say little, and just one trial is not worth the further levels.
    careful_levels = _CAREFUL_LEVELS if len(graph.weights) or budget > longest else 0
    failed_trials = np.zeros(len(sweeps), np.int64)
    for number in range(budget):
        imperfect = lost + penalty * surplus > 0
        patient = failed_trials < limits.patience
        chosen = np.flatnonzero(imperfect & patient & (sweeps * (number + 1) <= budget))
        if not len(chosen):
            break
        temperature, from_singletons = _TRIALS[number % len(_TRIALS)]
        trial = np.arange(len(best), dtype=np.int32) if from_singletons else best.copy()
        state = int(hash_longs(seed, np.array([number], np.int64))[0])
        components = Components(bounds[chosen], bounds[chosen + 1])
        heat = Heat(mean_weights[chosen], sweeps[chosen], temperature)
        anneal(graph, trial, components, penalty, heat, state)
        _Level(graph, trial, components, penalty, state, careful_levels).move_groups(best)
        weight, pairs = recombine(graph, best, trial, components, penalty).T
        lost[chosen] -= weight
        surplus[chosen] += pairs
        failed_trials[chosen] = np.where(weight > penalty * pairs, 0, failed_trials[chosen] + 1)
