"""`evaluate`: how often its intervals hold, how close its bound is, and each engine's time."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import public
from benchmarks.bench import Bench, Row, public_data, whole_process
from benchmarks.suites.tuning import command
from benchmarks.turns import Command, in_turn
from corrclust_spark import cluster_stream, evaluate_stream

SAMPLES = 200
OBJECTIVES: dict[str, dict[str, Any]] = {
    "plain": {},
    "λ = 0.05": {"resolution": 0.05},
    "weighted": {"weighted": True},
    "weighted, λ = 0.05": {"weighted": True, "resolution": 0.05},
    "weighted, one per source": {"weighted": True, "one_per": "source"},
}


def _coverage(data: Path) -> Iterator[Row]:
    for name, pairs, truth in public.scored_sets(data):
        records, whole = truth[["id"]], truth[["id", "entity"]]
        labels = cluster_stream(pairs, vertices=records, threshold=0.5, weighted=True).labels
        # The scores against the truth do not depend on the pairs.
        exact, held, widths = (
            evaluate_stream(pairs[:0], labels, truth=whole).summary().truth,
            [],
            [],
        )
        for seed in range(SAMPLES):
            sample = public.sample_of(truth, seed)
            found = evaluate_stream(pairs[:0], labels, truth=sample, sampled_truth=True).summary()
            intervals = found.truth_intervals or {}
            held.append(
                {key: low <= getattr(exact, key) <= high for key, (low, high) in intervals.items()}
            )
            widths.append(np.ptp(intervals["pairwise_f1"]))
        shares = {key: np.mean([each[key] for each in held]) for key in held[0]}
        yield [
            name,
            f"{shares['pairwise_f1']:.1%}",
            f"{min(shares.values()):.1%}",
            float(np.mean(widths)),
        ]


def _share_proved(pairs: Any, **options: Any) -> str:
    labels = cluster_stream(pairs, refine=True, **options).labels
    found = evaluate_stream(pairs, labels, lower_bound=True, **options).summary()
    value = found.cost if found.objective is None else found.objective
    return f"{(found.lower_bound or 0) / value:.1%}"


def _bounds(data: Path) -> Iterator[Row]:
    for name, pairs, truth in public.scored_sets(data):
        shared = {"vertices": truth.drop(columns="entity"), "threshold": 0.5}
        yield [
            name,
            *(
                _share_proved(pairs, **shared, **own) if own.get("one_per", "id") in truth else ""
                for own in OBJECTIVES.values()
            ),
        ]


def _signed_bounds(data: Path) -> Iterator[Row]:
    shares = []
    for pairs, optimum in public.signed_instances(data):
        labels = cluster_stream(pairs, weight_col="weight").labels
        found = evaluate_stream(pairs, labels, weight_col="weight", lower_bound=True).summary()
        shares.append((found.lower_bound or 0) / optimum if optimum else 1)
    yield [len(shares), *(f"{share:.1%}" for share in np.quantile(shares, (0, 0.5, 1)))]


def _speed(bench: Bench, data: Path) -> Iterator[Row]:
    pairs, truth = (
        data / "er" / f"historical_50k_{name}.parquet" for name in ("predictions", "truth")
    )
    labels = bench.folder / "historical"

    def judge(engine: str) -> Command:
        flags = "--input", pairs, "--threshold", 0.5, "--clusters", labels, "--truth", truth
        return lambda _: command(engine, "evaluate", *flags, "--lower-bound")

    for flags in (["--refine"], ["--resolution", 0.05], ["--weighted", "--resolution", 0.05]):
        run = "--input", pairs, "--threshold", 0.5, "--vertices", truth, "--output", labels
        whole_process(command("stream", "cluster", *run, "--overwrite", *flags))
        whole_process(judge("stream")(""))  # Compiles the kernels for both.
        timings = in_turn(bench, {engine: judge(engine) for engine in ("spark", "stream")})
        spark, stream = (each.seconds for each in timings.values())
        yield [" ".join(map(str, flags)), spark, stream, stream / spark]


def run(bench: Bench) -> None:
    """Print the tables."""
    logging.getLogger("corrclust_spark").setLevel(logging.ERROR)
    if (data := public_data()) is None:
        return
    header = ["", "pairwise F1", "the least of the six scores", "width for F1"]
    bench.table("Intervals that hold the true score", header, _coverage(data))
    bench.table("The bound's share of the objective", ["", *OBJECTIVES], _bounds(data))
    header = ["instances", "least", "median", "most"]
    bench.table("The bound's share of signed optima", header, _signed_bounds(data))
    bench.table("Seconds to evaluate", ["run", "Spark", "stream", "ratio"], _speed(bench, data))
