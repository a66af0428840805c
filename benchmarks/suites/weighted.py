"""The job that the manual recommends, on the scored graph, beside connected components."""

from __future__ import annotations

import os
import resource
import shutil
import sys
from collections.abc import Iterator
from functools import partial
from statistics import median

from benchmarks import graphs
from benchmarks.bench import CHECKOUT, Bench, Row, submit, summary_in, whole_process
from benchmarks.suites.model import scored_graph
from benchmarks.suites.nightly import WEIGHTED
from benchmarks.suites.speed import PEERS
from benchmarks.suites.tuning import command
from benchmarks.turns import HEAP, Command, in_turn, spark_job


def _on_stream(source: str, *flags: object) -> Command:
    flags = "--input", source, *WEIGHTED, *flags
    return lambda target: command("stream", "cluster", *flags, "--output", target)


def _compile(bench: Bench) -> None:
    source, records = scored_graph(bench, 0.05)
    whole_process(_on_stream(source, "--vertices", records, "--memory", "8m")(bench.target()))


def _beside(bench: Bench, peer: str, jobs: dict[str, Command]) -> Iterator[Row]:
    _compile(bench)
    times = in_turn(bench, jobs)
    for name, (seconds, memory, summary) in times.items():
        objective = round(summary["objective"]) if summary else ""
        yield [name, seconds, seconds / times[peer].seconds, memory, objective]


def _stream(bench: Bench) -> Iterator[Row]:
    source, records = scored_graph(bench, 1)
    ours, script = _on_stream(source, "--vertices", records), CHECKOUT / "benchmarks/components.py"
    core = min(os.sched_getaffinity(0))
    jobs: dict[str, Command] = {
        "Arrow and SciPy": lambda target: [sys.executable, script, source, target],
        "stream engine": ours,
        "on one core": lambda target: ["taskset", "-c", core, *ours(target)],
    }
    yield from _beside(bench, "Arrow and SciPy", jobs)


def _spark(bench: Bench) -> Iterator[Row]:
    source, records = scored_graph(bench, 1)
    jobs: dict[str, Command] = {
        "floor": partial(submit, HEAP, "floor", source, job=PEERS),
        "Spark": spark_job(source, *WEIGHTED, "--vertices", records),
        "with no --vertices": spark_job(source, *WEIGHTED),
    }
    yield from _beside(bench, "floor", jobs)


def _first_run(bench: Bench) -> Iterator[Row]:
    """A small graph keeps the noise down. Under so small a budget, it needs every kernel."""
    (source, records), cache = scored_graph(bench, 0.05), bench.folder / "kernels"
    job = _on_stream(source, "--vertices", records, "--memory", "8m")

    def cpu_seconds() -> float:
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        whole_process(["env", f"NUMBA_CACHE_DIR={cache}", *job(bench.target())])
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before

    tries = []
    for _ in range(bench.tries):
        shutil.rmtree(cache, ignore_errors=True)
        tries.append((cpu_seconds(), cpu_seconds()))
    first, later = map(median, zip(*tries, strict=True))
    yield [first, later, first - later]


def _at_scale(bench: Bench) -> Iterator[Row]:
    source = graphs.with_scores(bench.graph("planted", 10), "match_probability", (4, 1))
    target = bench.target()
    used, summary = whole_process(_on_stream(source, "--memory", "4g")(target)), summary_in(target)
    yield [summary["scored_rows"], summary["vertices"], used.seconds, used.memory]


def run(bench: Bench) -> None:
    """Print the tables."""
    header = ["", "seconds", "÷ first row", "peak GB", "objective"]
    bench.table("The stream engine", header, _stream(bench))
    bench.table("Spark", header, _spark(bench))
    bench.table("CPU seconds of a first run", ["first", "later", "compiling"], _first_run(bench))
    header = ["pairs", "records", "seconds", "peak GB"]
    bench.table("Integer ids at ten times the size, in --memory 4g", header, _at_scale(bench))
