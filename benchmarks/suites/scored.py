"""F1 on ten public sets of scored pairs, beside Splink's two ways to cluster them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import public, splink_methods
from benchmarks.bench import Bench, Row, public_data
from corrclust_spark import cluster_stream

Method = Callable[[pd.DataFrame, pd.DataFrame, float], pd.Series]
_STEPS = (1, 2, *range(5, 80, 5), *range(80, 100))
THRESHOLDS = (*(step / 100 for step in _STEPS), 0.999, 0.9999)
RESOLUTIONS = (0.5, 0.2, 0.05)


def ours(pairs: pd.DataFrame, records: pd.DataFrame, threshold: float, **options: Any) -> pd.Series:
    """Label each record on the stream engine, which gives the same labels as Spark."""
    found = cluster_stream(pairs, vertices=records, threshold=threshold, **options)
    return found.labels.set_index("id")["cluster_id"]


def f1_at(method: Method, pairs: pd.DataFrame, truth: pd.DataFrame, threshold: float) -> float:
    """Cluster at one threshold, and give the pairwise F1 over all records."""
    labels = method(pairs, truth.drop(columns="entity"), threshold)
    return public.pairwise_f1(truth["entity"], labels[truth["id"]])


def best_f1(method: Method, pairs: pd.DataFrame, truth: pd.DataFrame) -> tuple[float, float]:
    """Find the best F1, and the threshold that gives it."""
    return max((f1_at(method, pairs, truth, threshold), threshold) for threshold in THRESHOLDS)


def with_mean(rows: Iterator[tuple[str, list[float]]]) -> Iterator[Row]:
    """Format each set's scores, and add their means."""
    every = []
    for name, scores in rows:
        every.append(scores)
        yield [name, *(f"{score:.3f}" for score in scores)]
    yield ["mean", *(f"{score:.3f}" for score in np.mean(every, axis=0))]


def _untuned(data: Path) -> Iterator[tuple[str, list[float]]]:
    methods: list[Method] = [
        splink_methods.components,
        partial(ours, refine=True),
        partial(ours, weighted=True),
    ]
    for name, pairs, truth in public.scored_sets(data):
        yield (
            name,
            [f1_at(each, pairs, truth, 0.5) for each in methods],
        )


def _tuned(data: Path) -> Iterator[tuple[str, list[float]]]:
    for name, pairs, truth in public.scored_sets(data):
        weighted = (partial(ours, weighted=True, resolution=each) for each in RESOLUTIONS)
        best = max(best_f1(each, pairs, truth) for each in weighted)
        yield name, [best_f1(splink_methods.components, pairs, truth)[0], best[0]]


def _one_per(data: Path) -> Iterator[Row]:
    methods: list[Method] = [
        splink_methods.best_links,
        partial(ours, weighted=True, one_per="source"),
    ]
    for name, pairs, truth in public.scored_sets(data):
        if "source" in truth:
            best = (best_f1(each, pairs, truth) for each in methods)
            yield [
                name,
                truth["source"].nunique(),
                *(f"{f1_at(each, pairs, truth, 0.5):.4f}" for each in methods),
                *(f"{score:.4f} at {threshold:g}" for score, threshold in best),
            ]


def run(bench: Bench) -> None:
    """Print the tables."""
    data = public_data()
    if data is None:
        return
    header = ["", "components", "--refine", "--weighted"]
    bench.table("F1 at the threshold 0.5", header, with_mean(_untuned(data)))
    header = ["", "sources", "best links at 0.5", "--one-per at 0.5", "best links", "--one-per"]
    bench.table("F1 with one record per source", header, _one_per(data))
    header = ["", "components", "--weighted"]
    bench.table("F1 at the best settings", header, with_mean(_tuned(data)))
