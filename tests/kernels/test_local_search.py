"""Local search on arrays."""

import random
from itertools import combinations

import numpy as np
import pytest

from corrclust_spark.core.objective.worths import Objective
from corrclust_spark.kernels.adjacency import signed_graph
from corrclust_spark.kernels.search.local_search import Problem, Search, local_search
from corrclust_spark.kernels.search.trials import _Level
from corrclust_spark.kernels.types import Components
from tests import graphs, reference
from tests.support import partition


def columns(pairs):
    return np.array(pairs, np.int32).reshape(-1, 2).T.copy()


def improved(pairs, labels, effort="normal", resolution=0.5, seed=0):
    problem = Problem(*columns(pairs), np.array(labels, np.int32))
    return local_search(problem, Search(resolution, effort, seed))


def counted(cost):
    return cost.cut_edges, cost.missing_pairs


@pytest.mark.parametrize("resolution", [0.05, 0.5, 0.9])
def test_the_objective_never_rises_and_the_kernels_count_equals_a_recount(resolution):
    rng = random.Random(resolution)
    for seed in range(60):
        size = rng.randint(1, 70)
        pairs = graphs.random_graph(rng, size, rng.choice([0.02, 0.1, 0.4, 0.8]))
        labels = [rng.randrange(rng.randint(1, size)) for _ in range(size)]
        for _ in range(2):  # The second time, there is next to nothing left to gain.
            found = improved(pairs, labels, resolution=resolution, seed=seed)
            assert counted(found.before) == reference.disagreements(pairs, dict(enumerate(labels)))
            labels = found.labels.tolist()
            assert counted(found.after) == reference.disagreements(pairs, dict(enumerate(labels)))
            assert Objective(resolution).of(found.after) <= Objective(resolution).of(found.before)
            assert all(labels.index(cluster) == cluster for cluster in labels)


@pytest.mark.parametrize("resolution", [0.1, 0.5, 0.75])
def test_tiny_graphs_reach_the_brute_force_optimum(resolution):
    rng = random.Random(resolution)
    for _ in range(150):
        size = rng.randint(2, 8)
        pairs = graphs.random_graph(rng, size, rng.random())
        found = improved(pairs, [0] * size, resolution=resolution)
        best = reference.optimum(pairs, resolution)
        assert Objective(resolution).of(found.after) == pytest.approx(best)


def test_order_direction_and_repeats_of_the_edges_change_nothing():
    pairs, rng = graphs.planted(2), random.Random(2)
    alone = range(1 + max(map(max, pairs)))
    rows = [pair[:: rng.choice([1, -1])] for pair in pairs for _ in range(rng.randint(1, 2))]
    rng.shuffle(rows)
    assert improved(rows, alone).labels.tolist() == improved(pairs, alone).labels.tolist()


@pytest.mark.parametrize(("across", "start", "clusters"), [(4, [0, 6], 1), (2, [0, 0], 2)])
def test_moves_of_groups_merge_and_split_where_no_move_of_one_vertex_can(across, start, clusters):
    cliques = [*combinations(range(6), 2), *combinations(range(6, 12), 2)]
    pairs = cliques + [(u, 6 + (u + k) % 6) for u in range(6) for k in range(across)]
    labels = np.repeat(np.array(start, np.int32), 6)
    whole = Components(np.array([0]), np.array([12]))
    level = _Level(signed_graph(*columns(pairs), None, 12), labels, whole, 0.5, 0)
    assert not level.descend().any()
    level.move_groups(np.repeat(np.array([0, 6], np.int32), 6))
    assert len(partition(dict(enumerate(labels)))) == clusters


@pytest.mark.slow
def test_high_effort_finds_the_proved_optima_of_pace(shared):
    found = [
        improved(pairs, range(n + 1), "high").after.total == optimum
        for n, pairs, optimum in graphs.pace_instances(shared)
    ]
    assert len(found) == 84
    assert sum(found) >= 82
