"""A Delta table in a folder, with a stand-in for Delta that keeps each version as Parquet."""

import json
from contextlib import suppress
from functools import partial
from itertools import count
from pathlib import Path

import pytest
from pyspark.sql import DataFrameReader, DataFrameWriter

from corrclust_spark.cli.output import WriteOptions, claim_folder
from corrclust_spark.core.errors import RunError
from corrclust_spark.core.options.clustering import ScratchOptions
from corrclust_spark.files.filesystem import LocalFiles
from corrclust_spark.files.publish import Publication
from corrclust_spark.pipeline.engine import Counted
from corrclust_spark.spark.engine import SparkEngine
from tests.files.test_publish import fail_at
from tests.support import write_pairs, written_labels, written_summary


@pytest.fixture
def commits(monkeypatch):
    made = []

    def save(writer, url, format, mode=None):
        log = Path(url.removeprefix("file:"), "_delta_log")
        log.mkdir(parents=True, exist_ok=True)
        made.append((log.parent, mode))
        writer.parquet(f"{url}/version-{len(made)}")
        (log / f"{len(made)}.json").touch()

    def load(reader, url, format):
        return reader.parquet(f"{url}/version-{len(made)}")

    monkeypatch.setattr("corrclust_spark.spark.engine.check_format", lambda *_: None)
    monkeypatch.setattr(DataFrameWriter, "save", save)
    monkeypatch.setattr(DataFrameReader, "load", load)
    return made


def test_a_delta_folder_gets_a_commit_and_keeps_its_history(spark, commits, corrclust, tmp_path):
    out = tmp_path / "lake/out"
    for rows, name in enumerate(["delta", "DELTA"], 1):
        options = WriteOptions(output=str(out), output_format=name, overwrite=True)
        labels = spark.range(rows).selectExpr("id", "id AS cluster_id")
        with (
            SparkEngine(spark, ScratchOptions()).running() as engine,
            claim_folder(engine, options) as output,
        ):
            output.publish(
                Counted(labels, rows), partial(json.dumps, {"format_version": 1, "vertices": rows})
            )
    assert commits[1] == (out, "overwrite")
    assert sorted(path.name for path in out.glob("_delta_log/*")) == ["1.json", "2.json"]
    assert (written_labels(out / "version-1"), written_summary(out)["vertices"]) == ({0: 0}, 2)
    assert [path.name for path in out.parent.iterdir()] == ["out"]

    command = ["cluster", "--input", write_pairs(tmp_path / "p.csv", [(1, 2)]), "--output", out]
    corrclust(*command, "--output-format", "delta").refused("--overwrite")
    corrclust(*command, "--overwrite", "--engine", "stream").refused("its history too")


@pytest.mark.parametrize("atomic", [True, False])
def test_after_a_kill_the_history_and_the_summary_are_those_of_the_last_commit(
    tmp_path, monkeypatch, atomic
):
    monkeypatch.setattr(LocalFiles, "has_atomic_rename", atomic)
    beside, seen = ("_changes/part-0", "_redirects/part-0", "_summary.json"), set()

    def text(night):
        return json.dumps({"format_version": 1, "night": night})

    def claim(out):
        return Publication("out", LocalFiles(), str(out), "delta").claimed(True)

    def publish(out):
        with claim(out) as target:
            assert target.has_log()
            for name in beside[:2]:
                target.files.write(f"{target.staging}/{name}", text(1))
            target.commit_to_log(
                text(1), lambda: target.files.write(f"{out}/_delta_log/1.json", "")
            )
        return True

    for step in count():
        out, is_done = tmp_path / str(step) / "out", False
        for name in (*beside, "_delta_log/0.json"):
            LocalFiles().write(f"{out}/{name}", text(0))
        with monkeypatch.context() as patch, suppress(OSError, RunError):
            fail_at(patch, step, for_good=True)
            is_done = publish(out)
        night = len([*out.glob("_delta_log/*")]) - 1
        assert {(out / name).read_text() for name in beside if (out / name).exists()} <= {
            text(night)
        }
        with claim(out):
            assert [(out / name).read_text() for name in beside] == [text(night)] * 3
        assert [own.name for own in out.parent.iterdir()] == ["out"]
        seen.add(night)
        if is_done:
            break
    assert seen == {0, 1}
