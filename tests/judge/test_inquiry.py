"""The reasons that `explain` gives for a result equal a recount."""

import random
from dataclasses import replace

import pytest

from corrclust_spark import InputError
from tests.problems import KINDS, Problem
from tests.support import partition


def is_barred(problem, ones, others):
    sources = [{problem.sources[v] for v in each} - {None} for each in (ones, others)]
    linked = any({u, v} & ones and {u, v} & others for u, v in problem.cannot)
    return linked or bool(sources[0] & sources[1])


@pytest.mark.parametrize("kind", KINDS)
def test_holds_runners_up_bars_and_merges_equal_a_recount(kind):
    problem = Problem.random(random.Random(kind), kind, 30, 0.35)
    labels, similar, barred = problem.solved()[0], problem.similar(), 0
    result, clusters = (
        problem.judged(labels),
        {labels[min(each)]: each for each in partition(labels)},
    )
    for v in list(labels)[:-1]:
        reasons, home, other = (
            result.explain(v, v + 1),
            clusters[labels[v]],
            clusters[labels[v + 1]],
        )
        own = reasons.records[0]
        assert (own.cluster.cluster_id, own.cluster.size) == (labels[v], len(home))
        assert own.cluster.worth == pytest.approx(problem.worth([v], home - {v}), abs=1e-6)
        assert all(pair.id in home for pair in own.cluster.pairs)
        assert {*own.must_links} == {u + w - v for u, w in problem.must if v in (u, w)}

        rivals = {labels[u + w - v] for u, w in similar if v in (u, w)} - {labels[v]}
        allowed = [clusters[each] for each in rivals if not is_barred(problem, {v}, clusters[each])]
        best = max((problem.worth([v], each) for each in allowed), default=None)
        margin = None if best is None else pytest.approx(own.cluster.worth - best, abs=1e-6)
        assert own.margin == margin
        assert all(is_barred(problem, {v}, clusters[each.cluster_id]) for each in own.barred)
        assert all(each.worth >= own.cluster.worth for each in own.barred)
        barred += len(own.barred)

        assert reasons.relation.together == (home == other)
        if home != other:
            assert reasons.relation.merge_worth == pytest.approx(
                problem.worth(home, other), abs=1e-6
            )
            assert (reasons.relation.rule is not None) == is_barred(problem, home, other)
    assert barred > 1


def test_the_words_name_the_rule_and_say_where_a_result_is_poor():
    rows = [(1, 2, 0.9), (2, 3, 0.95), (3, 4, 0.7), (3, 6, 0.5), (4, 5, 0.1), (2, 6, 0.8)]
    problem = Problem(
        "plain", rows, {1: "a", 2: "b", 3: "a", 4: None, 5: None, 6: None}, cannot=[(4, 5)]
    )
    result = problem.judged({1: 1, 2: 1, 3: 3, 4: 4, 5: 4, 6: 1})
    assert str(result.explain(3)).splitlines() == [
        "3 is alone, in cluster 3.",
        "A rule keeps it out of cluster 1, of 3 records, worth 1.25 to it: "
        '3 and 1 both have "a" in source.',
        "  2: score 0.95, worth 0.75",
        "  6: score 0.5, worth 0.75",
        "The runner-up is cluster 4, of 2 records, worth 0.50 to it, "
        "which would be better by 0.50:",
        "  4: score 0.7, worth 0.75",
    ]
    told = str(result.explain(4, 5))
    for phrase in ("not similar: score 0.1", "a cannot-link, which is broken", "better off alone"):
        assert phrase in told
    assert "not listed.\nIn their cluster, both are similar to 2." in str(result.explain(1, 6))
    tied = replace(problem, must=[(4, 5)], cannot=[]).judged({1: 1, 2: 1, 3: 3, 4: 4, 5: 4, 6: 1})
    assert "better by 1.00, but for the must-link" in str(tied.explain(4))
    for absent in (7, "01", 2**70):
        with pytest.raises(InputError, match=f"has no record {absent}"):
            result.explain(absent)
