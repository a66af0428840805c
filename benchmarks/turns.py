"""Times whole processes in turn, as the machine's speed drifts."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from benchmarks.bench import Bench, Usage, submit, summary_in, whole_process

HEAP = "4g"
# A job that takes longer than this is run just once.
LONG_SECONDS = 300

# Makes a command line from the path of its output.
Command = Callable[[str], list[object]]


class Timing(NamedTuple):
    """The median seconds and the peak GB of some tries, and the summary if the job writes one."""

    seconds: float
    memory: float
    summary: Any


def spark_job(source: str, *flags: object, **job: Path) -> Command:
    """Cluster a graph under spark-submit."""
    return lambda target: submit(HEAP, "--input", source, "--output", target, *flags, **job)


def in_turn(bench: Bench, commands: Mapping[str, Command]) -> dict[str, Timing]:
    """Give each command its tries, one after the other."""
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
