import numpy as np
import pyarrow as pa
import pytest

from corrclust_spark import cluster_stream, evaluate, evaluate_stream, tune, tune_stream
from corrclust_spark.judge.learning import sample
from corrclust_spark.spark.blocks import shards
from tests.entities import MODEL, Entities
from tests.support import run

DATA = Entities.of(4, 60)


def messy(data):
    """Add a hub, repeats with other scores, and a record that only a loop names."""
    ids, random = [*data.entity], np.random.default_rng(0)
    loop = 999 if ids[0] == 0 else "loop"
    more = {"src": [ids[0]] * len(ids) + [loop], "dst": [*ids, loop]}
    more = pa.table(more | {"score": random.random(len(ids) + 1).round(1) * 0.6})
    return pa.concat_tables([data.pairs, more])


def on_spark(spark, table):
    return spark.createDataFrame(table.to_pandas()) if isinstance(table, pa.Table) else table


def check_agreement(spark, pairs, **options):
    own = {name: on_spark(spark, value) for name, value in options.items()}
    labels, summary = run(spark, on_spark(spark, pairs), **own)
    expected = cluster_stream(pairs, **options)
    assert labels == dict(zip(*expected.labels.to_pydict().values(), strict=True))
    for figure in ("edges", "cost", "objective", "objective_before_refine", "settings"):
        assert getattr(summary, figure) == getattr(expected.summary(), figure)
    return expected.labels


@pytest.mark.core
def test_both_engines_give_the_same_labels_over_several_shards(spark, monkeypatch):
    monkeypatch.setattr(shards, "SHARD_ROWS", 700)
    check_agreement(spark, messy(DATA), model=MODEL)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 3])
def test_they_agree_on_text_ids(spark, seed):
    pairs = messy(DATA.as_text())
    labels = check_agreement(spark, pairs, model=MODEL, seed=seed)
    if seed:
        expected = evaluate_stream(pairs, labels, model=MODEL)
        with evaluate(on_spark(spark, pairs), on_spark(spark, labels), model=MODEL) as judged:
            assert judged.summary().objective == expected.summary().objective
            assert judged.explain("r0", "r1") == expected.explain("r0", "r1")


@pytest.mark.slow
def test_they_agree_with_no_scores_under_given_ranks_and_rules(spark):
    ids = [*DATA.entity]
    records = pa.table({"id": ids, "age": [i % 7 for i in ids], "shop": [i % 5 for i in ids]})
    model = MODEL | {"reads": "pairs", "column": "", "scores": [0], "levels": [0.5]}
    rules = {"rank": "age", "one_per": "shop", "answers": [(0, 51, True), (1, 2, False)]}
    check_agreement(spark, DATA.pairs.drop(["score"]), model=model, vertices=records, **rules)


@pytest.mark.slow
def test_they_learn_and_cluster_alike_on_keys(spark):
    random, entity = np.random.default_rng(0), np.repeat([*DATA.entity.values()], 6)
    keys = np.where(
        random.random(len(entity)) < 0.7, entity, random.integers(150, size=len(entity))
    )
    ids, bands = np.divmod(np.arange(len(entity)), 6)
    rows = pa.table({"id": ids, "band": bands, "key": keys})
    asking = {"key_cols": "band,key", "judge": DATA.judge, "budget": 30}
    tuning = tune(on_spark(spark, rows), **asking)
    assert tuning == tune_stream(rows, **asking)
    check_agreement(spark, rows, key_cols="band,key", **tuning.settings)


@pytest.mark.slow
@pytest.mark.classic
def test_they_draw_the_same_sample_and_no_question_starts_a_job(spark, monkeypatch):
    for name, value in {"WHOLE_ROWS": 0, "_SEED_ROWS": 900, "_NEIGHBOUR_ROWS": 4000}.items():
        monkeypatch.setattr(sample, name, value)
    data, jobs = Entities.of(5, 300).as_text(), set()
    rows = data.pairs.to_pylist()[::200]
    earlier = [(own["src"], own["dst"], data.judge(own["src"], own["dst"])) for own in rows]

    def judge(src, dst):
        jobs.add(spark.sparkContext._jsc.sc().dagScheduler().numTotalJobs())
        return data.judge(src, dst)

    tuning = tune(on_spark(spark, data.pairs), judge=judge, budget=20, answers=earlier)
    assert len(jobs) == 1
    assert tuning.pairs < len(
        {frozenset((own["src"], own["dst"])) for own in data.pairs.to_pylist()}
    )
    assert tuning == data.tune(20, answers=earlier)


@pytest.mark.slow
def test_they_write_the_same_batch(spark, corrclust, tmp_path):
    DATA.pairs.to_pandas().to_csv(tmp_path / "pairs.csv", index=False)
    rows = "".join(f"{own},shop {entity},\n" for own, entity in DATA.entity.items())
    (tmp_path / "records.csv").write_text(f"id,name,note\n{rows}0,a repeat,\n")
    flags = "--input", tmp_path / "pairs.csv", "--vertices", tmp_path / "records.csv"
    for engine in ("spark", "stream"):
        corrclust("ask", *flags, "--engine", engine, "--questions", tmp_path / engine).done()
    assert (tmp_path / "spark").read_text() == (tmp_path / "stream").read_text()
    assert (tmp_path / "spark").read_text().count("shop") > 90
