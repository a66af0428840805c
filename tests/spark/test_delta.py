"""How Spark is asked to write a Delta folder. Its jar is not to be had, so this has a stand-in."""

import json
from functools import partial
from pathlib import Path

import pytest
from pyspark.sql import DataFrameReader, DataFrameWriter

from corrclust_spark.cli.output import WriteOptions, claim_folder
from corrclust_spark.core.options.clustering import ScratchOptions
from corrclust_spark.pipeline.engine import Counted
from corrclust_spark.spark.engine import SparkEngine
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
