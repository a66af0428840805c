"""The bound on the objective never exceeds the optimum, whatever the weights and the rules."""

import random

import numpy as np
import pyarrow as pa
import pytest

from benchmarks import public
from corrclust_spark import evaluate_stream
from corrclust_spark.kernels.bounds import bound
from tests import graphs, reference
from tests.problems import KINDS, Problem


@pytest.mark.parametrize("rules", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_on_tiny_problems_it_is_at_most_the_brute_force_optimum(kind, rules):
    rng, bounds, optima = random.Random(f"{kind}{rules}"), [], []
    for _ in range(60):
        problem = Problem.random(rng, kind, rng.randint(2, 7), rng.random(), rules)
        # A sure pair on its own fixes the scores' scale, and adds nothing to the optimum.
        scaled = Problem.packed([problem, Problem(kind, [(0, 1, 1.0)], {0: None, 1: None})])
        alone = {v: v for v in scaled.sources}
        bounds.append(scaled.judged(alone, lower_bound=True).summary().lower_bound)
        optima.append(problem.optimum())
        assert bounds[-1] <= optima[-1] + 1e-6
    assert sum(bounds) > 0.85 * sum(optima)


@pytest.mark.parametrize("resolution", [1e-9, 0.01, 1 / 3, 0.49, 0.8, 0.999])
def test_it_holds_at_any_resolution_with_any_guide_and_little_room(resolution, monkeypatch):
    rng, search = random.Random(resolution), bound.local_search

    def misleading(*given):
        found = search(*given)
        found.labels[:] = [rng.randrange(3) for _ in found.labels]
        return found

    for case in range(60):
        monkeypatch.setattr(bound, "local_search", misleading if case % 2 else search)
        monkeypatch.setattr(bound, "_ROOM", 0 if case % 3 else 100)
        pairs = graphs.random_graph(rng, 8, rng.random())
        first, second = np.array(pairs, np.int32).reshape(-1, 2).T.copy()
        problem = bound.BoundProblem(first, second, None, None, 8, len(pairs))
        assert (
            bound.objective_bound(problem, resolution) / 1e8
            <= reference.optimum(pairs, resolution) + 1e-12
        )


def test_it_is_at_most_each_published_signed_optimum(shared):
    shares = []
    for pairs, optimum in public.signed_instances(shared / "data"):
        ids = np.unique(pairs[["src", "dst"]])
        alone = pa.table({"id": ids, "cluster_id": ids})
        found = evaluate_stream(pairs, alone, weight_col="weight", lower_bound=True).summary()
        assert found.lower_bound <= optimum + 1e-5
        shares.append(found.lower_bound / optimum if optimum else 1)
    assert np.median(shares) > 0.9
