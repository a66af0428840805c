"""Parquet to labels in Parquet, in one warm session, beside the floor and connected components."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from pyspark.sql import SparkSession

from benchmarks import peers
from benchmarks.bench import GRAPHS, Bench, table
from corrclust_spark import cluster, evaluate

Contender = Callable[[SparkSession, str, str], None]
REPEATS = 3


def ours(spark: SparkSession, source: str, target: str, **options: Any) -> None:
    """cluster(), as a program would call it."""
    with cluster(spark.read.parquet(source), **options) as result:
        result.labels.write.parquet(target)


def ours_with_cost(spark: SparkSession, source: str, target: str) -> None:
    """Cluster the pairs, and count the exact cost too."""
    with cluster(spark.read.parquet(source)) as result:
        result.summary()
        result.labels.write.parquet(target)


def evaluation(spark: SparkSession, source: str, target: str, **options: Any) -> None:
    """Evaluate r-Pivot's labels, and write the table of clusters."""
    edges, labels = spark.read.parquet(source), spark.read.parquet(f"{source}-labels")
    with evaluate(edges, labels, **options) as result:
        result.clusters().write.parquet(target)


def run(bench: Bench) -> None:
    """Time all contenders on both graphs, and print the ratios."""
    spark = bench.session()
    once: dict[str, Contender] = {
        "floor, repeats really dropped": peers.floor_with_distinct,
        "GraphX": peers.graphx,
        "Splink": peers.splink,
        "r-Pivot and its cost": ours_with_cost,
        "refined": partial(ours, refine=True),
        "evaluate with the bound": partial(evaluation, lower_bound=True),
    }
    quick: dict[str, Contender] = {"floor": peers.floor, "r-Pivot": ours, "evaluate": evaluation}
    once = {name: contender for name, contender in once.items() if re.search(bench.only, name)}
    for source in (bench.graph("planted", times=0.02), *map(bench.graph, GRAPHS)):
        if not Path(f"{source}-labels", "_SUCCESS").exists():
            ours(spark, source, f"{source}-labels")
    for contender in (*once.values(), *quick.values()):
        bench.timed(partial(contender, spark, bench.graph("planted", times=0.02)))
    bench.timed(partial(ours, spark, bench.graph("planted", times=0.1, text=True)))

    seconds: dict[str, dict[str, float]] = {}

    def record(name: str, graph: str, contender: Contender, text: bool = False) -> None:
        took = bench.timed(partial(contender, spark, bench.graph(graph, text=text)))
        known = seconds.setdefault(name, {})
        known[graph] = min(took, known.get(graph, took))
        print(f"  {graph}, {name}: {took:.1f} s", flush=True)

    for graph in GRAPHS:
        for name, contender in once.items():
            record(name, graph, contender)
        for _ in range(REPEATS):
            for name, contender in quick.items():
                record(name, graph, contender)
            record("r-Pivot, text ids", graph, ours, text=True)

    table("Seconds", ["", *GRAPHS], ([name, *times.values()] for name, times in seconds.items()))
    compared = [
        ("Splink", "r-Pivot"),
        ("GraphX", "r-Pivot"),
        ("r-Pivot", "floor"),
        ("r-Pivot, text ids", "r-Pivot"),
        ("refined", "Splink"),
        ("evaluate", "r-Pivot"),
        ("evaluate with the bound", "r-Pivot"),
    ]
    ratios = (
        [f"{over} ÷ {under}", *(seconds[over][g] / seconds[under][g] for g in GRAPHS)]
        for over, under in compared
        if over in seconds and under in seconds
    )
    table("Ratios", ["", *GRAPHS], ratios)
