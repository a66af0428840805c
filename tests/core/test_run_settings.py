"""`evaluate` and `explain` judge an output by the objective and the rules of its run."""

import json
from pathlib import Path

import pytest

from tests.support import write_pairs, written_summary

RUN = "--threshold 0.5 --weighted --one-per shop --vertices r.csv --cannot-link no.csv"


@pytest.fixture
def judge(corrclust, tmp_path, monkeypatch):
    """Clusters with the flags of a run, and gives a function that evaluates the output."""
    monkeypatch.chdir(tmp_path)
    rows = [(1, 2, 0.9), (2, 3, 0.8), (1, 3, 0.2), (3, 4, 0.7), (4, 5, 0.95)]
    write_pairs(Path("p.csv"), rows, "src,dst,score")
    write_pairs(Path("r.csv"), zip(range(1, 6), "abacd", strict=True), "id,shop")
    write_pairs(Path("no.csv"), [(4, 5)])

    def after(flags):
        corrclust(*f"cluster --engine stream --input p.csv --output out {flags}".split()).done()

        def run(more="", pairs="p.csv"):
            command = (
                f"evaluate --engine stream --input {pairs} --clusters {tmp_path}/out --json {more}"
            )
            return json.loads(corrclust(*command.split()).done().out)

        return run

    return after


@pytest.mark.parametrize(
    "flags", [RUN, "--weight-col score", "--score-col score --max-distance 0.75 --resolution 0.2"]
)
def test_the_figures_are_those_of_the_run_from_any_folder(judge, flags, tmp_path, monkeypatch):
    run = judge(flags)
    monkeypatch.chdir(tmp_path.parent)
    found, summary = run("--lower-bound", tmp_path / "p.csv"), written_summary(tmp_path / "out")
    for key in ("objective", "resolution", "weights", "cost", "edges", "warnings"):
        assert json.dumps(found[key]).replace(f"{tmp_path}/", "") == json.dumps(summary[key])
    assert found["max_ratio_to_optimum"] <= 1.001
    rules = {"must_link": None, "cannot_link": 0, "one_per": 0} if flags == RUN else None
    assert found["broken_rules"] == rules


def test_flags_override_the_run_and_can_turn_it_off(judge):
    run = judge(RUN)
    assert run("--weighted")["resolution"] == 0.01
    found = run("--no-weighted --resolution 0.3 --threshold 0.75")
    assert (found["weights"], found["resolution"], found["edges"]) == (None, 0.3, 3)
    found = run("--no-run-settings --threshold 0.5 --lower-bound")
    assert (found["objective"], found["broken_rules"], found["lower_bound"]) == (None, None, 2)


def test_what_no_longer_fits_gets_a_warning_and_not_an_error(judge):
    run = judge(RUN)
    write_pairs(Path("unscored.csv"), [(1, 2)])
    write_pairs(Path("r.csv"), [(1,)], "id")
    Path("no.csv").unlink()
    found = run(pairs="unscored.csv")
    left_out = [each.split("without the ")[1].split()[0] for each in found["warnings"]]
    assert left_out == ["scores", "weights", "--one-per", "--cannot-link"]
    assert (found["resolution"], found["edges"]) == (0.01, 1)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "[]",
        '{"resolution": 0.1}',
        '{"guarantee": 1, "resolution": "x", "one_per": 3, "tables": 4}',
    ],
)
def test_a_summary_that_is_damaged_or_anothers_sets_nothing(judge, text):
    run = judge("--threshold 0.5")
    Path("out/_summary.json").write_text(text)
    assert run("--threshold 0.5")["objective"] is None


def test_tables_that_changed_since_the_run_get_a_warning_and_not_an_error(judge):
    run = judge(RUN)
    write_pairs(Path("no.csv"), [(4, 5), (1, 2)])
    found = run()
    assert "had 1 rows, and the 2 of today" in found["warnings"][0]
    write_pairs(Path("r.csv"), [(1, "a")], "id,shop")
    found = run()
    assert "without the tables of its run's rules" in found["warnings"][0]
    assert (found["broken_rules"], found["objective"]) == (
        None,
        written_summary("out")["objective"],
    )


def test_another_threshold_applies_to_the_runs_column(judge):
    write_pairs(Path("p.csv"), [(1, 2, 0.1, 0.9)], "src,dst,score,cosine")
    assert judge("--threshold 0.5 --score-col cosine")("--threshold 0.6")["edges"] == 1


def test_explain_names_the_runs_rule(judge, corrclust):
    judge(RUN)
    command = ["explain", "--input", "p.csv", "--clusters", "out"]
    assert "A rule forbids the merge: 4 and 5 are a cannot-link" in corrclust(*command, 4, 5).out
    found = json.loads(corrclust(*command, "--json", 3).done().out)
    assert found["records"][0]["barred"][0]["rule"] == '3 and 1 both have "a" in shop'
    corrclust(*command, 1, 2, 3).refused("one record or two")
    corrclust(*command[:3], "--resolution", 0.1, 1).refused("Name one in --clusters")


def test_only_a_named_table_of_records_is_shown_in_the_report(judge):
    run = judge(RUN)
    for flags, is_shown in (("", False), ("--vertices r.csv", True)):
        run(f"--report page.html {flags}")
        assert (">shop<" in Path("page.html").read_text()) == is_shown
