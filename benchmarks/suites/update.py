"""What --update saves on one night, and what it loses in thirty."""

from __future__ import annotations

import logging
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks import graphs, public
from benchmarks.bench import CHECKOUT, Bench, Row, public_data, submit, summary_in, whole_process
from benchmarks.suites.model import scored_graph
from benchmarks.suites.nightly import WEIGHTED, lacking
from benchmarks.suites.tuning import command
from benchmarks.turns import HEAP, Command, in_turn, spark_job
from corrclust_spark import cluster_stream, evaluate_stream, tune_stream

NIGHTS = 30
# Each night, one record in so many is new, one erased and one rescored.
EVERY = 300


def _on_stream(*flags: object) -> Command:
    return lambda target: command("stream", "cluster", *flags, "--output", target)


def _jobs(bench: Bench, times: float, engine: str) -> dict[str, Command]:
    """Give an update and a whole warm run, after a night that lacked one record in a thousand."""
    source, records = scored_graph(bench, times)
    pairs, listed, new = lacking((source, records), 1000, 0)
    last = bench.folder / f"update-{bench.scale * times:g}"
    if not last.exists():
        first = _on_stream("--input", pairs, "--vertices", listed, *WEIGHTED, "--memory", "12g")
        whole_process(first(str(last)))
    flags = "--vertices", records, *WEIGHTED, "--previous", last
    return {
        name: spark_job(source, *own) if engine == "spark" else _on_stream("--input", source, *own)
        for name, own in (
            ("--update", (*flags, "--update", new)),
            ("--warm-start", (*flags, "--warm-start")),
        )
    }


def _timed(bench: Bench, jobs: dict[str, Command]) -> Iterator[Row]:
    times = in_turn(bench, jobs)
    for name, own in times.items():
        searched = (own.summary or {}).get("update") or {}
        counts = (searched.get(key, "") for key in ("searched_records", "searched_pairs"))
        yield [name, own.seconds, times["--update"].seconds / own.seconds, own.memory, *counts]


def _beside_a_peer(bench: Bench, engine: str) -> Iterator[Row]:
    source, folder = scored_graph(bench, 1)[0], CHECKOUT / "benchmarks"
    peers: dict[str, Command] = {
        "stream": lambda target: [sys.executable, folder / "components.py", source, target],
        "spark": lambda target: submit(HEAP, "floor", source, target, job=folder / "peers.py"),
    }
    name = "the floor" if engine == "spark" else "Arrow and SciPy"
    update = _jobs(bench, 1, engine)["--update"]
    yield from _timed(bench, {"--update": update, name: peers[engine]})


def _at_scale(bench: Bench) -> Iterator[Row]:
    yield from _timed(bench, _jobs(bench, 10, "spark"))


def _nights(
    pairs: pd.DataFrame, ids: pd.Series, deletes: bool
) -> Iterator[dict[str, pd.DataFrame]]:
    """Yield the tables of each night. The pairs of erased records stay, unless one `deletes` them.

    A rescored record's pairs get noise of a tenth of the scores' range.
    """
    rng, index = np.random.default_rng(0), pd.Index(ids)
    first, second = (index.get_indexer(pairs[end]) for end in ("src", "dst"))
    turn, scores = (
        rng.integers(EVERY, size=len(ids)),
        pairs["score"].to_numpy(np.float64, copy=True),
    )
    least, most = scores.min(), scores.max()
    for night in range(NIGHTS + 1):
        has_come = turn >= NIGHTS - night
        is_there = has_come & (turn < EVERY - night)
        has_pairs = is_there if deletes else has_come
        is_rescored = (turn == 100 + night) & (night > 0)
        rows = is_rescored[first] | is_rescored[second]
        scores[rows] = (scores[rows] + rng.normal(0, (most - least) / 10, rows.sum())).clip(
            least, most
        )
        yield {
            "edges": pairs.assign(score=scores)[has_pairs[first] & has_pairs[second]],
            "vertices": ids[is_there].to_frame(),
            "update": ids[
                is_rescored | (turn == NIGHTS - night) | (turn == EVERY - night)
            ].to_frame(),
        }


def _drift(
    pairs: pd.DataFrame, truth: pd.DataFrame, settings: dict[str, Any], deletes: bool
) -> Row:
    last, shares, whole_runs = None, [], 0
    for tables in _nights(pairs, truth["id"], deletes):
        update = {"update": tables.pop("update")}
        if last is None:
            last = cluster_stream(**tables, **settings)
            continue
        update |= {"previous": last.labels, "previous_summary": last.summary()}
        last = cluster_stream(**tables, **settings, **update)
        searched = last.summary().update
        assert searched is not None
        shares.append(searched.searched_pairs / len(tables["edges"]))
        whole_runs += searched.whole_run is not None
    assert last is not None
    settings = settings | {"skip_bad_rows": True}
    labels = {"update": last.labels, "fresh": cluster_stream(**tables, **settings).labels}
    judged = evaluate_stream(clusters=labels, **tables, **settings)
    entity = truth.set_index("id")["entity"]
    own, fresh = (
        public.pairwise_f1(entity[e["id"]], e["cluster_id"].factorize()[0]) for e in labels.values()
    )
    objective, best = (judged.summary(name).objective or 0 for name in labels)
    return [
        f"{fresh:.3f}",
        f"{own - fresh:+.4f}",
        f"{objective / best - 1:+.2%}",
        f"{np.mean(shares):.1%}",
        whole_runs,
    ]


def _model(pairs: pd.DataFrame, entity: dict[Any, Any]) -> dict[str, Any]:
    return tune_stream(pairs, judge=lambda src, dst: bool(entity[src] == entity[dst])).settings


def _drifts(data: Path) -> Iterator[Row]:
    for name, pairs, truth in public.scored_sets(data):
        weighted = {"threshold": 0.5, "weighted": True}
        model = _model(pairs, dict(zip(truth["id"], truth["entity"], strict=True)))
        yield [name, "--weighted", *_drift(pairs, truth, weighted, False)]
        yield [name, "--weighted, pairs deleted", *_drift(pairs, truth, weighted, True)]
        yield [name, "the model", *_drift(pairs, truth, model, False)]
        yield [name, "the model, pairs deleted", *_drift(pairs, truth, model, True)]


def _hard_cases(bench: Bench) -> Iterator[Row]:
    """Each starts from the night before one record came, and must finish on Spark in the heap."""
    members, leaves = 6000, 1_000_000
    shapes = {
        "a new record with a million neighbours": (*graphs.star(leaves, leaves), leaves),
        "a new record in a cluster of 18M pairs": (*np.triu_indices(members + 1, 1), members),
    }
    for name, (src, dst, new) in shapes.items():
        # Two million other records, in pairs, keep the change a small part of the graph.
        others = 2 * leaves + 2 * np.arange(leaves)
        src, dst = np.append(src, others), np.append(dst, others + 1)
        ids, folder = np.union1d(src, dst), bench.folder / f"update-case-{new}"
        folder.mkdir(exist_ok=True)
        for night, is_there in (("last", lambda own, new=new: own != new), ("this", np.isfinite)):
            kept = is_there(dst) & is_there(src)
            ends = {"src": graphs.as_uuid(src[kept]), "dst": graphs.as_uuid(dst[kept])}
            pq.write_table(
                pa.table(ends | {"score": np.full(kept.sum(), 0.9)}), folder / f"{night}-pairs"
            )
            pq.write_table(
                pa.table({"id": graphs.as_uuid(ids[is_there(ids)])}), folder / f"{night}-records"
            )
        pq.write_table(pa.table({"id": graphs.as_uuid(np.array([new]))}), folder / "new")
        first = _on_stream(
            "--input",
            folder / "last-pairs",
            "--vertices",
            folder / "last-records",
            *WEIGHTED,
            "--overwrite",
        )
        whole_process(first(str(folder / "out")))
        flags = (
            "--vertices",
            folder / "this-records",
            "--previous",
            folder / "out",
            "--update",
            folder / "new",
        )
        used = whole_process(
            spark_job(str(folder / "this-pairs"), *flags, *WEIGHTED)(target := bench.target())
        )
        searched = summary_in(target)["update"]
        yield [
            name,
            used.seconds,
            used.memory,
            searched["searched_records"],
            searched["whole_run"] or "",
        ]


def run(bench: Bench) -> None:
    """Print the tables. The last takes long, and runs only if --only names it."""
    logging.getLogger("corrclust_spark").setLevel(logging.ERROR)
    header = ["", "seconds", "--update ÷ this", "peak GB", "records searched", "pairs searched"]
    for engine in ("stream", "spark"):
        bench.table(f"Seconds on the {engine} engine", header, _beside_a_peer(bench, engine))
    if data := public_data():
        columns = ["set", "worths", "fresh F1", "F1", "objective", "pairs searched", "whole runs"]
        bench.table(f"After {NIGHTS} nights, beside a fresh run", columns, _drifts(data))
    columns = ["change", "seconds", "peak GB", "records searched", "a whole run, because"]
    bench.table("Hard cases on Spark", columns, _hard_cases(bench))
    if bench.only:
        bench.table("Seconds at ten times the size", header, _at_scale(bench))
