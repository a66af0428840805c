"""`evaluate` and `explain` read and weigh the input as the run did."""

import json
from pathlib import Path

import pytest

from corrclust_spark import __version__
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


@pytest.mark.parametrize(
    ("text", "flags", "edges"),
    [
        ("src,dst,a,b\n1,2,1,2\n1,2,3,4\n", "--src-col a --dst-col b", 2),
        ("id_l,id_r,shop_l,shop_r\n1,1,a,b\n1,2,a,a\n", "--dataset-col shop", 2),
        ("src,dst\n1,1\n", "--src-dataset a --dst-dataset b", 1),
        ("1~2\n2~3\n", "--delimiter ~ --no-header", 2),
        ("src,dst\n1,2\nx,3\n", "--id-type bigint --skip-bad-rows", 1),
    ],
)
def test_the_reading_flags_need_not_be_repeated(judge, text, flags, edges):
    Path("p.csv").write_text(text)
    found = judge(flags)()
    assert (found["edges"], found["cost"]) == (edges, written_summary("out")["cost"])


def test_a_reading_flag_that_is_given_anew_wins(judge):
    Path("p.csv").write_text("a,b,c\n1,2,2\n2,3,1\n")
    run = judge("--src-col a --dst-col b")
    assert (run()["edges"], run("--dst-col c")["edges"]) == (2, 1)


def test_the_summary_records_the_release_and_the_settings(judge):
    judge("--threshold 0.5 --weighted --delimiter ,")
    summary = written_summary("out")
    options = {"threshold": 0.5, "score_col": "score", "resolution": 0.5, "weighted": True}
    scale = {"kind": "linear", "threshold": 0.5, "best": 1, "worst": 0}
    assert summary["version"] == __version__
    assert summary["settings"] == {
        "version": 1,
        "options": options | {"delimiter": ",", "edges": str(Path("p.csv").absolute())},
        "scale": scale,
    }


@pytest.mark.parametrize("flags", [RUN, "--weight-col score", "--max-distance 0.75"])
def test_a_summary_with_no_record_is_migrated(judge, flags):
    run = judge(flags)
    expected, summary = run(), written_summary("out")
    del summary["settings"], summary["version"]
    Path("out/_summary.json").write_text(json.dumps(summary))
    assert run() == expected


def test_the_scale_of_a_run_lasts_until_a_warm_start_meets_scores_beyond_it(judge):
    def night(best, flags=""):
        write_pairs(Path("p.csv"), [(1, 2, best), (2, 3, 4)], "src,dst,score")
        run = judge(f"--threshold 3 --weighted --overwrite {flags}")
        return run, written_summary("out")["settings"]["scale"]["best"]

    run, best = night(20)
    write_pairs(Path("less.csv"), [(2, 3, 4)], "src,dst,score")
    assert (best, run(pairs="less.csv")["weights"]) == (20, "scores from 0 to 20 as ratios")
    write_pairs(Path("more.csv"), [(2, 3, 40)], "src,dst,score")
    assert "count as its best" in run(pairs="more.csv")["warnings"][0]
    warm = "--previous out --warm-start"
    assert [night(*each)[1] for each in ((9, warm), (30, warm), (9,))] == [20, 30, 9]


def test_file_flags_hold_only_for_the_files_of_the_run(judge):
    Path("p.csv").write_text("a title\nand more\n1,2\n2,3\n3,1\n4,5\n")
    Path("no.csv").write_text("a title\nand more\n4,5\n")
    run = judge("--skip-lines 2 --cannot-link no.csv --cannot-link-skip-lines 2")
    write_pairs(Path("other.csv"), [(1, 2), (2, 3), (3, 1)])
    assert (run()["edges"], run(pairs="other.csv")["edges"]) == (4, 3)
    assert run("--cannot-link other.csv")["broken_rules"]["cannot_link"] == 3


def test_a_mistake_is_named_though_a_table_of_the_run_is_gone(judge, corrclust):
    judge(RUN)
    Path("no.csv").unlink()
    command = "evaluate --engine stream --input p.csv --clusters out --truth out --truth-col typo"
    corrclust(*command.split()).refused('no column "typo"')


def test_a_lowered_limit_on_pairs_does_not_stop_the_evaluation(judge):
    write_pairs(Path("p.csv"), [(1, "k"), (2, "k")], "id,key")
    assert judge("--key-cols key --max-pairs 0")()["edges"] == 1


def test_one_per_given_anew_binds_all_values(judge):
    run = judge("--threshold 0.5 --vertices r.csv --one-per shop --duplicate-free b")
    found = [run(more)["broken_rules"]["one_per"] for more in ("", "--one-per shop")]
    assert found == [0, 1]
