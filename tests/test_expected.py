"""Results on real graphs, from an independent implementation of the paper."""

import pytest

from tests.support import csv_rows, labels_sha256, written_labels, written_summary

RUNS, QUICK = 10, (2, 9)


@pytest.mark.parametrize(
    ("engine", "index"),
    [
        pytest.param(
            engine, index, marks=[pytest.mark.slow] * (engine == "spark" and index not in QUICK)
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
