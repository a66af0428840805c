"""Scores and signed weights as one objective, with rules and warm starts, on both engines."""

import random
from dataclasses import replace

import pytest

from tests import reference
from tests.problems import KINDS, SPAN, Problem, changed_regions, check, medium
from tests.support import partition


@pytest.mark.parametrize("rules", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_tiny_cases_reach_the_brute_force_optimum_under_their_rules(kind, rules):
    rng = random.Random(f"{kind}{rules}")
    tiny = [Problem.random(rng, kind, rng.randint(2, 7), rng.random(), rules) for _ in range(120)]
    whole = Problem.packed(tiny)
    labels = check(whole, whole.solved())
    for i, problem in enumerate(tiny):
        own = {v: labels[i * SPAN + v] for v in problem.sources}
        assert problem.objective(own) == pytest.approx(problem.optimum(), abs=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_no_rule_breaks_the_objective_equals_a_recount_and_row_order_changes_nothing(kind):
    for seed in range(8):
        problem, rng = medium(seed, kind), random.Random(seed)
        labels = check(problem, problem.solved(seed=seed))
        rows = [(v, u, score) for u, v, score in rng.sample(problem.rows, len(problem.rows))]
        turned = replace(
            problem,
            rows=rows,
            sources=dict(reversed(problem.sources.items())),
            must=problem.must[::-1] * 2,
            cannot=[pair[::-1] for pair in problem.cannot] + problem.cannot,
        )
        assert turned.solved(seed=seed)[0] == labels


@pytest.mark.parametrize("kind", KINDS)
def test_the_search_starts_from_r_pivot_on_the_similar_pairs(kind):
    problem = medium(1, kind, rules=False)
    start = reference.r_pivot(problem.similar(), vertices=problem.sources)
    _, summary = problem.solved()
    assert summary.cost_before_refine == reference.cost(problem.similar(), start)
    assert summary.objective_before_refine == pytest.approx(problem.objective(start), abs=1e-4)
    assert summary.guarantee.startswith("none")


@pytest.mark.parametrize("kind", KINDS)
def test_a_warm_start_changes_a_cluster_only_where_that_lowers_the_objective(kind):
    changes = 0
    for seed in range(6):
        problem = medium(seed, kind, rules=seed % 2)
        # Another seed has other ties. A night with fewer pairs leaves something to gain.
        night = problem if seed < 3 else replace(problem, rows=problem.rows[::2])
        old, _ = night.solved(seed=seed + 100)
        new = check(problem, problem.solved(previous=old))
        for region in changed_regions(old, new):
            undone = new | {v: ("old", old[v]) for v in region}
            assert problem.objective(undone) > problem.objective(new)
            changes += 1
    assert changes


@pytest.mark.parametrize("kind", KINDS)
def test_a_warm_start_from_any_clusters_obeys_the_rules_and_is_no_worse_than_r_pivot(kind):
    problem, rng = medium(3, kind), random.Random(3)
    for clusters in (1, 20, 10**6):
        old = {v: rng.randrange(clusters) for v in [*problem.sources, -1, -2] if v % 7}
        check(problem, problem.solved(previous=old))


@pytest.mark.parametrize(
    ("kind", "text", "warm"),
    [
        pytest.param("scores", False, True, marks=pytest.mark.core),
        ("signed", True, False),
        ("plain", True, True),
    ],
)
def test_both_engines_agree_where_the_graph_is_one_block(spark, kind, text, warm):
    problem = medium(4, kind)
    old = {v: v // 3 for v in problem.sources if v % 5} if warm else None
    ours, theirs = (problem.solved(engine, old, text) for engine in (spark, None))
    assert check(problem, ours) == theirs[0]
    unlike = {"engine": "", "passes": None, "progress": (), "seconds": {}, "warnings": ()}
    assert replace(ours[1], **unlike) == replace(theirs[1], **unlike)
    steps = ([replace(step, seconds=0) for step in own[1].progress] for own in (ours, theirs))
    assert next(steps) == next(steps)


@pytest.mark.parametrize(
    ("kind", "block_edges", "warm"),
    [
        pytest.param("scores", 40, False, marks=pytest.mark.slow),
        pytest.param("signed", 3, False, marks=pytest.mark.slow),
        pytest.param("plain", 12, True, marks=pytest.mark.slow),
    ],
)
def test_no_rule_breaks_at_any_block_size(spark, one_pass, kind, block_edges, warm):
    problem = medium(5, kind)
    old = {v: v // 50 for v in problem.sources} if warm else None
    outcome = problem.solved(spark, old, block_edges=block_edges)
    check(problem, outcome)
    whole = problem.solved(previous=old)[1]
    assert outcome[1].objective_before_refine == whole.objective_before_refine
    assert outcome[1].objective < outcome[1].objective_before_refine


@pytest.mark.slow
def test_a_warm_start_in_blocks_keeps_clusters_that_nothing_beats(spark, one_pass):
    rng = random.Random(6)
    problem = Problem.packed([Problem.random(rng, "signed", 7, 0.4) for _ in range(40)])
    old, _ = problem.solved(seed=1)
    new = check(problem, problem.solved(spark, old, block_edges=30))
    assert partition(new) == partition(old)
