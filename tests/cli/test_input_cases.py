"""Every command reads each input case as the right graph, or refuses it in the right words.

The rules live below the engines, so the stream engine serves here. `tests/spark/test_load.py` shows
that Spark agrees.
"""

import json
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from corrclust_spark import InputError
from corrclust_spark.pipeline import tune
from tests import reference
from tests.input_cases import CASES, as_one_id, check_warnings
from tests.support import written_summary

STREAM = ("--engine", "stream")
THRESHOLDS = ("--threshold", "--max-distance")
# With no threshold to go by, `tune` must be told which column is the score.
UNCLEAR_SCORES = {
    "a b distance": "Name the two ends",
    "a space in the middle of a row with bars": "not a finite number",
} | dict.fromkeys(
    [
        "ends in an index, beside two numbered features",
        "ends in an index, with numbered features",
        "verdicts with no threshold",
        "verdicts by their values",
        "verdicts by their type",
        "verdicts in words, with no threshold",
        "verdicts beside other columns",
        "a likely score",
        "a space in the middle of a row",
    ],
    "Name the score",
)


@pytest.fixture
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda case: [*STREAM, *case.write(tmp_path)]


def without_threshold(flags):
    return [
        flag
        for before, flag in zip(["", *flags], flags, strict=False)
        if before not in THRESHOLDS and flag not in THRESHOLDS
    ]


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if not case.error])
def test_a_good_case_is_read_as_its_graph(name, in_folder, corrclust, monkeypatch):
    case, flags = CASES[name], in_folder(CASES[name])
    corrclust("cluster", *flags, "--output", "out").done()
    rows = [tuple(row.values()) for row in pq.read_table("out").to_pylist()]
    records = {row[:-1] if len(row) > 2 else row[0]: str(row[-1]) for row in rows}
    assert set(records) == {record for pair in case.pairs for record in pair}
    pairs = [tuple(map(as_one_id, pair)) for pair in case.pairs]
    labels, edges = reference.r_pivot(pairs), {frozenset(p) for p in pairs if p[0] != p[1]}
    assert {as_one_id(record): name for record, name in records.items()} == labels
    summary = written_summary("out")
    assert summary["edges"] == len(edges)
    check_warnings(case, summary["warnings"], summary["skipped_rows"])

    # These two take all but the pairs from the run's record.
    judged = *flags[:4], "--clusters", "out", "--json"
    scores = json.loads(corrclust("evaluate", *judged).done().out)
    assert (scores["edges"], scores["cost"]) == (len(edges), reference.cost(pairs, labels))
    check_warnings(case, scores["warnings"], scores["skipped_rows"])
    if not edges:
        return
    ends = sorted(min(edges, key=sorted))
    relation = json.loads(corrclust("explain", *judged, "--", *ends).done().out)["relation"]
    assert relation["pair"]["worth"] > 0

    # With all records labelled, tune sees all pairs. It need not search them.
    def stop(around, *_):
        raise InputError(f"Saw {len(around.entities)} records and {len(around.first)} pairs.")

    monkeypatch.setattr(tune, "choose_settings", stop)
    told = corrclust("tune", *without_threshold(flags), "--truth", "out")
    if name in UNCLEAR_SCORES:
        told.refused(UNCLEAR_SCORES[name])
        return
    told.refused(f"Saw {len(records)} records")
    listed = int(told.err.split()[-2])
    assert listed == len(edges) or (listed > len(edges) and summary["scored_rows"])


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case.error])
def test_a_faulty_case_is_refused(name, in_folder, corrclust):
    case, flags = CASES[name], in_folder(CASES[name])
    Path("labels.csv").write_text("id,cluster_id\n")
    corrclust("cluster", *flags, "--output", "out").refused(*case.error)
    corrclust("evaluate", *flags, "--clusters", "labels.csv").refused(*case.error)
    corrclust("explain", *flags, "--clusters", "labels.csv", "1").refused(*case.error)
    corrclust("explain", *flags, "1").refused(*case.error)
    if flags == without_threshold(flags):
        corrclust("tune", *flags, "--truth", "labels.csv").refused(*case.error)
