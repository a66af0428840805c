"""How long a run with the model takes beside --weighted, and how soon questions come."""

from __future__ import annotations

import logging
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks import graphs
from benchmarks.bench import Bench, Row, summary_in, whole_process
from benchmarks.suites.tuning import command
from benchmarks.turns import Command, in_turn, spark_job
from corrclust_spark import tune_stream
from corrclust_spark.judge.learning.sample import WHOLE_ROWS


def scored_graph(bench: Bench, times: float) -> tuple[str, str]:
    """Return the planted graph as Splink writes it, and its records."""
    plain = bench.graph("planted", times, text=True)
    return graphs.with_scores(plain, "match_probability", (4, 1)), graphs.records_of(plain)


def _ask(bench: Bench, times: float) -> tuple[str, list[float]]:
    """Answer 200 questions by the planted groups. Gives the config, and when each was asked."""
    groups, moments = graphs.planted_with_groups(bench.scale * times)[2], []
    group = dict(zip(graphs.as_uuid(np.arange(len(groups))).to_pylist(), groups, strict=True))

    def judge(src: str, dst: str) -> bool:
        moments.append(time.perf_counter())
        return bool(group[src] == group[dst])

    pairs: pa.Table = pq.read_table(scored_graph(bench, times)[0])
    return tune_stream(pairs, judge=judge).to_toml(), moments


def _config(bench: Bench) -> Path:
    config = bench.folder / "model.toml"
    config.write_text(_ask(bench, 0.1)[0])
    return config


def _waits(bench: Bench) -> Iterator[Row]:
    """The second graph is about the largest that is searched whole for each question."""
    for times in (0.1, 0.094 * WHOLE_ROWS / 1e6, 1):
        waits = np.diff(_ask(bench, times)[1])
        rows = sum(
            pq.read_metadata(own).num_rows
            for own in Path(scored_graph(bench, times)[0]).glob("*.parquet")
        )
        yield [rows, float(np.median(waits)), float(waits.max())]


def _runs(bench: Bench) -> Iterator[Row]:
    (source, records), config = scored_graph(bench, 1), _config(bench)

    def job(engine: str, name: str, *flags: object) -> Command:
        if (engine, name) == ("spark", "cluster"):
            return spark_job(source, "--vertices", records, *flags)
        flags = (*flags, "--input", source, "--vertices", records)
        written = "--output" if name == "cluster" else "--questions"
        return lambda target: command(engine, name, *flags, written, target)

    for engine in ("stream", "spark"):
        jobs = {
            "weighted": job(engine, "cluster", "--threshold", 0.5, "--weighted"),
            "model": job(engine, "cluster", "--config", config),
            "first question": job(engine, "ask", "--count", 1),
        }
        weighted, model, first = (own.seconds for own in in_turn(bench, jobs).values())
        yield [engine, weighted, model, model / weighted, first, first / weighted]


def _at_scale(bench: Bench) -> Iterator[Row]:
    (source, records), target, scratch = (
        scored_graph(bench, 10),
        bench.target(),
        bench.folder / "tmp",
    )
    job = spark_job(source, "--vertices", records, "--config", _config(bench))
    used = whole_process(job(target), scratch)
    yield [summary_in(target)["read"]["input"]["rows"], used.seconds, used.memory, used.disk]


def run(bench: Bench) -> None:
    """Print the tables. The last takes long, and runs only if --only names it."""
    logging.getLogger("corrclust_spark").setLevel(logging.ERROR)
    bench.table("Seconds between questions", ["pairs", "median", "longest"], _waits(bench))
    header = ["scored", "--weighted", "model", "ratio", "first question", "ratio"]
    bench.table("Seconds with the model", header, _runs(bench))
    if bench.only:
        header = ["pairs", "seconds", "peak GB of memory", "peak GB of disk"]
        bench.table("The model at ten times the size", header, _at_scale(bench))
