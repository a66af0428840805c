"""What the suites share: the graphs, a Spark session, the clock, and the printed table."""

from __future__ import annotations

import json
import os
import re
import shutil
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import psutil

from benchmarks import graphs

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

CHECKOUT = Path(__file__).resolve().parents[1]
Row = list[object]
GRAPHS = {"planted": graphs.planted, "rmat": graphs.rmat}


@dataclass(frozen=True)
class Bench:
    """The options of one run."""

    folder: Path
    scale: float
    only: str
    tries: int = 3

    def graph(self, name: str, times: float = 1, text: bool = False) -> str:
        """Return the folder of a benchmark graph, `times` as large as the run's scale."""
        scale = self.scale * times
        folder = self.folder / f"{name}-{scale:g}{'-text' if text else ''}"
        return graphs.stored(folder, lambda: GRAPHS[name](scale), text)

    def target(self) -> str:
        """Return a path for an output, after deleting whatever the last one held."""
        shutil.rmtree(self.folder / "scratch", ignore_errors=True)
        return str(self.folder / "scratch" / "labels")

    def timed(self, work: Callable[[str], object]) -> float:
        """Seconds for work that writes to the path it is given."""
        target = self.target()
        start = time.perf_counter()
        work(target)
        return time.perf_counter() - start

    def table(self, title: str, header: Sequence[str], rows: Iterable[Row]) -> None:
        """Compute and print a table, unless --only names another."""
        if re.search(self.only, title):
            table(title, header, rows)

    def session(self) -> SparkSession:
        """Start a session in this process."""
        from pyspark.sql import SparkSession

        warnings.filterwarnings("ignore", category=FutureWarning)
        settings: dict[str, bool | float | int | str | None] = {
            "spark.driver.memory": "8g",
            "spark.sql.shuffle.partitions": 8,
            "spark.log.level": "ERROR",
            "spark.ui.enabled": False,
            "spark.ui.showConsoleProgress": False,
            "spark.sql.warehouse.dir": str(self.folder / "warehouse"),
        }
        return SparkSession.builder.master("local[2]").config(map=settings).getOrCreate()


def public_data() -> Path | None:
    """Find the folder of public graphs, or say that it is absent."""
    folder = Path(os.environ.get("CORRCLUST_DATA", CHECKOUT.parent / "shared")) / "data"
    if folder.is_dir():
        return folder
    print(f"Skipping the public graphs, which are not in {folder}. Set CORRCLUST_DATA.")
    return None


class Usage(NamedTuple):
    """Seconds; the peak GB resident in a process and its children; the peak GB in a folder."""

    seconds: float
    memory: float
    disk: float


def _bytes_in(folder: Path) -> int:
    total = 0
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(FileNotFoundError):
                total += os.path.getsize(os.path.join(parent, name))
    return total


def _resident(process: psutil.Process) -> int:
    """Add up the bytes resident in a process and its children.

    Java runs `chmod` through a child that shares its memory until it execs. That is not counted.
    """
    total = int(process.memory_info().rss)
    for child in process.children():
        with suppress(psutil.NoSuchProcess):
            if not (child.exe() == process.exe() and Path(process.exe()).name == "java"):
                total += _resident(child)
    return total


def whole_process(command: Sequence[object], scratch: Path | None = None) -> Usage:
    """Run a command, with Spark's temporary files in `scratch`."""
    env = os.environ | ({"SPARK_LOCAL_DIRS": str(scratch)} if scratch else {})
    start, memory, disk = time.perf_counter(), 0, 0
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with psutil.Popen(list(map(str, command)), env=env, **quiet) as process:
        for look in count():
            with suppress(psutil.NoSuchProcess):
                memory = max(memory, _resident(psutil.Process(process.pid)))
            if scratch and look % 10 == 0:
                disk = max(disk, _bytes_in(scratch))
            with suppress(psutil.TimeoutExpired):
                status = process.wait(0.05 if look < 100 else 0.25)
                break
    if status:
        sys.exit(f"Failed: {' '.join(map(str, command))}")
    return Usage(time.perf_counter() - start, memory / 1e9, disk / 1e9)


def summary_in(output: str) -> Any:
    """Read the `_summary.json` of an output."""
    return json.loads(Path(output, "_summary.json").read_text())


def submit(
    memory: str | None, *flags: object, job: Path = CHECKOUT / "jobs" / "cluster.py"
) -> list[object]:
    """Run a job under spark-submit on two cores. None leaves Spark's default heap of 1 GB."""
    heap = ["--driver-memory", memory] if memory else []
    launcher = Path(sys.executable).with_name("spark-submit")
    os.environ["PATH"] = f"{launcher.parent}{os.pathsep}{os.environ['PATH']}"
    partitions = "--conf", "spark.sql.shuffle.partitions=8"
    return [launcher, "--master", "local[2]", *partitions, *heap, job, *flags]


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is known."""

    def line(cells: Sequence[object]) -> str:
        shown = (
            f"{cell:.2f}"
            if isinstance(cell, float)
            else f"{cell:,}"
            if isinstance(cell, int)
            else str(cell)
            for cell in cells
        )
        return f"| {' | '.join(shown)} |"

    print(f"\n{title}\n\n{line(header)}\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(line(row), flush=True)
