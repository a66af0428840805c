"""What the checks on storage add to a whole job: the probes, and counting what comes back."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

from benchmarks.bench import CHECKOUT, Bench, Row
from benchmarks.turns import in_turn, spark_job


def _unchecked_job() -> int:
    """Run the job with each check on storage replaced by one that does nothing."""
    from corrclust_spark.cli import output
    from corrclust_spark.cli.main import main
    from corrclust_spark.spark import engine, write
    from corrclust_spark.spark.runtime import scratch

    def nothing(*_: object) -> None:
        return None

    with (
        patch.multiple(engine, prove_output_shared=nothing),
        patch.multiple(write, _count_written=nothing),
        patch.multiple(output, check_read_back=nothing),
        patch.multiple(scratch, prove_shared=nothing),
        patch.multiple(scratch.Scratch, _check_read_back=nothing),
    ):
        return main(["cluster", *sys.argv[1:]])


def _rows(bench: Bench) -> Iterator[Row]:
    source, folder = bench.graph("planted"), ["--checkpoint-dir", bench.folder / "checkpoints"]
    for name, flags in (("default flags", []), ("--checkpoint-dir", folder)):
        ways = {
            "without": spark_job(source, *flags, job=Path(__file__)),
            "with": spark_job(source, *flags),
        }
        without, with_them = (each.seconds for each in in_turn(bench, ways).values())
        yield [name, without, with_them, f"{with_them / without - 1:+.1%}"]


def run(bench: Bench) -> None:
    """Print the suite's table."""
    os.environ["PYTHONPATH"] = str(CHECKOUT)
    bench.table(
        "The checks on storage", ["planted", "without, s", "with, s", "added"], _rows(bench)
    )


if __name__ == "__main__":
    sys.exit(_unchecked_job())
