"""The job as users run it, beside the floor and connected components: whole processes, in turn."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.bench import GRAPHS, Bench, Row, submit, whole_process
from benchmarks.turns import HEAP, Command, in_turn, spark_job

PEERS = Path(__file__).parents[1] / "peers.py"


def _plain(bench: Bench, graph: str) -> Iterator[Row]:
    source = bench.graph(graph)
    commands: dict[str, Command] = {
        "floor": partial(submit, HEAP, "floor", source, job=PEERS),
        "ours": spark_job(source),
    }
    for peer in ("GraphX", "Splink"):
        commands[peer] = partial(submit, HEAP, peer, source, job=PEERS)
    floor, ours, graphx, splink = (each.seconds for each in in_turn(bench, commands).values())
    yield [graph, floor, ours, graphx, splink, ours / floor, graphx / ours, splink / ours]


def _refined(bench: Bench) -> Iterator[Row]:
    sizes = [("planted", 1), ("planted", 3), ("planted", 10), ("rmat", 1), ("rmat", 3)]
    commands = {
        f"{graph}, {10 * times}M": spark_job(bench.graph(graph, times), "--refine")
        for graph, times in sizes
    }
    # The first refined run on a machine compiles the kernels.
    whole_process(
        spark_job(bench.graph("planted", 0.01), "--block-edges", "50000", "--refine")(
            bench.target()
        )
    )
    timings = in_turn(bench, commands)
    for name, (seconds, memory, summary) in timings.items():
        base = timings[f"{name.partition(',')[0]}, 10M"].seconds
        per_edge = f"{summary['cost'] / summary['edges']:.5f}"
        yield [
            name,
            seconds,
            seconds / base,
            memory,
            summary["refine_passes"],
            summary["cost"],
            per_edge,
        ]


def run(bench: Bench) -> None:
    """Print the tables."""
    header = [
        "",
        "floor",
        "ours",
        "GraphX",
        "Splink",
        "ours ÷ floor",
        "GraphX ÷ ours",
        "Splink ÷ ours",
    ]
    for graph in GRAPHS:
        bench.table(f"The plain job on {graph}, in seconds", header, _plain(bench, graph))
    header = ["", "seconds", "÷ 10M", "peak GB", "passes", "cost", "cost an edge"]
    bench.table("The refined job", header, _refined(bench))
