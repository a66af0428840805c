"""The cost on public graphs and the F1 on entity resolution, beside Leiden and components."""

from __future__ import annotations

import random
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import igraph
import numpy as np
import pandas as pd
from pyspark.sql import SparkSession

from benchmarks import graphs, public
from benchmarks.bench import Bench, Row, public_data
from benchmarks.graphs import Ids
from corrclust_spark import Summary, cluster, cluster_stream, evaluate


def _clustered(spark: SparkSession, pairs: Ids, **options: Any) -> tuple[Ids, Summary]:
    """Return the label of each id from 0 on. An id in no pair is its own."""
    edges = spark.createDataFrame(pd.DataFrame(pairs, columns=["src", "dst"]))
    with cluster(edges, **options) as result:
        rows: Ids = np.asarray(result.labels.toPandas())
        labels = np.arange(pairs.max() + 1)
        labels[rows[:, 0]] = rows[:, 1]
        return labels, result.summary()


def _above(cost: int, best: int) -> str:
    return f"{cost:,} ({100 * (cost / best - 1):+.2f}%)"


def _costs(spark: SparkSession, data: Path) -> Iterator[Row]:
    for name, (_, best) in public.SNAP.items():
        pairs = public.pairs_in(public.snap_file(data, name))
        graph = public.as_igraph(pairs)
        components = public.cost_of(graph, np.array(graph.connected_components().membership))
        normal, summary = _clustered(spark, pairs, refine=True)
        high, _ = _clustered(spark, pairs, effort="high")
        random.seed(0)
        costs = [public.cost_of(graph, labels) for labels in (public.leiden(graph), normal, high)]
        plain = summary.cost_before_refine or 0
        yield [name, best, components, *(_above(cost, best) for cost in (plain, *costs))]


def _bounds(spark: SparkSession, data: Path) -> Iterator[Row]:
    for name, (_, best) in public.SNAP.items():
        pairs = public.pairs_in(public.snap_file(data, name))
        ids = np.unique(pairs)
        components = np.array(public.as_igraph(pairs).connected_components().membership)[ids]
        edges = spark.createDataFrame(pd.DataFrame(pairs, columns=["src", "dst"]))
        labels = spark.createDataFrame(pd.DataFrame({"id": ids, "component": components}))
        with evaluate(edges, labels, lower_bound=True) as result:
            scores = result.summary()
        yield [name, scores.lower_bound, f"{(scores.lower_bound or 0) / best:.1%}", scores.cost]


def _pace(spark: SparkSession, data: Path) -> Iterator[Row]:
    pairs, optima = public.pace_together(data), public.pace_optima(data)
    for effort in ("normal", "high"):
        labels, _ = _clustered(spark, pairs, effort=effort)
        inside = np.bincount(pairs[:, 0] // public.PACE_SPAN, np.equal(*labels[pairs].T))
        sizes = np.bincount(labels, minlength=len(labels))
        together = np.bincount(np.arange(len(labels)) // public.PACE_SPAN, sizes * (sizes - 1) // 2)
        yield [effort, int((optima["m"] - 2 * inside + together == optima["optimum"]).sum())]


def _blocks(spark: SparkSession, data: Path) -> Iterator[Row]:
    pairs = public.pairs_in(public.snap_file(data, "com-DBLP"))
    _, summary = _clustered(spark, pairs, refine=True, block_edges=len(pairs) // 32)
    yield [
        len(pairs) // 32,
        summary.refine_passes,
        _above(summary.cost or 0, public.SNAP["com-DBLP"][1]),
    ]


def _dense() -> Iterator[Row]:
    for dimensions, degree in ((2, 90), (3, 110), (6, 140)):
        pairs = np.column_stack(graphs.nearby(1500, dimensions, degree))
        frame, graph = pd.DataFrame(pairs, columns=["src", "dst"]), public.as_igraph(pairs)
        normal, *high = (
            cluster_stream(frame, effort=effort, seed=seed).summary().cost or 0
            for effort, seed in (("normal", 0), *(("high", seed) for seed in range(5)))
        )
        random.seed(0)
        costs = public.cost_of(graph, public.leiden(graph)), normal
        yield [dimensions, len(pairs), min(high), *(_above(cost, min(high)) for cost in costs)]


def _f1(spark: SparkSession, data: Path) -> Iterator[Row]:
    truth = pd.read_parquet(data / "er" / "historical_50k_truth.parquet").set_index("unique_id")
    source = data / "er" / "historical_50k_predictions.parquet"
    scored, records = spark.read.parquet(str(source)), spark.createDataFrame(truth.reset_index())

    def f1(labels: Any) -> str:
        return f"{public.pairwise_f1(truth['cluster'], labels):.3f}"

    for threshold in (0.1, 0.5, 0.9, 0.99):
        kept = pd.read_parquet(source).query(f"match_probability >= {threshold}")
        ends = [truth.index.get_indexer(kept[f"unique_id_{side}"]) for side in "lr"]
        graph = igraph.Graph(n=len(truth), edges=np.column_stack(ends))
        row: Row = [str(threshold), f1(graph.connected_components().membership)]
        for resolution in (None, 0.5, 0.2, 0.05):
            with cluster(
                scored, vertices=records, threshold=threshold, resolution=resolution
            ) as result:
                labels = pd.DataFrame(result.labels.toPandas()).set_index("id")["cluster_id"]
            row.append(f1(labels[truth.index]))
        yield row


def run(bench: Bench) -> None:
    """Print the quality tables."""
    data = public_data()
    if data is None:
        return
    spark = bench.session()
    ways = ["components", "r-Pivot", "Leiden", "--refine", "--effort high"]
    resolutions = ["components", "r-Pivot", "λ = 0.5", "λ = 0.2", "λ = 0.05"]
    bench.table("Cost", ["", "best known", *ways], _costs(spark, data))
    bench.table("PACE as one graph", ["effort", "optima found, of 84"], _pace(spark, data))
    header = ["dimensions", "edges", "best of 5 at high effort", "Leiden", "--refine"]
    bench.table("Dense graphs", header, _dense())
    title = "Pairwise F1 on the historical figures"
    bench.table(title, ["threshold", *resolutions], _f1(spark, data))
    header = ["", "lower bound", "share of the best known", "components' cost, by evaluate"]
    bench.table("Lower bounds", header, _bounds(spark, data))
    header = ["--block-edges", "passes", "cost"]
    bench.table("com-DBLP in small blocks", header, _blocks(spark, data))
