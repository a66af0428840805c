"""Large and awkward graphs with small heaps, each as a whole spark-submit process."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql import functions as F

from benchmarks import graphs
from benchmarks.bench import Bench, public_data, submit, summary_in, table, whole_process
from corrclust_spark import cluster
from corrclust_spark.spark.ranks import rank_of

PATH_ROUNDS = 60


def _hub(bench: Bench, place: str) -> str:
    """Build a star whose hub ranks first, in the middle or last among its neighbours, at seed 0."""
    leaves = int(10_000_000 * bench.scale)

    def make() -> tuple[graphs.Ids, graphs.Ids]:
        spark = bench.session()
        rank = rank_of(F.col("id"), 0, integer=True)
        nearest = {"lowest": rank, "middle": F.abs(rank), "highest": F.bitwise_not(rank)}[place]
        hub = spark.range(leaves + 1).agg(F.min_by("id", nearest)).collect()[0][0]
        return graphs.star(hub, leaves + 1)

    return graphs.stored(bench.folder / f"hub-{place}-{bench.scale:g}", make)


def _jobs(bench: Bench) -> Iterator[list[object]]:
    cases: list[tuple[str, Callable[[], object], str | None, list[str]]] = [
        ("planted, 10M rows", lambda: bench.graph("planted"), "4g", []),
        ("planted, 100M rows", partial(bench.graph, "planted", 10), "4g", []),
        ("planted, 100M rows, --refine", partial(bench.graph, "planted", 10), "4g", ["--refine"]),
    ]
    cases += [
        (", ".join([f"hub of {place} rank", *flags]), partial(_hub, bench, place), "2g", flags)
        for flags in ([], ["--refine"])
        for place in ("lowest", "middle", "highest")
    ]
    if data := public_data():
        cases.append(("com-DBLP", lambda: data / "snap" / "com-dblp.ungraph.txt.gz", None, []))
    base = None
    for name, source, heap, flags in cases:
        if re.search(bench.only, name):
            target = bench.target()
            command = submit(heap, "--input", source(), "--output", target, *flags)
            used = whole_process(command, bench.folder / "spark-local")
            summary, base = summary_in(target), base or used.seconds
            per_edge = round(used.disk * 1e9 / summary["edges"])
            yield [name, heap or "1g", used.seconds, used.seconds / base, used.memory, per_edge]


def _rising_path(bench: Bench) -> Iterator[list[object]]:
    """Given ranks keep every round on DataFrames. With 200 edges, a round is all planning."""
    spark, folder = bench.session(), Path(bench.target()).parent
    folder.mkdir(parents=True)
    ids = np.arange(200)
    pq.write_table(pa.table({"src": ids[:-1], "dst": ids[1:]}), folder / "path.parquet")
    edges = spark.read.parquet(str(folder / "path.parquet"))
    vertices = spark.range(len(ids)).withColumn("rank", F.col("id"))
    for way, scratch in (("localCheckpoint", None), ("--checkpoint-dir", folder / "scratch")):
        with cluster(
            edges, rounds=PATH_ROUNDS, vertices=vertices, rank="rank", checkpoint_dir=scratch
        ) as result:
            seconds = [step.seconds for step in result.summary(cost=False).progress]
        yield [way, seconds[4], seconds[-1], median(seconds[2:12]), median(seconds[-10:])]


def run(bench: Bench) -> None:
    """Print the time and memory of each case."""
    if re.search(bench.only, "rising path"):
        header = ["", "round 5", "round 60", "median of 3 to 12", "median of 51 to 60"]
        table("Seconds a round on a rising path", header, _rising_path(bench))
    header = ["", "heap", "seconds", "÷ first row", "peak GB", "disk bytes an edge"]
    table("The job, exact cost included", header, _jobs(bench))
