"""What quotes in a CSV file, and text ids with no table of records, cost the plain job on Spark."""

from __future__ import annotations

from collections.abc import Iterator

import pyarrow.parquet as pq
from pyarrow import csv

from benchmarks import graphs
from benchmarks.bench import Bench, Row
from benchmarks.turns import Command, in_turn, spark_job

CSV_ROWS = 4_000_000


def _compared(bench: Bench, jobs: dict[str, Command]) -> Iterator[Row]:
    usual, other = (own.seconds for own in in_turn(bench, jobs).values())
    yield [usual, other, other / usual]


def _quotes(bench: Bench) -> Iterator[Row]:
    rows, jobs = pq.read_table(bench.graph("planted", text=True))[: int(CSV_ROWS * bench.scale)], {}
    for style in ("none", "all_valid"):
        path = bench.folder / f"quotes-{style}.csv"
        csv.write_csv(rows, path, csv.WriteOptions(quoting_style=style))
        jobs[style] = spark_job(str(path))
    del rows
    yield from _compared(bench, jobs)


def _records(bench: Bench) -> Iterator[Row]:
    source = bench.graph("planted", text=True)
    listed = spark_job(source, "--vertices", graphs.records_of(source))
    yield from _compared(bench, {"with": listed, "without": spark_job(source)})


def run(bench: Bench) -> None:
    """Print both tables."""
    bench.table("Seconds for UUIDs in CSV", ["unquoted", "quoted", "ratio"], _quotes(bench))
    header = ["with --vertices", "without", "ratio"]
    bench.table("Seconds for UUIDs in Parquet", header, _records(bench))
