"""How good the settings are that `tune` chooses from a sample, and how long it takes."""

from __future__ import annotations

import logging
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import graphs, public, splink_methods
from benchmarks.bench import Bench, Row, public_data
from benchmarks.suites.scored import Method, best_f1, with_mean
from benchmarks.turns import HEAP, Command, in_turn
from corrclust_spark import cluster_stream, tune_stream

SAMPLES = 5


def tuned_f1(pairs: pd.DataFrame, truth: pd.DataFrame, seed: int) -> tuple[float, bool]:
    """Tune on a sample, and judge on all records. Also tells whether the sample was too thin."""
    rules: dict[str, Any] = {"vertices": truth.drop(columns="entity")}
    rules |= {"one_per": "source"} if "source" in truth else {}
    tuning = tune_stream(pairs, public.sample_of(truth, seed), **rules)
    labels = cluster_stream(pairs, **rules, **tuning.settings).labels.set_index("id")["cluster_id"]
    is_thin = any("too thin" in warning for warning in tuning.warnings)
    return public.pairwise_f1(truth["entity"], labels[truth["id"]]), is_thin


def _accuracy(data: Path, samples: int) -> Iterator[tuple[str, list[float]]]:
    for name, pairs, truth in public.scored_sets(data):
        methods: list[Method] = [splink_methods.components]
        methods += [splink_methods.best_links] if "source" in truth else []
        splink = max(best_f1(each, pairs, truth)[0] for each in methods)
        scores, thin = zip(*(tuned_f1(pairs, truth, seed) for seed in range(samples)), strict=True)
        figures = np.mean(scores[:SAMPLES]), np.mean(scores), min(scores), np.mean(thin)
        yield name, [splink, *map(float, figures)]


def command(engine: str, *arguments: object) -> list[object]:
    """Run `corrclust` on an engine, with Spark as the other suites have it."""
    settings = ("master=local[2]", f"driver.memory={HEAP}", "sql.shuffle.partitions=8")
    conf = [f"--spark-conf=spark.{each}" for each in settings if engine == "spark"]
    return [sys.executable, "-m", "corrclust_spark", *arguments, "--engine", engine, *conf]


def _speed(bench: Bench) -> Iterator[Row]:
    source, truth = graphs.with_scores(bench.graph("planted")), bench.folder / "sample.parquet"
    groups = graphs.planted_with_groups(bench.scale)[2]
    public.sample_of(pd.DataFrame({"id": range(len(groups)), "entity": groups}), 0).to_parquet(
        truth
    )

    def job(engine: str, *flags: object) -> Command:
        return lambda target: command(engine, *flags, "--input", source, "--output", target)

    for engine in ("spark", "stream"):
        jobs = {
            "refine": job(engine, "cluster", "--threshold", 0.5, "--refine"),
            "tune": job(engine, "tune", "--truth", truth),
        }
        refined, tuned = (each.seconds for each in in_turn(bench, jobs).values())
        yield [engine, refined, tuned, tuned / refined]


def run(bench: Bench) -> None:
    """Print the tables."""
    logging.getLogger("corrclust_spark").setLevel(logging.ERROR)
    if (data := public_data()) is not None:
        header = ["", "Splink's best", "tuned, 5 samples", "20 samples", "worst", "share too thin"]
        bench.table("F1 after tuning", header, with_mean(_accuracy(data, 4 * SAMPLES)))
    bench.table("Seconds to tune", ["planted", "--refine", "tune", "ratio"], _speed(bench))
