import csv
import json

import pyarrow as pa
import pyarrow.csv
import pytest

from corrclust_spark.ask import page
from corrclust_spark.core.objective.answers import Answer
from tests.entities import Entities
from tests.support import written_labels, written_summary

DATA = Entities.of(3, 60).as_text()
STREAM = "--engine", "stream"
READ = "--input", "pairs.csv", "--vertices", "records.csv", *STREAM


@pytest.fixture(autouse=True)
def tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pyarrow.csv.write_csv(DATA.pairs, "pairs.csv")
    names = [f"=shop {entity}" + "!" * 300 for entity in DATA.entity.values()]
    pyarrow.csv.write_csv(pa.table({"id": [*DATA.entity], "name": names}), "records.csv")


def fill_in(name):
    """Answer a batch by its fields, and save it as a German spreadsheet does."""
    with open(name, encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    with open(name, "w", encoding="utf-16", newline="") as file:
        writer = csv.DictWriter(file, rows[0], delimiter=";")
        writer.writeheader()
        writer.writerows(
            row | {"answer": str(row["name_l"] == row["name_r"]).upper()} for row in rows
        )
    return {frozenset((row["src"], row["dst"])) for row in rows}


def test_batches_lead_to_a_config_that_cluster_evaluate_and_explain_follow(corrclust, tmp_path):
    batch = "ask", *READ, "--count", 25, "--questions"
    told = corrclust(*batch, "batch-1.csv", "--answers", "batch-*.csv").done()
    assert "does not exist yet" in told.err
    first = fill_in("batch-1.csv")
    corrclust(*batch, "batch-2.csv", "--answers", "batch-*.csv").done()
    assert len(first | fill_in("batch-2.csv")) == 50
    corrclust(*batch, "batch-2.csv").refused("may hold answers")
    corrclust(*batch, "batch-2.csv", "--answers", "batch-*.csv", "--overwrite").refused("overlaps")
    for _ in range(2):
        tuned = corrclust(
            "tune", *READ, "--answers", "batch-*.csv", "--output", "tuned.toml"
        ).done()
    assert tuned.out.startswith("50 answers")
    printed = corrclust("tune", *READ, "--answers", "batch-*.csv", "--json").done().out
    settings = json.loads(printed)["settings"]

    corrclust("cluster", *READ, "--config", "tuned.toml", "--output", "out").done()
    assert written_labels("out") == DATA.labels(**settings)
    assert DATA.f1(**settings) > 0.85
    (tmp_path / "night.toml").write_text('model = "tuned.toml"\noutput = "night"\n')
    corrclust("cluster", *READ, "--config", "night.toml").done()
    assert written_labels("night") == written_labels("out")

    judge = "evaluate", *READ, "--clusters", "out", "--json"
    for flags in (["--report", "report.html"], ["--no-run-settings", "--model", "tuned.toml"]):
        judged = json.loads(corrclust(*judge, *flags).done().out)
        assert judged["objective"] == written_summary("out")["objective"]
    judged = json.loads(corrclust(*judge, "--threshold", 0.5).done().out)
    assert judged["weights"] is None
    src, dst, score = DATA.pairs.to_pylist()[0].values()
    reasons = corrclust("explain", *READ, "--clusters", "out", src, dst).done()
    assert "--model" in reasons.err
    assert f"score {score:.10g}" in reasons.out


def test_the_page_gets_whole_fields_and_goes_on_from_the_file(corrclust, tmp_path, monkeypatch):
    seen = []

    def serve(interview, answers, path, *_):
        (pair,) = interview.questions(answers, 1)
        seen.append((list(answers), pair, interview.record(pair[0])))
        (tmp_path / path).write_text(f"src,dst,answer\n{pair[0]},{pair[1]},no\n")
        return answers

    monkeypatch.setattr(page, "serve", serve)
    for _ in range(2):
        corrclust("ask", *READ, "--answers", "answers.csv").done()
    (none, first, fields), (answers, second, _) = seen
    assert (none, answers, second != first) == ([], [Answer(*first, False)], True)
    assert fields == [f"=shop {DATA.entity[first[0]]}" + "!" * 300]


def test_mistakes_are_refused(corrclust, tmp_path):
    corrclust("ask", *READ).refused("--answers answers.csv")
    corrclust("ask", *READ, "--answers", "a.csv", "--count", 5).refused("--questions")
    corrclust("ask", *READ, "--questions", "pairs.csv", "--overwrite").refused("overlaps")
    (tmp_path / "judged.csv").write_text("src,dst,answer\nr1,r2,yes\n")
    corrclust("ask", "--input", "judged.csv", "--answers", "judged.csv", *STREAM).refused(
        "overlaps"
    )
    corrclust("tune", *READ, "--answers", "judged.csv", "--output", "judged.csv").refused(
        "overlaps"
    )
    corrclust("cluster", *READ, "--model", "judged.csv", "--output", "out").refused("not valid")
    corrclust("ask", *READ, "--questions", "batch.xlsx").refused("plain CSV")
    twice = corrclust("tune", *READ, "--answers", "lost.csv", "--answers=judged.csv").done()
    assert "Only the last --answers counts" in twice.err
    (tmp_path / "loops.csv").write_text("src,dst\n1,1\n")
    corrclust("ask", "--input", "loops.csv", "--answers", "a.csv", *STREAM).refused("no pair")
