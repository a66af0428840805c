"""The job as users run it, beside the floor and connected components: whole processes, in turn."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from benchmarks import graphs
from benchmarks.bench import GRAPHS, Bench, Row, Usage, submit, summary_in, whole_process

HEAP = "4g"
# A job that takes longer than this is run just once.
LONG_SECONDS = 300
PEERS = Path(__file__).with_name("peers.py")
NIGHTLY = "planted, 10M, with UUIDs, scores and records"

Command = Callable[[str], list[object]]


class Timing(NamedTuple):
    """The median seconds and the peak GB of some tries, and the summary if the job writes one."""

    seconds: float
    memory: float
    summary: Any


def _ours(source: str, *flags: str) -> Command:
    return lambda target: submit(HEAP, "--input", source, "--output", target, *flags)


def _in_turn(bench: Bench, commands: Mapping[str, Command]) -> dict[str, Timing]:
    """Give each command its tries, one after the other, as the machine's speed drifts."""
    tries: dict[str, list[Usage]] = {name: [] for name in commands}
    summaries = {}
    for _ in range(bench.tries):
        for name, command in commands.items():
            if not any(used.seconds > LONG_SECONDS for used in tries[name]):
                target = bench.target()
                tries[name].append(whole_process(command(target)))
                print(f"  {name}: {tries[name][-1].seconds:.1f} s", flush=True)
                if Path(target, "_summary.json").exists():
                    summaries[name] = summary_in(target)
    return {
        name: Timing(
            median(used.seconds for used in each),
            max(used.memory for used in each),
            summaries.get(name),
        )
        for name, each in tries.items()
    }


def _plain(bench: Bench) -> Iterator[Row]:
    for graph in GRAPHS:
        source = bench.graph(graph)
        commands: dict[str, Command] = {
            "floor": partial(submit, HEAP, "floor", source, job=PEERS),
            "ours": _ours(source),
        }
        for peer in ("GraphX", "Splink"):
            commands[peer] = partial(submit, HEAP, peer, source, job=PEERS)
        floor, ours, graphx, splink = (each.seconds for each in _in_turn(bench, commands).values())
        yield [graph, floor, ours, graphx, splink, ours / floor, graphx / ours, splink / ours]


def _refined(bench: Bench) -> Iterator[Row]:
    sizes = [("planted", 1), ("planted", 3), ("planted", 10), ("rmat", 1), ("rmat", 3)]
    commands = {
        f"{graph}, {10 * times}M": _ours(bench.graph(graph, times), "--refine")
        for graph, times in sizes
    }
    text = bench.graph("planted", text=True)
    flags = "--refine", "--threshold", "0.5", "--vertices", graphs.records_of(text)
    commands[NIGHTLY] = _ours(graphs.with_scores(text), *flags)
    # The first refined run on a machine compiles the kernels.
    whole_process(
        _ours(bench.graph("planted", 0.01), "--block-edges", "50000", "--refine")(bench.target())
    )
    timings = _in_turn(bench, commands)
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
    """Print both tables."""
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
    bench.table("The plain job, in seconds", header, _plain(bench))
    header = ["", "seconds", "÷ 10M", "peak GB", "passes", "cost", "cost an edge"]
    bench.table("The refined job", header, _refined(bench))
