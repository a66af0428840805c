"""Local queries give the labels of the sequential algorithm."""

import pytest

from corrclust_spark import InputError, explain
from tests import reference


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


@pytest.mark.slow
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
