"""Results on real graphs, from an independent implementation of the paper."""

import pytest
from pyspark.sql import functions as F

from corrclust_spark.spark.ranks import rank_of
from tests import reference
from tests.support import csv_rows, frame, labels_sha256, written_labels, written_summary

RUNS, LARGE = 10, range(4, 9)


@pytest.mark.core
def test_ranks_are_the_published_ones(spark, shared):
    rows = csv_rows(shared / "expected" / "ranks.csv")
    expected = {(int(row["seed"]), row["id"]): int(row["rank"]) for row in rows}
    assert {(seed, vertex): reference.rank(vertex, seed) for seed, vertex in expected} == expected
    for seed in {seed for seed, _ in expected}:
        own = {vertex: rank for (each, vertex), rank in expected.items() if each == seed}
        texts = frame(spark, [(vertex,) for vertex in own], "id string")
        assert dict(texts.select("id", rank_of(F.col("id"), seed, False)).collect()) == own
        numbers = frame(spark, [(0,), (7,), (-5,), (2**63 - 1,)], "id long")
        for vertex, rank in numbers.select("id", rank_of(F.col("id"), seed, True)).collect():
            assert rank == own[str(vertex)]


@pytest.mark.parametrize(
    ("engine", "index"),
    [
        pytest.param(
            engine, index, marks=[pytest.mark.slow] * (engine == "spark" and index in LARGE)
        )
        for engine in ("spark", "stream")
        for index in range(RUNS)
    ],
    indirect=["engine"],
)
def test_real_graphs_give_the_published_labels(engine, shared, corrclust, tmp_path, index):
    rows = csv_rows(shared / "expected" / "runs.csv")
    assert len(rows) == RUNS
    row, out = rows[index], tmp_path / "out"
    flags = [*engine, "--seed", row["seed"], "--rounds", row["rounds"]]
    corrclust("cluster", "--input", shared / "data" / row["input"], "--output", out, *flags).done()
    summary = written_summary(out)
    for key in ("vertices", "edges", "clusters", "cost"):
        assert summary[key] == int(row[key])
    assert labels_sha256(written_labels(out)) == row["labels_sha256"]
