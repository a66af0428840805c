"""What the gate, opaque ids, the history and the details add to a run with --previous."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from benchmarks.bench import Bench, Row, whole_process
from benchmarks.suites.model import scored_graph
from benchmarks.suites.tuning import command
from benchmarks.turns import Command, in_turn, spark_job

WEIGHTED = "--threshold", 0.5, "--weighted"
LASTING = "--opaque-ids", "--history"


def lacking(sources: tuple[str, str], every: int, number: int) -> tuple[Path, Path, Path]:
    """Return copies of pairs and records that lack one record in `every`; and those records."""
    pairs, records, others = (
        Path(f"{own}-{name}-{number}-of-{every}")
        for own, name in zip((*sources, sources[1]), ("without", "without", "only"), strict=True)
    )
    if not (records / "_SUCCESS").exists():
        ids = pq.read_table(sources[1])["id"]
        absent = ids.filter(np.arange(len(ids)) % every == number).combine_chunks()
        others.mkdir(exist_ok=True)
        pq.write_table(pa.table({"id": absent}), others / "part-0.parquet")
        for source, folder in zip(sources, (pairs, records), strict=True):
            folder.mkdir(exist_ok=True)
            for part in Path(source).glob("*.parquet"):
                rows = pq.read_table(part)
                for end in {"src", "dst", "id"} & {*rows.column_names}:
                    rows = rows.filter(pc.invert(pc.is_in(rows[end], absent)))
                pq.write_table(rows, folder / part.name)
            (folder / "_SUCCESS").touch()
    return pairs, records, others


def _job(bench: Bench, engine: str, number: int, *flags: object) -> Command:
    pairs, records, _ = lacking(scored_graph(bench, 1), 200, number)
    flags = "--vertices", records, *WEIGHTED, *flags
    if engine == "spark":
        return spark_job(str(pairs), *flags)
    return lambda target: command(engine, "cluster", "--input", pairs, *flags, "--output", target)


def _last_night(bench: Bench, name: str, *flags: str) -> Path:
    """Return the output of the second night."""
    out = bench.folder / f"nightly-{bench.scale:g}-{name}"
    for number in () if out.exists() else (0, 1):
        whole_process(
            _job(bench, "stream", number, *flags, "--previous", out, "--overwrite")(str(out))
        )
    return out


def _runs(bench: Bench, engine: str) -> Iterator[Row]:
    named, opaque = _last_night(bench, "named"), _last_night(bench, "opaque", *LASTING)
    ways = {
        "--previous": (named,),
        "with the gate, opaque ids and the history": (opaque, "--max-change", 0.05, *LASTING),
        "the same, on the night that renames all": (named, "--max-change", 1, *LASTING),
        "with --details": (named, "--details"),
    }
    times = in_turn(
        bench, {name: _job(bench, engine, 2, "--previous", *own) for name, own in ways.items()}
    )
    for name, own in times.items():
        yield [name, own.seconds, own.seconds / times["--previous"].seconds, own.memory]


def run(bench: Bench) -> None:
    """Print a table for each engine."""
    for engine in ("stream", "spark"):
        header = ["third night", "seconds", "÷ first row", "peak GB"]
        bench.table(f"Seconds on the {engine} engine", header, _runs(bench, engine))
