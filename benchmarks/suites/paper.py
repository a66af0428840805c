"""The probes of local queries, and LP rounding beside plain r-Pivot."""

from __future__ import annotations

import random
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import mean

import numpy as np
import pyarrow as pa

from benchmarks import public
from benchmarks.bench import Bench, Row, public_data
from corrclust_spark import cluster_stream, explain
from corrclust_spark.cli.commands.lp import MAX_COMPONENT
from corrclust_spark.kernels.bounds.lp import solve

QUERIES = 2000
SEEDS = 20


def _probes(data: Path) -> Iterator[Row]:
    graph = public.as_igraph(public.pairs_in(public.snap_file(data, "com-DBLP")))
    asked = random.Random(0).sample(np.flatnonzero(graph.degree()).tolist(), QUERIES)
    found = [explain(vertex, graph.neighbors) for vertex in asked]
    for name, counts in (
        ("the record's cluster", [each.probes for each in found]),
        ("and its neighbours'", [each.total_probes for each in found]),
    ):
        yield [name, float(mean(counts)), *map(int, np.percentile(counts, [50, 99, 100]))]


def _lp(data: Path) -> Iterator[Row]:
    measured = []
    for file, vertices, _, optimum in public.pace_optima(data).itertuples(index=False):
        pairs = public.pairs_in(data / "pace" / file)
        if max(public.as_igraph(pairs).connected_components().sizes()) > MAX_COMPONENT:
            continue
        start = time.perf_counter()
        first, second = pairs.astype(np.int32).T
        found = solve(first, second, vertices + 1, MAX_COMPONENT)
        seconds = time.perf_counter() - start
        edges = pa.table({"src": first, "dst": second})
        distances = pa.table({"src": found.first, "dst": found.second, "x": found.x})
        rounded, plain = (
            mean(
                cluster_stream(edges, seed=seed, lp_solution=given).summary().cost or 0
                for seed in range(SEEDS)
            )
            for given in (distances, None)
        )
        measured.append(
            [
                found.value / optimum,
                rounded / found.value,
                rounded / optimum,
                plain / optimum,
                seconds,
            ]
        )
    names = [
        "LP ÷ optimum",
        "rounded ÷ LP",
        "rounded ÷ optimum",
        "plain r-Pivot ÷ optimum",
        "seconds to solve",
    ]
    for name, values in zip(names, np.transpose(measured), strict=True):
        yield [name, len(values), *(f"{figure(values):.3f}" for figure in (min, mean, max))]


def run(bench: Bench) -> None:
    """Print both tables."""
    if data := public_data():
        header = ["probes for", "mean", "median", "99th percentile", "most"]
        bench.table(f"Local queries on com-DBLP, {QUERIES} random records", header, _probes(data))
        header = ["", "instances", "least", "mean", "most"]
        bench.table(f"The LP on PACE, mean cost of {SEEDS} seeds", header, _lp(data))
