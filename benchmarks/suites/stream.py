"""The stream engine as a whole process, beside igraph's Leiden."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks import graphs, public
from benchmarks.bench import GRAPHS, Bench, Row, public_data, summary_in, whole_process

REPEATS = 3


def _stream(
    bench: Bench, source: object, *flags: str, repeats: int = 1
) -> tuple[float, float, str]:
    """Run the stream engine a few times. Returns the least seconds and GB, and the last output."""
    runs = []
    for _ in range(repeats):
        target = bench.target()
        command = [sys.executable, "-m", "corrclust_spark", "cluster", "--engine", "stream"]
        runs.append(whole_process([*command, "--input", source, "--output", target, *flags]))
    return min(run.seconds for run in runs), min(run.memory for run in runs), target


def _leiden(bench: Bench, source: object, repeats: int = 1) -> tuple[float, str]:
    target = bench.target()
    command = [sys.executable, "-m", "benchmarks.leiden", source, target]
    return min(whole_process(command).seconds for _ in range(repeats)), target


def _speed(bench: Bench) -> Iterator[Row]:
    for name in GRAPHS:
        source = bench.graph(name)
        ours = _stream(bench, source, repeats=REPEATS)[0]
        leiden = _leiden(bench, source)[0]
        yield [name, ours, leiden, leiden / ours]


def _refined(bench: Bench) -> Iterator[Row]:
    data = public_data()
    for name in ("com-DBLP", "cnr-2000") if data else ():
        source = public.snap_file(Path(str(data)), name)
        ours, _, output = _stream(bench, source, "--refine", repeats=REPEATS)
        cost = summary_in(output)["cost"]
        leiden, output = _leiden(bench, source, REPEATS)
        graph = public.as_igraph(public.pairs_in(source))
        theirs = public.cost_of(graph, pd.read_parquet(output)["cluster_id"].to_numpy())
        yield [name, ours, leiden, cost, theirs]


def _memory(bench: Bench) -> Iterator[Row]:
    vertices, first = int(2_000_000 * bench.scale), None
    for rows in (5 * vertices, 50 * vertices):
        source = graphs.stored(
            bench.folder / f"uniform-{rows}", partial(graphs.uniform, vertices, rows)
        )
        seconds, peak, output = _stream(bench, source, "--memory", "64m")
        first = first or peak
        yield [rows, seconds, summary_in(output)["passes"], peak, peak / first]


def run(bench: Bench) -> None:
    """Print the stream engine's tables."""
    header = ["", "stream", "Leiden", "Leiden ÷ stream"]
    bench.table("Seconds as a whole process", header, _speed(bench))
    header = ["", "stream, seconds", "Leiden, seconds", "stream, cost", "Leiden, cost"]
    bench.table("With --refine", header, _refined(bench))
    header = ["rows", "seconds", "passes", "peak GB", "÷ first row"]
    bench.table("Memory at 2M vertices, with --memory 64m", header, _memory(bench))
