"""`tune` finds planted settings, prefers a broad optimum, and keeps its neighbourhood bounded."""

import random
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from benchmarks import public
from corrclust_spark import InputError, cluster_stream, tune, tune_stream
from corrclust_spark.core.objective.threshold import ScoreRange
from corrclust_spark.core.results.trials import Trial
from corrclust_spark.judge.tuning import neighbourhood, search
from corrclust_spark.judge.tuning.thresholds import candidate_thresholds


def planted(entities=300, noise=True):
    """True pairs score from 0.6 up. False ones score less, but for a few that are sure."""
    rng, truth, rows = random.Random(0), [], []
    for entity in range(entities):
        own = range(len(truth), len(truth) + rng.choice([1, 2, 4, 5]))
        truth += [(v, entity, f"s{v - own[0]}") for v in own]
        rows += [(*pair, rng.uniform(0.6, 1)) for pair in combinations(own, 2)]
    for _ in range(len(rows)):
        is_sure = noise and rng.random() < 0.08
        u, v = rng.sample(range(len(truth)), 2)
        if truth[u][1] != truth[v][1]:
            rows.append((u, v, rng.uniform(0.7, 0.9) if is_sure else rng.uniform(0, 0.5)))
    columns = ["src", "dst", "score"], ["id", "entity", "source"]
    return pd.DataFrame(rows, columns=columns[0]), pd.DataFrame(truth, columns=columns[1])


def true_f1(pairs, truth, settings):
    labels = cluster_stream(pairs, vertices=truth[["id"]], **settings).labels
    return public.pairwise_f1(truth["entity"], labels.set_index("id")["cluster_id"][truth["id"]])


@pytest.fixture
def two_resolutions(monkeypatch):
    monkeypatch.setattr(search, "RESOLUTIONS", (0.5, 0.1))


@pytest.mark.parametrize(
    ("column", "scale"),
    [
        ("score", lambda s: s),
        ("similarity", lambda s: (100 * s).astype("float32")),
        ("match_weight", lambda s: np.log2(s / (1 - s))),
        ("distance", lambda s: 40 * (1 - s)),
        ("match_probability", lambda s: 1 / (1 + 2 ** (-15 - 20 * s))),
        ("evalue", lambda s: 10 ** (-10 - 30 * s)),
        ("hamming", lambda s: np.floor(10 * (1 - s))),
    ],
)
def test_a_sample_finds_good_settings_on_any_scale(two_resolutions, column, scale):
    pairs, truth = planted()
    pairs[column] = scale(pairs.pop("score"))
    tuning = tune_stream(pairs, public.sample_of(truth, 0))
    assert ("max_distance" in tuning.settings) == (column in ("distance", "evalue", "hamming"))
    assert true_f1(pairs, truth, tuning.settings) > 0.96 > tuning.components.f1 + 0.1
    assert "beat connected components" in tuning.verdict()
    assert tuning.warnings == ()


def test_with_the_whole_truth_components_has_its_exact_score_and_may_be_as_good(two_resolutions):
    pairs, truth = planted(noise=False)
    tuning = tune_stream(pairs, truth)
    assert tuning.components.f1_interval == (1, 1)
    assert tuning.best[0].f1 == pytest.approx(true_f1(pairs, truth, tuning.settings), abs=0.002)
    assert 0.5 <= tuning.components.threshold <= 0.6
    assert "connected components is as good" in tuning.verdict()


def test_with_no_scores_it_chooses_the_resolution_and_a_thin_sample_is_called_so():
    pairs, truth = planted()
    tuning = tune_stream(
        pairs.loc[pairs["score"] > 0.55, ["src", "dst"]], truth[truth["entity"] < 12]
    )
    assert list(tuning.settings) == ["resolution"]
    assert "too thin" in tuning.warnings[0]


def test_the_settings_name_a_column_that_a_run_would_not_find(two_resolutions):
    pairs, truth = planted(40)
    pairs = pairs.assign(cosine=pairs["score"], score=0.5)
    assert "score_col" not in tune_stream(pairs, truth, score_col="score").settings
    tuning = tune_stream(pairs, truth, score_col="cosine")
    assert true_f1(pairs, truth, tuning.settings) > 0.9
    assert 'score-col = "cosine"' in tuning.to_toml()
    assert (
        "name it with --score-col: cosine"
        in tune_stream(pairs.drop(columns="score"), truth).warnings[0]
    )


def test_a_truth_whose_ids_are_mostly_misspelt_gets_a_warning(two_resolutions):
    pairs, truth = planted(40)
    truth.loc[20:, "id"] += 1000
    assert "spell the ids alike" in tune_stream(pairs, truth).warnings[0]


def test_a_plateau_beats_a_lucky_peak():
    blank = Trial(
        threshold=0, resolution=0.5, weighted=False, f1=0, f1_interval=(0, 1), precision=0, recall=0
    )
    scores = [0.6, 0.92, 0.6, 0.7, 0.9, 0.9, 0.9, 0.9, 0.9, 0.7]
    [best] = search.ranked(
        [[search.Tried(f1, replace(blank, threshold=i)) for i, f1 in enumerate(scores)]]
    )
    assert best.threshold == 6


@pytest.mark.parametrize(
    "scores", [[1.0], [0.0], [0, 1], [-1.7e308, 1.7e308], [*range(200)], [0.5] * 999 + [*range(30)]]
)
@pytest.mark.parametrize("distances", [False, True])
def test_any_scores_get_thresholds_that_some_pair_passes(scores, distances):
    whole = ScoreRange(len(scores), min(scores), max(scores))
    found = candidate_thresholds(
        np.array(scores, float), np.arange(len(scores)) % 2 == 0, whole, distances
    )
    assert 1 <= len(found) <= 40
    assert found[-1] >= min(scores) if distances else found[-1] <= max(scores)


@pytest.mark.core
def test_both_engines_search_the_same_bounded_neighbourhood(
    spark, two_resolutions, monkeypatch, tmp_path
):
    monkeypatch.setattr(neighbourhood, "MAX_ROWS", 150)
    monkeypatch.setattr(neighbourhood, "MAX_LABELLED", 100)
    pairs, truth = planted()
    as_text = {"id": str, "src": str, "dst": str}
    tables = {"edges": pairs, "truth": truth[["id", "entity"]], "vertices": truth[["id", "source"]]}
    tables["cannot_link"] = pairs.loc[pairs["score"] < 0.1, ["src", "dst"]]
    tables = {
        name: each.astype({c: str for c in each if c in as_text}) for name, each in tables.items()
    }
    frames = {
        name: spark.createDataFrame(each.astype(object).to_numpy().tolist(), list(each))
        for name, each in tables.items()
    }
    tuning = tune(**frames, one_per="source", checkpoint_dir=tmp_path)
    assert list(tmp_path.iterdir()) == []
    assert tuning == tune_stream(**tables, one_per="source")
    assert tuning.pairs <= 3 * 150
    assert 50 < tuning.records < 150
    assert "only the best of those" in tuning.warnings[0]


@pytest.mark.parametrize(
    ("change", "phrase"),
    [
        (lambda pairs, truth: (pairs, None), "Give one of the two"),
        (lambda pairs, truth: (pairs, truth[:0]), "has no records"),
        (lambda pairs, truth: (pairs, truth.assign(id=-1 - truth["id"])), "spell the ids alike"),
        (lambda pairs, truth: (pairs.assign(similarity=0.5), truth), "Name the score"),
    ],
)
def test_what_cannot_be_tuned_by_is_refused(change, phrase):
    with pytest.raises(InputError, match=phrase):
        tune_stream(*change(*planted(20)))


@pytest.mark.slow
def test_on_public_sets_it_reaches_splinks_best_or_says_that_it_cannot(shared):
    from benchmarks.suites.tuning import tuned_f1

    splinks_best = {"abt-buy": 0.922, "dblp-acm": 0.986, "fake-1000": 0.935, "cddb": None}
    for name, pairs, truth in public.scored_sets(shared / "data"):
        if name in splinks_best:
            f1, is_thin = tuned_f1(pairs, truth, 0)
            assert is_thin if name == "cddb" else not is_thin and f1 >= splinks_best[name] - 0.02
