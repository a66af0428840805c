"""`evaluate` by any objective and rules: a recount by brute force, and both engines alike."""

import random
from collections import Counter
from itertools import combinations

import pandas as pd
import pytest

from corrclust_spark import InputError, evaluate, evaluate_stream
from tests.problems import KINDS, Problem
from tests.support import partition

PAIRS, LABELS = "src long, dst long", "id long, cluster_id long"


def problem_and_labels(kind, rules=True):
    """A problem, its solution, and careless labels that break its rules."""
    rng = random.Random(kind)
    problem = Problem.packed([Problem.random(rng, kind, 30, 0.3, rules) for _ in range(4)])
    return problem, problem.solved()[0], {v: v // 4 for v in problem.sources}


@pytest.mark.parametrize("kind", KINDS)
def test_the_objective_the_broken_rules_and_the_doubt_equal_a_recount(kind):
    problem, solved, careless = problem_and_labels(kind)
    result = problem.judged(solved, careless, lower_bound=True)
    ours, theirs = result.summary("0"), result.summary("1")
    assert (ours.objective, theirs.objective) == pytest.approx(
        (problem.objective(solved), problem.objective(careless)), abs=1e-4
    )
    places = Counter((careless[v], each) for v, each in problem.sources.items() if each)
    assert vars(theirs.broken_rules) == {
        "must_link": len(
            {frozenset((u, v)) for u, v in problem.must if careless[u] != careless[v]}
        ),
        "cannot_link": len(
            {frozenset((u, v)) for u, v in problem.cannot if careless[u] == careless[v]}
        ),
        "one_per": sum(count * (count - 1) // 2 for count in places.values()),
    }
    assert ours.broken_rules.total == 0 < min(vars(theirs.broken_rules).values())
    assert ours.certificate().startswith("The objective is")
    assert 1 <= ours.objective / ours.lower_bound <= ours.max_ratio_to_optimum
    assert theirs.certificate() is None

    worths = problem.worths()
    doubts = {row["cluster_id"]: row["doubt"] for row in result.clusters("1").to_pylist()}
    for cluster in (each for each in partition(careless) if len(each) > 1):
        own = [worths.get(pair, problem.unlisted) for pair in combinations(sorted(cluster), 2)]
        cut = sum(
            worth for pair, worth in worths.items() if worth > 0 and len(cluster & {*pair}) == 1
        )
        wrong, at_stake = cut - sum(min(each, 0) for each in own), cut + sum(map(abs, own))
        assert doubts[careless[min(cluster)]] == pytest.approx(wrong / at_stake, abs=1e-6)


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        pytest.param("scores", True, marks=pytest.mark.slow),
        pytest.param("signed", False, marks=pytest.mark.slow),
        ("plain", False),
    ],
)
def test_both_engines_give_the_same_evaluation(spark, kind, text):
    """One case goes through all that an engine feeds; the others through what differs for them."""
    is_whole = kind == "scores"
    problem, solved, careless = problem_and_labels(kind, rules=kind != "plain")
    truth = {v: v // 3 for v in problem.sources if v // 3 % 4}
    labels = (careless, solved) if is_whole else (careless,)
    options = {"truth": truth, "sampled_truth": True, "lower_bound": True, "text": text}
    on_stream = problem.judged(*labels, **options)
    with problem.judged(*labels, spark=spark, **options) as on_spark:
        for name in on_stream.names:
            assert on_spark.summary(name) == on_stream.summary(name)
        rows = {row.cluster_id: row.asDict() for row in on_spark.clusters().collect()}
        assert rows == {row["cluster_id"]: row for row in on_stream.clusters().to_pylist()}
        if is_whole:
            assert on_spark.report() == on_stream.report()
            assert on_spark.explain(3, 4) == on_stream.explain(3, 4)


@pytest.fixture(params=["spark", "stream"])
def judge(request):
    """Evaluates tables that are given as (rows, schema), on each engine in turn."""
    spark = request.getfixturevalue("spark") if request.param == "spark" else None

    def run(options=None, **tables):
        tables = Problem.engine_tables(
            {name: each for name, each in tables.items() if each[0]}, spark
        )
        return (evaluate if spark else evaluate_stream)(**tables, **options or {})

    return run


@pytest.mark.parametrize(
    ("labels", "truth", "phrase"),
    [
        ([(1, 0), (2, 0)], None, "clusters lacks 1 of the records in edges, such as 3"),
        ([(1, 0), (2, 0), (3, 0), (2, 0)], None, "more than once: 2"),
        ([(1, 0), (2, None), (3, 0)], None, "null or empty cluster"),
        ([(1, 0), (2, 0), (3, 0)], [(1, 0)], "--sampled-truth.*--partial-truth"),
        ([(1, 0), (2, 0), (3, 0)], [(4, 0)], "clusters lacks 1 of the records in truth"),
    ],
)
def test_a_vertex_that_is_missing_or_listed_twice_is_an_error(judge, labels, truth, phrase):
    with pytest.raises(InputError, match=phrase):
        judge(edges=([(1, 2), (3, 3)], PAIRS), clusters=(labels, LABELS), truth=(truth, LABELS))


def test_a_record_that_only_a_low_score_names_still_needs_a_cluster(judge):
    edges = [(1, 2, 0.9), (2, 3, 0.1)], f"{PAIRS}, score double"
    with pytest.raises(InputError, match="lacks 1 of the records in edges, such as 3"):
        judge({"threshold": 0.5}, edges=edges, clusters=([(1, 0), (2, 0)], LABELS))


def test_a_pair_that_the_vertices_lack_is_a_bad_row_as_in_a_run(judge):
    tables = {"edges": ([(1, 2), (2, 3)], PAIRS), "vertices": ([(1,), (2,)], "id long")}
    with pytest.raises(InputError, match="1 with a vertex that the vertex table lacks"):
        judge(clusters=([(1, 0), (2, 0)], LABELS), **tables)


@pytest.mark.parametrize("option", ["cluster_col", "truth_col", "id_col"])
def test_a_mistyped_column_is_not_replaced_by_a_usual_one(judge, option):
    labels = [(1, 1)], LABELS
    with pytest.raises(InputError, match='no column "typo"'):
        judge({option: "typo"}, edges=([(1, 1)], PAIRS), clusters=labels, truth=labels)


def test_pandas_gives_pandas_whose_ids_keep_all_their_digits():
    big = 2**60 + 1
    labels = pd.DataFrame({"id": [big, big + 2, 0], "cluster_id": [1, 1, 2], "odd": [1, "a", {}]})
    result = evaluate_stream(
        pd.DataFrame({"src": [big], "dst": [big + 2]}), labels, vertices=labels
    )
    assert result.clusters()["weakest_member"].tolist() == [big, pd.NA]


def test_pairs_past_the_budget_are_refused_with_the_remedy():
    problem, solved, _ = problem_and_labels("plain")
    with pytest.raises(InputError, match=r"(?s)Judging the pairs needs.*--memory.*--engine spark"):
        problem.judged(solved, memory=100)
