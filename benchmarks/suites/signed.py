"""The cost on signed graphs beside bioimage-cpp's."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from bioimage_cpp.graph import UndirectedGraph, multicut

from benchmarks import public
from benchmarks.bench import Bench, Row, public_data
from benchmarks.graphs import Ids
from corrclust_spark import cluster_stream


def _peer(pairs: pd.DataFrame) -> Ids:
    """Run greedy contraction and then Kernighan-Lin moves."""
    ends = pairs[["src", "dst"]].to_numpy(np.uint64)
    graph = UndirectedGraph.from_edges(int(ends.max()) + 1, ends)
    solvers = [multicut.GreedyAdditiveMulticut(), multicut.KernighanLinMulticut()]
    objective = multicut.MulticutObjective(graph, pairs["weight"].to_numpy())
    return np.asarray(multicut.ChainedMulticutSolvers(solvers).optimize(objective))


def _ours(pairs: pd.DataFrame, effort: str) -> Ids:
    found = cluster_stream(pairs, weight_col="weight", effort=effort).labels
    labels = np.zeros(found["id"].max() + 1, np.int64)
    labels[found["id"]] = found["cluster_id"]
    return labels


SOLVERS: dict[str, Callable[[pd.DataFrame], Ids]] = {
    "bioimage-cpp": _peer,
    "normal": partial(_ours, effort="normal"),
    "high": partial(_ours, effort="high"),
}


def _costs(data: Path) -> Iterator[Row]:
    instances = list(public.signed_instances(data))
    found = (
        sum(public.signed_cost(pairs, solve(pairs)) <= best + 1e-5 for pairs, best in instances)
        for solve in SOLVERS.values()
    )
    yield [f"optima found, of {len(instances)}", *found]
    for name, file in (("CREMI-C", "cremi-c"), ("bitcoin-otc", "bitcoin_otc")):
        pairs = pd.read_parquet(data / "signed" / f"{file}.parquet")
        row: Row = [name]
        for solve in SOLVERS.values():
            start, labels = time.perf_counter(), solve(pairs)
            seconds = time.perf_counter() - start
            row.append(f"{public.signed_cost(pairs, labels):,.1f} in {seconds:.1f} s")
        yield row


def run(bench: Bench) -> None:
    """Print the table."""
    if data := public_data():
        bench.table("Cost on signed graphs", ["", *SOLVERS], _costs(data))
