"""LOCAL and LCA give the labels of the sequential algorithm, as Spark does."""

import json
from itertools import pairwise

import pytest

from corrclust_spark import InputError, explain
from corrclust_spark.models import local
from tests import graphs, reference
from tests.support import write_pairs


@pytest.fixture(params=["integer", "text", "tied", "tied text"])
def graph(request):
    pairs = graphs.assorted(len(request.param), count=25)
    pairs = graphs.as_text(pairs) if "text" in request.param else pairs
    return pairs, graphs.tied_ranks(pairs, 1) if "tied" in request.param else None


@pytest.mark.parametrize("rounds", [1, 2, 3, 1000])
def test_local_takes_2r_plus_1_steps_of_one_rank_and_one_id(graph, rounds):
    pairs, ranks = graph
    around = reference.neighbours(pairs)
    outcome = local.run(around, rounds, seed=3, ranks=ranks)
    assert outcome.labels == reference.r_pivot(pairs, rounds, 3, ranks)
    assert outcome.steps <= 2 * rounds + 1
    longest = max(8 * len(v.encode()) if isinstance(v, str) else 64 for v in around)
    assert 64 < outcome.largest_message_bits <= 64 + longest


@pytest.mark.parametrize("rounds", [1, 2, 3, 1000])
def test_local_queries_agree_with_the_whole_run(graph, rounds):
    pairs, ranks = graph
    around, progress = reference.neighbours(pairs), []
    labels = reference.r_pivot(pairs, rounds, 3, ranks, progress=progress)
    found = [
        explain(v, around.get, rounds=rounds, seed=3, rank=ranks and ranks.get) for v in around
    ]
    assert {each.id: each.cluster_id for each in found} == labels
    assert all(labels[other.id] == other.cluster_id for each in found for other in each.neighbours)
    pivots = [each.round for each in found if each.role == "pivot"]
    assert [pivots.count(t + 1) for t in range(len(progress))] == [new for new, _ in progress]
    assert sum(each.role == "unsettled" for each in found) == progress[-1][1]


def test_a_long_chain_does_not_overflow_the_stack():
    found = explain(20_000, lambda v: [abs(v - 1), v + 1], rounds=10**6, rank=float)
    assert (found.role, found.round, found.probes) == ("pivot", 10_001, 20_001)


def test_a_query_on_an_endless_graph_probes_each_vertex_once_and_few_of_them():
    probed = []

    def neighbours(v):
        probed.append(v)
        return [v - 1, v + 1]

    found = explain(0, neighbours)
    assert found.probes <= found.total_probes == len(probed) == len(set(probed)) < 20
    with pytest.raises(InputError, match="differ in type"):
        explain(1, lambda _: ["1"])


def test_the_command_says_why_in_words_and_in_json(corrclust, tmp_path):
    at = graphs.by_rank(10)
    pairs = [(at[u], at[v]) for u, v in [*pairwise(range(1, 6)), (5, 9), (8, 9)]]
    command = ["explain", "--input", write_pairs(tmp_path / "p.csv", pairs)]
    told = corrclust(*command, at[9]).done().out
    assert told.startswith(f"{at[9]} joined {at[5]}, the lowest-ranked pivot")
    assert "in round 3" in told.splitlines()[0]
    assert f"went elsewhere:\n  {at[8]} is a pivot" in told
    assert "Probes: 6 for the answer" in told
    assert "unrefined" in told
    assert (
        f"its neighbour {at[5]}, still unsettled" in corrclust(*command, "--rounds", 2, at[9]).out
    )

    labels = reference.r_pivot(pairs)
    rows = map(json.loads, corrclust(*command, "--json", *labels).done().out.splitlines())
    assert {row["id"]: row["cluster_id"] for row in rows} == labels
    corrclust(*command, "007").refused("has no record 007")
