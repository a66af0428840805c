"""--update from night to night, on files."""

import random

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

from tests.core.test_gate import FAULTS, contents, customers  # noqa: F401
from tests.nights import Night, cliques
from tests.support import csv_rows, partition, write_pairs, written_labels, written_summary

GROUPS = [[*range(at, at + 3)] for at in range(0, 60, 3)]


@pytest.fixture
def night(corrclust, tmp_path):
    def run(groups, update, *flags, listed=True, header="id"):
        write_pairs(tmp_path / "pairs.csv", cliques(*groups))
        write_pairs(tmp_path / "records.csv", [[v] for own in groups for v in own], "id")
        write_pairs(tmp_path / "update.csv", [[v] for v in update], header)
        return corrclust(
            *("cluster", "--input", tmp_path / "pairs.csv", "--update", tmp_path / "update.csv"),
            *("--vertices", tmp_path / "records.csv")[: 2 * listed],
            *("--output", tmp_path / "out", "--previous", tmp_path / "out", "--overwrite", *flags),
        )

    return run


ENGINES = ["stream", pytest.param("spark", marks=pytest.mark.slow)]


@pytest.mark.parametrize("engine", ENGINES, indirect=True)
def test_one_command_serves_the_first_night_and_the_later(night, engine, tmp_path):
    out, flags = tmp_path / "out", ["--history", "--opaque-ids", "--max-change", 0.1]
    first = night(GROUPS, [], "--engine", "stream", *flags).done()
    assert "searched   60 records and 60 pairs, in a whole run" in first.out
    before, groups = written_labels(out), [[1, 2], [3, 4, 5, 60], *GROUPS[2:], [61]]
    second = night(groups, [0, 60], *engine, *flags).done()
    assert "searched   7 records and 7 pairs, around 3 that changed" in second.out
    assert "warning" not in second.err
    after = Night.at(out)
    assert partition(after.labels) == {*map(frozenset, groups)}
    assert after.labels.items() >= before.items() - {(0, before[0])}
    assert sorted(own[2] for own in after.changes) == ["added", "new", "removed"]
    summary = written_summary(out)
    assert summary["read"]["update"]["used"] == 2
    assert [summary[key] for key in ("cost", "edges", "objective")] == [None] * 3


@pytest.mark.parametrize("engine", ENGINES, indirect=True)
@pytest.mark.parametrize("listed", [True, False])
def test_text_files_keep_integer_ids_until_one_is_text(night, engine, tmp_path, listed):
    def labels():
        return {
            own["id"]: own["cluster_id"]
            for f in (tmp_path / "out").glob("*.csv")
            for own in csv_rows(f)
        }

    flags = "--output-format", "csv"
    night(GROUPS, [], "--engine", "stream", *flags, listed=listed).done()
    for more in (60, "x"):
        groups = [[*GROUPS[0], more], *GROUPS[1:]]
        night(groups, [60, more], *engine, *flags, listed=listed).done()
        assert partition(labels()) == {frozenset(map(str, own)) for own in groups}
        is_whole = written_summary(tmp_path / "out")["update"]["whole_run"] is not None
        assert is_whole == (more == "x" and not listed)


@pytest.mark.parametrize("header", ["id", ""])
def test_an_empty_file_is_an_empty_update(night, tmp_path, header):
    night(GROUPS, [], "--engine", "stream").done()
    before = written_labels(tmp_path / "out")
    outcome = night(GROUPS, [], "--engine", "stream", header=header).done()
    assert "around 0 that changed" in outcome.out
    assert written_labels(tmp_path / "out") == before


def test_an_output_with_no_summary_takes_a_whole_run(night, tmp_path):
    night(GROUPS, [], "--engine", "stream").done()
    (tmp_path / "out" / "_summary.json").rename(tmp_path / "summary.json")
    (tmp_path / "out").rename(tmp_path / "theirs")
    outcome = night(GROUPS, [0], "--engine", "stream", "--previous", tmp_path / "theirs").done()
    assert "because --previous has no summary" in outcome.err


@pytest.mark.parametrize("engine", ENGINES, indirect=True)
def test_records_of_datasets_are_named_with_them(corrclust, engine, tmp_path):
    rng = random.Random(0)
    rows = [(v, "a", v, "b", round(rng.uniform(0.6, 0.9), 2)) for v in range(20)]
    header = "unique_id_l,source_dataset_l,unique_id_r,source_dataset_r,match_probability"
    (tmp_path / "update.csv").write_text("source_dataset,unique_id\na,77\n")
    for own, flags in ((rows, ["--engine", "stream"]), ([*rows, (77, "a", 3, "b", 1)], engine)):
        corrclust(
            *("cluster", "--input", write_pairs(tmp_path / "pairs.csv", own, header), *flags),
            *("--threshold", 0.5, "--weighted", "--one-per", "source_dataset", "--overwrite"),
            *("--output", tmp_path / "out", "--previous", tmp_path / "out"),
            *("--update", tmp_path / "update.csv"),
        ).done()
    labels = pq.read_table(tmp_path / "out")
    labels = {(row["source_dataset"], row["id"]): row["cluster_id"] for row in labels.to_pylist()}
    assert labels["a", 77] == labels["b", 3] != labels["a", 3]
    assert written_summary(tmp_path / "out")["update"]["searched_records"] == 3


@pytest.mark.slow
def test_a_cluster_larger_than_a_block_takes_a_whole_run(night, spark, few_passes, tmp_path):
    night([range(100, 112), *GROUPS], [], "--engine", "stream").done()
    outcome = night([range(100, 113), *GROUPS], [112], "--block-edges", 40).done()
    assert "because an update may hold" in outcome.err
    assert frozenset(range(100, 113)) in partition(written_labels(tmp_path / "out"))


@pytest.mark.slow
def test_the_gate_refuses_each_fault_in_an_update_too(customers, tmp_path):  # noqa: F811
    pairs, records, night = customers
    pq.write_table(
        pa.table({"id": pc.take(records["unique_id"], [0, 1])}), tmp_path / "new.parquet"
    )
    flags = "--weighted", "--update", tmp_path / "new.parquet"
    night(pairs, records, *flags).done()
    assert "around 2 that changed" in night(pairs, records, *flags).done().out
    before = contents(tmp_path / "lake")
    for spoil, _ in FAULTS.values():
        night(*spoil(pairs, records), *flags).refused("may not be published")
        assert contents(tmp_path / "lake") == before
