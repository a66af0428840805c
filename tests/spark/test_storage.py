"""Whole runs on a store that fails as clusters' do. Last night's result must survive each fault."""

import os
from functools import partial

import pyarrow.parquet as pq
import pytest

from corrclust_spark import InputError, cluster
from corrclust_spark.core.errors import RunError
from corrclust_spark.core.options.clustering import ScratchOptions
from corrclust_spark.spark.engine import SparkEngine
from corrclust_spark.spark.runtime import scratch
from tests import reference
from tests.input_cases.case import table
from tests.support import frame, run, write_pairs, written_labels

OLD, NEW = [(1, 2)], [(7, 8), (8, 9)]


@pytest.fixture
def nightly(corrclust, faulty, tmp_path):
    """Runs on NEW, over an output of OLD that lies at the very top of the store."""
    source = write_pairs(tmp_path / "old.csv", OLD)
    corrclust(
        "cluster", "--engine", "stream", "--input", source, "--output", tmp_path / "store/out"
    ).done()
    (tmp_path / "store/new.parquet").write_bytes(table(NEW))
    command = ["--input", "faulty://store/new.parquet", "--output", "faulty://store/out"]
    return lambda *flags: corrclust("cluster", *command, "--overwrite", "--no-cost", *flags)


def holds(tmp_path, pairs):
    out = tmp_path / "store/out"
    assert written_labels(out) == reference.r_pivot(pairs)
    assert {"_SUCCESS", "_summary.json"} < {*os.listdir(out)}
    assert not [name for name in os.listdir(out.parent) if "corrclust" in name]


@pytest.mark.core
@pytest.mark.classic
def test_on_an_object_store_the_markers_leave_first_and_arrive_last(nightly, faulty, tmp_path):
    arrivals = faulty()
    nightly().done()
    holds(tmp_path, NEW)
    arrived = [os.path.basename(path) for path in arrivals if path.startswith("/out/")]
    assert arrived[-2:] == ["_summary.json", "_SUCCESS"]
    assert arrived[0].startswith("part-")
    left = [os.path.basename(path) for path in arrivals if "/aside/" in path]
    assert left[:2] == ["_SUCCESS", "_summary.json"]


@pytest.mark.parametrize(
    ("unshared", "named"), [("/.out.*", "the output"), ("/tmp.*", "the checkpoint folder")]
)
def test_a_folder_that_tasks_do_not_share_is_refused_before_the_work(
    nightly, faulty, tmp_path, unshared, named
):
    faulty(unshared=unshared)
    told = nightly("--checkpoint-dir", "faulty://store/tmp")
    told.refused(f"do not share {named}")
    assert "round 1" not in told.err
    holds(tmp_path, OLD)


def test_one_task_that_does_not_share_the_folder_is_enough(spark, faulty, tmp_path):
    faulty(unshared=".*_m_000001.*")
    with pytest.raises(InputError, match="of 2 rows that tasks wrote there as a test, 1 came back"):
        cluster(frame(spark, NEW), checkpoint_dir="faulty://store/tmp")
    assert os.listdir(tmp_path / "store/tmp") == []


def test_evaluate_refuses_an_output_that_tasks_do_not_share(nightly, corrclust, faulty, tmp_path):
    faulty(unshared="/.judged.*")
    tables = ["--input", tmp_path / "old.csv", "--clusters", tmp_path / "store/out"]
    corrclust("evaluate", *tables, "--output", "faulty://store/judged").refused("do not share")


@pytest.mark.parametrize("file_format", ["parquet", "csv"])
def test_a_result_that_comes_back_short_is_not_published(nightly, faulty, tmp_path, file_format):
    faulty(unshared=".*/new/.*")
    nightly("--output-format", file_format).failed("written with 3 rows, but came back with 0")
    holds(tmp_path, OLD)


@pytest.mark.core
def test_a_stored_table_that_comes_back_short_is_an_error(spark, tmp_path, monkeypatch):
    write_and_observe = scratch.write_and_observe

    def lose_a_file(*arguments):
        rows = write_and_observe(*arguments)
        max(tmp_path.glob("*/2/part-*")).unlink()
        return rows

    monkeypatch.setattr(scratch, "write_and_observe", lose_a_file)
    pairs = spark.range(4, numPartitions=2).selectExpr("id AS src", "id + 1 AS dst")
    with pytest.raises(RunError, match="written with 4 rows, but came back with 2"):
        cluster(pairs, checkpoint_dir=tmp_path)


@pytest.mark.parametrize("unmovable", [".*/running", "/out/part-.*"], ids=["note", "old"])
def test_a_failed_rename_puts_the_old_result_back(nightly, faulty, tmp_path, unmovable):
    faulty(unmovable=unmovable)
    nightly().failed("The store is busy")
    holds(tmp_path, OLD)


def test_a_lost_connection_is_worth_a_retry(nightly, faulty, tmp_path):
    faulty(unreadable="/new.parquet")
    told = nightly().failed("Connection reset")
    assert "damaged" not in told.err
    holds(tmp_path, OLD)


def test_a_lack_of_permission_is_not(nightly, faulty, tmp_path):
    faulty(forbidden="/.out.*")
    nightly().refused("Cannot write beside", "Permission denied")
    holds(tmp_path, OLD)


def test_a_summary_that_cannot_be_written_is_refused_before_the_work(nightly, tmp_path):
    nightly("--summary", tmp_path / "old.csv" / "run.json").refused("Cannot write --summary")
    holds(tmp_path, OLD)


def test_a_codec_that_spark_lacks_is_named(spark, corrclust, tmp_path):
    packed = table(NEW, write=partial(pq.write_table, compression="brotli"))
    (tmp_path / "p.parquet").write_bytes(packed)
    command = ["cluster", "--input", tmp_path / "p.parquet", "--output", tmp_path / "out"]
    corrclust(*command).refused("BrotliCodec", "--engine stream")
    corrclust(*command, "--engine", "stream").done()


def test_a_file_that_spark_passes_over_is_not_silently_left_out(spark, corrclust, tmp_path):
    (folder := tmp_path / "in").mkdir()
    write_pairs(folder / "a.csv", OLD)
    write_pairs(folder / "b.csv._COPYING_", NEW)
    flags = ["--input", folder, "--format", "csv", "--output", tmp_path / "out"]
    corrclust("cluster", *flags).failed("only 1 of 2 files")


def test_the_files_of_a_streams_failed_batch_are_skipped_or_warned_of(spark, corrclust, tmp_path):
    frame(spark, NEW).write.parquet(str(tmp_path / "source"))
    rows = spark.readStream.schema("src long, dst long").parquet(str(tmp_path / "source"))
    writer = rows.writeStream.trigger(availableNow=True).option(
        "checkpointLocation", str(tmp_path / "c")
    )
    writer.start(str(tmp_path / "in"), "parquet").awaitTermination()
    (tmp_path / "in/part-orphan.parquet").write_bytes(table(OLD))
    command = [
        "cluster",
        "--input",
        tmp_path / "in",
        "--output",
        tmp_path / "out",
        "--overwrite",
        "--no-cost",
    ]
    assert "warning" not in corrclust(*command).done().err
    assert written_labels(tmp_path / "out") == reference.r_pivot(NEW)
    assert "a failed batch" in corrclust(*command, "--engine", "stream").done().err


@pytest.mark.core
def test_tables_with_no_rows_are_counted_too(spark, tmp_path):
    nothing = frame(spark, []).where("false")
    labels, summary = run(spark, nothing, checkpoint_dir=tmp_path)
    assert (labels, summary.warnings) == (
        {},
        ("The input holds no records, so the output is empty.",),
    )


def test_a_run_clears_the_scratch_of_earlier_runs_but_not_of_later(spark, tmp_path, monkeypatch):
    def start():
        return SparkEngine(spark, ScratchOptions(checkpoint_dir=str(tmp_path)), "table:nightly")

    monkeypatch.setattr(scratch, "prove_shared", lambda _, url, __: os.makedirs(url[5:]))
    monkeypatch.setattr("corrclust_spark.spark.engine.load", lambda *_: set(os.listdir(tmp_path)))
    killed, stalled = start().load(None, 0), start()
    later = start().load(None, 0)
    assert len(later) == 1
    assert later != killed
    assert later < stalled.load(None, 0)
