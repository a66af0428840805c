"""The search of a large graph on one machine: block by block, in threads, and within a budget."""

import random
from dataclasses import replace
from itertools import combinations

import pytest

from corrclust_spark import InputError
from corrclust_spark.arrays import passes, scratch, sorting
from corrclust_spark.kernels import threads
from tests import graphs
from tests.problems import KINDS, Problem, changed_regions, check, medium
from tests.support import partition, stream


@pytest.fixture
def blocks(monkeypatch):
    """Makes all graphs large, and lists the pairs of each search."""
    searched, search = [], passes.local_search

    def spy(problem, settings):
        searched.append(len(problem.first))
        return search(problem, replace(settings, all_pairs=10**6))

    for name, value in {"WHOLE_PAIRS": 0, "USUAL_LOADS": (300,), "LEAST_LOAD": 10}.items():
        monkeypatch.setattr(passes, name, value)
    monkeypatch.setattr(passes, "local_search", spy)
    for module in (scratch, sorting):
        monkeypatch.setattr(module, "PASS_ROWS", 512)
    return searched


def linked(seed, kind, rules=True, count=20):
    """Small problems, which stray pairs join into one."""
    problem, rng = medium(seed, kind, rules, count), random.Random(seed)
    strays = [(*rng.sample([*problem.sources], 2), rng.randint(0, 99) / 100) for _ in range(300)]
    return replace(problem, rows=problem.rows + strays)


@pytest.mark.parametrize("rules", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_blocks_keep_the_rules_and_the_start_and_near_the_whole_search(
    blocks, monkeypatch, kind, rules
):
    problem = linked(1, kind, rules)
    outcome = problem.solved()
    check(problem, outcome)
    assert len(blocks) > 2
    monkeypatch.setattr(passes, "WHOLE_PAIRS", 10**6)
    whole = problem.solved()[1]
    assert outcome[1].objective_before_refine == whole.objective_before_refine
    assert outcome[1].objective <= 1.01 * whole.objective


@pytest.mark.parametrize("kind", KINDS)
def test_threads_batches_and_the_order_of_rows_change_nothing(blocks, monkeypatch, kind):
    problem, rng = linked(2, kind), random.Random(2)
    monkeypatch.setattr(threads, "thread_count", lambda: 1)
    labels = problem.solved()[0]
    rows = problem.rows + (problem.rows[::3] if kind != "signed" else [])
    turned = replace(problem, rows=[(v, u, score) for u, v, score in rng.sample(rows, len(rows))])
    monkeypatch.setattr(threads, "thread_count", lambda: 5)
    for module in (scratch, sorting):
        monkeypatch.setattr(module, "PASS_ROWS", 100)
    assert turned.solved()[0] == labels


@pytest.mark.parametrize("kind", KINDS)
def test_pairs_past_the_budget_wait_on_disk_and_no_block_exceeds_it(blocks, tmp_path, kind):
    problem = linked(3, kind, rules=False, count=100)
    outcome = problem.solved(memory="200k", checkpoint_dir=str(tmp_path / "disk"))
    check(problem, outcome)
    assert max(blocks) * (48 if kind == "plain" else 96) <= 200 << 10 < 24 * len(problem.rows)
    assert (tmp_path / "disk").exists()
    assert outcome[1].objective <= 1.01 * problem.solved()[1].objective


def test_a_budget_that_holds_the_usual_blocks_gives_the_same_clusters(blocks):
    rng = random.Random(4)
    problem = Problem.packed([Problem.random(rng, "scores", 9, 0.6) for _ in range(150)])
    spilt, in_memory = problem.solved(memory="40k"), problem.solved()
    assert spilt[0] == in_memory[0]
    assert spilt[1].passes > in_memory[1].passes == 1


@pytest.mark.parametrize("kind", KINDS)
def test_a_warm_start_in_blocks_changes_clusters_only_for_a_gain(blocks, kind):
    problem = linked(5, kind)
    old = replace(problem, rows=problem.rows[50:]).solved(seed=9)[0]
    new = check(problem, problem.solved(previous=old))
    regions = changed_regions(old, new)
    assert regions
    for region in regions:
        undone = new | {v: ("old", old[v]) for v in region}
        assert problem.objective(undone) > problem.objective(new)


def test_a_cluster_that_no_block_can_hold_is_refused_with_the_budget_that_would(blocks):
    clique = list(combinations(range(60), 2))
    with pytest.raises(InputError, match=r"(?s)the largest cluster needs.*--memory 1m"):
        stream(clique, refine=True, memory="20k")
    assert len(partition(stream(clique, refine=True, memory="1m")[0])) == 1


def test_a_merge_that_no_block_can_hold_is_named(blocks):
    one, other, *rest = graphs.by_rank(40)
    halves = [one, *rest[:19]], [other, *rest[19:]]
    pairs = [pair for half in halves for pair in combinations(half, 2)]
    pairs += [(u, v) for u in halves[0][1:] for v in halves[1][1:]]
    summary = stream(pairs, refine=True, memory="28k")[1]
    assert summary.largest_cluster == 20
    assert "too large to be searched together" in summary.warnings[0]
    assert stream(pairs, refine=True, memory="1m")[1].largest_cluster == 39


def test_a_warm_start_fits_the_budget_though_it_overlaps_r_pivots_clusters_in_a_chain(blocks):
    twos = [(2 * i, 2 * i + 1, 1.0) for i in range(500)]
    problem = Problem("signed", twos, dict.fromkeys(range(1000)))
    old = {v: (v + 1) // 2 for v in problem.sources}
    outcome = problem.solved(previous=old, memory="20k")
    check(problem, outcome)
    assert outcome[1].objective == outcome[1].objective_before_refine == 0


def test_a_graph_that_fits_the_budget_needs_no_disk(tmp_path):
    (tmp_path / "file").touch()
    path = [(v, v + 1) for v in range(3999)]
    tight = stream(path, refine=True, memory=48 * 4000, checkpoint_dir=str(tmp_path / "file/x"))
    assert tight[0] == stream(path, refine=True)[0]
