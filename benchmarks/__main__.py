"""`make bench`, or `make bench ARGS="speed scale"`. docs/benchmarks.md has the method."""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
from importlib import import_module
from pathlib import Path

SUITES = (
    "scored",
    "splink_recipe",
    "answers",
    "model",
    "tuning",
    "judging",
    "signed",
    "rules",
    "weighted",
    "speed",
    "text",
    "warm",
    "directives",
    "buckets",
    "quality",
    "stream",
    "stable_ids",
    "nightly",
    "update",
    "estimator",
    "paper",
    "checks",
    "scale",
    "prior",
)
DEFAULT = SUITES[:-3]


def main() -> None:
    """Run the chosen suites, each in a process of its own."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument(
        "suites", nargs="*", help=f"of {', '.join(SUITES)}; by default all but the last three"
    )
    parser.add_argument("--scale", type=float, default=1, help="1 gives graphs of 10M rows")
    parser.add_argument("--folder", type=Path, default=Path("out/bench"), help="for the graphs")
    parser.add_argument("--only", default="", help="only the cases whose name matches this pattern")
    parser.add_argument("--tries", type=int, default=3, help="where whole processes are timed")
    flags = parser.parse_args()
    if unknown := set(flags.suites) - set(SUITES):
        parser.error(f"no such suite: {', '.join(unknown)}")
    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    if len(flags.suites) == 1:
        from benchmarks.bench import Bench

        bench = Bench(flags.folder.resolve(), flags.scale, flags.only, flags.tries)
        import_module(f"benchmarks.suites.{flags.suites[0]}").run(bench)
        return
    options = [f"--{name}={getattr(flags, name)}" for name in ("scale", "folder", "only", "tries")]
    for suite in flags.suites or DEFAULT:
        subprocess.run([sys.executable, "-m", "benchmarks", suite, *options], check=True)


if __name__ == "__main__":
    main()
