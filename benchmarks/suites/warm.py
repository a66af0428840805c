"""`cluster()` in a session that is already running, beside the first release from git's history."""

from __future__ import annotations

import shutil
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from importlib import import_module
from pathlib import Path
from statistics import median

from pyspark.sql import SparkSession

from benchmarks.bench import CHECKOUT, GRAPHS, Bench, Row

FIRST_RELEASE, PACKAGE = "ac6b26f", "corrclust_spark"


def _cluster(spark: SparkSession, root: Path, source: str, target: str) -> None:
    """Import the package that lies in a folder, and write its labels. No cost is asked for."""
    for name in [name for name in sys.modules if name.partition(".")[0] == PACKAGE]:
        del sys.modules[name]
    sys.path.insert(0, str(root))
    with import_module(PACKAGE).cluster(spark.read.parquet(source)) as result:
        result.labels.write.parquet(target)
    sys.path.pop(0)


def _times(bench: Bench) -> Iterator[Row]:
    first, archive = bench.folder / FIRST_RELEASE, bench.folder / f"{FIRST_RELEASE}.tar"
    sources = {name: bench.graph(name) for name in GRAPHS}
    subprocess.run(["git", "archive", "-o", archive, FIRST_RELEASE], cwd=CHECKOUT, check=True)
    shutil.unpack_archive(archive, first)
    spark = bench.session()
    for name, source in sources.items():
        jobs = [partial(_cluster, spark, root, source) for root in (first, CHECKOUT)]
        turns = [list(map(bench.timed, jobs)) for _ in range(1 + bench.tries)]
        then, now = map(median, zip(*turns[1:], strict=True))  # The first turn warms the JVM.
        yield [name, then, now, now / then]
    spark.stop()


def run(bench: Bench) -> None:
    """Print the table."""
    bench.table("Seconds on a warm JVM", ["", FIRST_RELEASE, "now", "ratio"], _times(bench))
