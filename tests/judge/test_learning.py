import numpy as np
import pyarrow as pa
import pytest

from corrclust_spark import InputError, tune_stream
from corrclust_spark.judge.learning import sample
from corrclust_spark.judge.learning.posterior import Belief
from tests.entities import Entities

DATA = Entities.of(1)
ROWS = list(zip(*DATA.pairs.select(["src", "dst"]).to_pydict().values(), strict=True))


@pytest.fixture(scope="module")
def tuned():
    return DATA.tune()


@pytest.fixture(scope="module")
def best_threshold():
    return max(DATA.f1(threshold=at / 20, weighted=True, resolution=0.1) for at in range(4, 17))


def test_fifty_answers_beat_every_threshold(tuned, best_threshold):
    assert DATA.f1(**tuned.settings) > best_threshold + 0.05
    assert tuned.warnings == ()
    assert len({frozenset(own[:2]) for own in tuned.answers}) == 50
    assert all(own.answer == DATA.judge(own.src, own.dst) for own in tuned.answers)


@pytest.mark.parametrize(
    ("column", "change"),
    [
        ("similarity", lambda own: 100 * own),
        ("similarity", lambda own: 0.9 + own / 10),
        ("match_weight", lambda own: 3 * np.log2(own / (1 - own))),
        ("match_weight", lambda own: 20 + 40 * own),
        ("match_probability", lambda own: 1 / (1 + 2 ** (-8 - 25 * own))),
        ("score", lambda own: np.exp(12 * own)),
        ("score", lambda own: np.where(np.arange(len(own)) == 7, 1e300, 40 * own - 25)),
        ("distance", lambda own: 1 - own),
        ("distance", lambda own: -30 * np.log(own)),
    ],
)
def test_any_scale_of_scores_serves(column, change, best_threshold):
    data = DATA.rescored(column, change)
    tuning = data.tune()
    assert data.f1(**tuning.settings) > best_threshold
    assert tuning.warnings == ()


def test_with_no_scores_the_surroundings_alone_beat_refinement():
    data = DATA.rescored(None, None)
    assert data.f1(**data.tune().settings) > data.f1(refine=True)


def test_clusters_far_larger_than_a_list_of_neighbours_come_out_whole():
    random = np.random.default_rng(0)
    src = np.repeat(np.arange(600), 5)
    dst = src // 150 * 150 + random.integers(150, size=len(src))
    dst = np.where(random.random(len(src)) < 0.1, random.integers(600, size=len(src)), dst)
    data = Entities(pa.table({"src": src, "dst": dst}), {own: own // 150 for own in range(600)})
    assert data.f1(**data.tune().settings) > 0.9


def test_the_same_answers_give_the_same_model_and_the_same_next_questions(tuned):
    assert tune_stream(DATA.pairs, answers=tuned.answers).settings == tuned.settings
    assert DATA.tune(20, answers=tuned.answers[:30]) == tuned
    assert DATA.tune(5, seed=1).answers != tuned.answers[:5]


def test_judged_pairs_that_were_not_asked_for_serve_too(best_threshold):
    random = np.random.default_rng(0)
    others = random.integers(len(DATA.entity), size=(40, 2)).tolist()
    pairs = [*(ROWS[at] for at in random.permutation(len(ROWS))[:150]), *others]
    tuning = tune_stream(DATA.pairs, answers=[(*own, DATA.judge(*own)) for own in pairs])
    assert DATA.f1(**tuning.settings) > best_threshold
    assert "not known" in tuning.verdict()
    assert "recall of listed pairs" in tuning.report()


@pytest.mark.parametrize("failure", [ConnectionError("quota"), KeyboardInterrupt()])
def test_a_judge_that_raises_loses_no_answer(failure, tuned):
    calls = iter(range(100))

    def judge(src, dst):
        if next(calls) == 7:
            raise failure
        return DATA.judge(src, dst)

    with pytest.raises(type(failure)) as raised:
        tune_stream(DATA.pairs, judge=judge)
    assert raised.value.answers == tuned.answers[:7]


def test_a_judge_is_asked_each_pair_once_even_if_unsure_until_none_is_left():
    asked = []
    pairs = pa.table({"src": [1, 2, 3, 2], "dst": [2, 3, 3, 1], "score": [0.9, 0.8, 1, 0.9]})
    tuning = tune_stream(pairs, judge=lambda *own: asked.append(tuple(sorted(own))))
    assert {(1, 2), (2, 3)} <= {*asked} <= {(1, 2), (2, 3), (1, 3)}
    assert [own.answer for own in tuning.answers] == [None] * len({*asked})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"judge": lambda *_: "no"}, "must be True or False, not 'no'"),
        ({"judge": "llm"}, "must be a function"),
        ({"answers": [], "budget": 5}, "judge="),
        ({"answers": [], "truth": DATA.pairs}, "one of the two"),
        ({}, "one of the two"),
    ],
)
def test_mistakes_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        tune_stream(DATA.pairs, **options)


def test_no_question_is_one_that_the_rules_decide():
    records = pa.table({"id": [*DATA.entity], "source": [own % 3 for own in DATA.entity]})
    open_pairs = [own for own in ROWS if (own[0] - own[1]) % 3]
    apart = [own for own in open_pairs if not DATA.judge(*own)][::2]
    together = [own for own in open_pairs if DATA.judge(*own) and sum(own) % 6 == 1]
    links = {"must_link": together, "cannot_link": apart}
    links = {
        name: pa.table(np.array(own).T.tolist(), ["src", "dst"]) for name, own in links.items()
    }
    asked = {
        frozenset(own[:2]) for own in DATA.tune(vertices=records, one_per="source", **links).answers
    }
    assert len(asked) == 50
    assert all((src - dst) % 3 for src, dst in asked)
    assert asked.isdisjoint(map(frozenset, apart + together))
    with pytest.raises(InputError, match="keep every pair apart"):
        DATA.tune(cannot_link=DATA.pairs.select(["src", "dst"]))


def test_answers_that_cannot_tell_get_a_warning():
    def warnings(data, answers):
        return " ".join(tune_stream(data.pairs, answers=answers).warnings)

    judged = [(*own, DATA.judge(*own)) for own in ROWS[::37]]
    assert warnings(DATA, judged) == ""
    assert "too few" in warnings(DATA, judged[:8])
    assert "all alike, all no" in warnings(DATA, [own for own in judged if not own[2]])
    turned = DATA.rescored("score", lambda own: 1 - own)
    assert "Add --distances" in warnings(turned, judged)
    assert "Add --distances" in " ".join(turned.tune().warnings)
    assert turned.tune(distances=True).warnings == ()


@pytest.mark.slow
def test_a_sample_of_a_large_graph_does_as_well_and_leaves_out_a_hubs_pairs(monkeypatch):
    data = Entities.of(2, 700)
    whole = data.f1(**data.tune().settings)
    hub = pa.table({"src": [-1] * len(data.entity), "dst": [*data.entity]})
    hub = hub.append_column("score", pa.array(np.full(len(hub), 0.3)))
    with_hub = Entities(pa.concat_tables([data.pairs, hub]), data.entity | {-1: -1})
    limits = {"WHOLE_ROWS": 0, "_SEED_ROWS": 1500, "_NEIGHBOUR_ROWS": 9000, "MAX_ROWS": 7000}
    for name, value in limits.items():
        monkeypatch.setattr(sample, name, value)
    tuning = with_hub.tune()
    assert tuning.pairs < len(data.pairs) * 0.6
    assert with_hub.f1(**tuning.settings) > whole - 0.04


def test_the_posterior_is_near_that_of_importance_sampling():
    random = np.random.default_rng(0)
    inputs = np.column_stack([np.ones(25), random.normal(size=(25, 2))])
    verdicts = inputs @ [0.5, 2, -1] + random.logistic(size=25) > 0
    draws = 2 * random.normal(size=(200_000, 3))
    chances = 0.02 + 0.96 / (1 + np.exp(-draws @ inputs.T))
    weights = np.where(verdicts, chances, 1 - chances).prod(axis=1)
    found = Belief(np.zeros(3), 4 * np.eye(3)).given(inputs, verdicts)
    assert found.mean == pytest.approx(np.average(draws, axis=0, weights=weights), abs=0.15)
    assert found.covariance == pytest.approx(np.cov(draws.T, aweights=weights), abs=0.2)
