import json
import math

import pyarrow as pa
import pytest

from corrclust_spark import InputError, cluster_stream, evaluate_stream
from tests.entities import MODEL, Entities

DATA = Entities.of(0, 40)
KEYS = pa.table({"id": [1, 1, 2, 2, 3, 3, 4], "key": [*"ababbcd"]})
# A pair's chance is 0.5 at the level 0.5, whatever lies around it.
BY_SCORE = MODEL | {"coefficients": [-5, 10] + [0] * 11, "cutoff": 0.5}
BY_KEYS = BY_SCORE | {"reads": "keys", "column": "", "keys": ["key"], "scores": [1, 2]}


def test_a_listed_pair_is_worth_its_chance_less_the_cutoff_and_another_the_penalty():
    pairs = pa.table({"src": [1, 2], "dst": [2, 3], "score": [1.0, 0.2]})
    together = pa.table({"id": [1, 2, 3], "cluster_id": [0, 0, 0]})
    judged = evaluate_stream(pairs, together, model=BY_SCORE).summary()
    assert judged.objective == pytest.approx(0.5 - 1 / (1 + math.exp(3)) + 0.05, abs=1e-6)


def test_on_keys_the_score_is_the_number_that_two_records_share():
    labels = cluster_stream(KEYS, key_cols="key", model=BY_KEYS).labels["cluster_id"].to_pylist()
    assert (labels[0] == labels[1], len(set(labels))) == (True, 3)


def test_the_summary_stores_the_model_whole_and_the_seed_changes_no_worth():
    text = DATA.as_text()
    run = cluster_stream(text.pairs, model=MODEL, seed=5)
    stored = json.loads(run.summary().to_json())
    assert stored["settings"]["options"] == {"model": MODEL}
    judged = evaluate_stream(text.pairs, run.labels, model=MODEL).summary()
    assert (judged.objective, judged.cost) == (stored["objective"], stored["cost"])


def test_new_pairs_elsewhere_leave_a_pair_its_worth():
    far = pa.table({"src": [900, 901], "dst": [901, 902], "score": [1.0, 0.0]})
    src, dst, score = DATA.pairs.to_pylist()[0].values()

    def reasons(pairs):
        labels = cluster_stream(pairs, model=MODEL).labels
        return evaluate_stream(pairs, labels, model=MODEL).explain(src, dst).relation.pair

    assert reasons(DATA.pairs) == reasons(pa.concat_tables([DATA.pairs, far]))
    assert reasons(DATA.pairs).score == score


def test_every_rule_holds_under_a_model():
    records = pa.table({"id": [*DATA.entity], "source": [str(own % 2) for own in DATA.entity]})
    rules = {"vertices": records, "one_per": "source", "answers": [(0, 71, True)]}
    labels = DATA.labels(model=MODEL, **rules)
    assert labels[0] == labels[71]
    assert len({(own, record % 2) for record, own in labels.items()}) == len(labels)


@pytest.mark.parametrize(
    ("factor", "is_odd"), [(1, False), (0.9, False), (100, True), (0.01, True)]
)
def test_scores_on_another_scale_get_a_warning(factor, is_odd):
    pairs = DATA.rescored("score", lambda own: factor * own).pairs
    warnings = cluster_stream(pairs, model=MODEL).summary().warnings
    assert any("the model was fitted to some from 0 to 1" in own for own in warnings) == is_odd


def test_other_keys_get_a_warning():
    for name, warnings in (("KEY", 0), ("town", 1)):
        keys = KEYS.rename_columns({"key": name})
        found = cluster_stream(keys, key_cols=name, model=BY_KEYS).summary().warnings
        assert sum("fitted with --key-cols key." in own for own in found) == warnings


def test_a_renamed_column_is_refused_until_it_is_named():
    renamed = DATA.rescored("similarity", lambda own: own)
    with pytest.raises(InputError, match="fitted to that column"):
        renamed.labels(model=MODEL)
    assert renamed.labels(model=MODEL, score_col="similarity") == DATA.labels(model=MODEL)
    with pytest.raises(InputError, match="runs the other way"):
        DATA.rescored("distance", lambda own: 1 - own).labels(model=MODEL, score_col="distance")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"threshold": 0.5}, "needs no threshold"),
        ({"weighted": True}, "Leave out --weighted"),
        ({"resolution": 0.1}, "Leave out --weighted"),
        ({"key_cols": "dst"}, "fitted to scores"),
        ({"model": BY_KEYS}, "Add --key-cols key "),
        ({"model": "tuned.toml"}, "must be a model"),
        ({"model": MODEL | {"version": 2}}, "Upgrade"),
        ({"model": MODEL | {"cutof": 0.2}}, "should not have: cutof"),
        ({"model": MODEL | {"coefficients": [1, 2]}}, "damaged"),
        ({"model": MODEL | {"scores": [1, 0]}}, "damaged"),
        ({"model": MODEL | {"levels": 3}}, "damaged"),
        ({"model": MODEL | {"penalty": math.nan}}, "damaged"),
    ],
)
def test_what_does_not_suit_a_model_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        DATA.labels(**{"model": MODEL} | options)
