"""Helpers that several test files share."""

import csv
import hashlib
import json
import subprocess
import sys
from collections import defaultdict
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime, timezone
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from tests import reference

CHECKOUT = Path(__file__).resolve().parents[1]
# In New York, these two both read 01:30.
FOLD = [datetime(2026, 11, 1, hour, 30, tzinfo=timezone.utc) for hour in (5, 6)]


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    def done(self):
        assert self.status == 0, self.err
        return self

    def refused(self, *phrases):
        assert self.status == 2, self.err
        assert self.err.count("error: ") == 1
        assert "Traceback" not in self.err
        for phrase in phrases:
            assert phrase in self.err

    def failed(self, *phrases):
        """As `refused`, for a failure that a retry may cure."""
        assert self.status == 1, self.err
        replace(self, status=2).refused(*phrases)
        return self


def frame(spark, rows, schema="src long, dst long"):
    return spark.createDataFrame(list(rows), schema)


def run(spark, pairs, schema=None, **options):
    """The labels of cluster() as a dict, and its summary."""
    from corrclust_spark import cluster

    if not hasattr(pairs, "sparkSession"):
        text = pairs and isinstance(pairs[0][0], str)
        pairs = frame(
            spark, pairs, schema or ("src string, dst string" if text else "src long, dst long")
        )
    with cluster(pairs, **options) as result:
        rows = result.labels.collect()
        assert len({row["id"] for row in rows}) == len(rows)
        return {row["id"]: row["cluster_id"] for row in rows}, result.summary()


def run_ranked(spark, pairs, ranks, **options):
    kind = "string" if isinstance(pairs[0][0], str) else "long"
    vertices = frame(spark, ranks.items(), f"id {kind}, rank long")
    return run(spark, pairs, vertices=vertices, rank="rank", **options)


def partition(labels):
    groups = defaultdict(set)
    for vertex, cluster in labels.items():
        groups[cluster].add(vertex)
    return {frozenset(group) for group in groups.values()}


def written_labels(folder):
    rows = pq.read_table(folder).to_pylist()
    assert len({row["id"] for row in rows}) == len(rows)
    return {row["id"]: row["cluster_id"] for row in rows}


def written_summary(folder):
    return json.loads((Path(folder) / "_summary.json").read_text())


def labels_sha256(labels):
    lines = "".join(f"{vertex},{cluster}\n" for vertex, cluster in sorted(labels.items()))
    return hashlib.sha256(lines.encode()).hexdigest()


def csv_rows(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def write_pairs(path, pairs, header="src,dst"):
    path.write_text("\n".join([header, *(",".join(map(str, pair)) for pair in pairs), ""]))
    return path


@contextmanager
def settings(spark, values):
    before = {key: spark.conf.get(key) for key in values}
    for key, value in values.items():
        spark.conf.set(key, value)
    try:
        yield
    finally:
        for key, value in before.items():
            spark.conf.set(key, value)


def stream(pairs, ranks=None, **options):
    """As `run`, on the stream engine."""
    from corrclust_spark import cluster_stream

    if ranks is not None:
        options |= {
            "vertices": pa.table({"id": [*ranks], "rank": [*ranks.values()]}),
            "rank": "rank",
        }
    result = cluster_stream(pa.table(list(zip(*pairs, strict=True)), ["src", "dst"]), **options)
    return dict(zip(*result.labels.to_pydict().values(), strict=True)), result.summary()


TO_THE_END = 1000


def check_r_pivot(outcome, pairs, rounds, **options):
    labels, summary = outcome
    progress = []
    assert labels == reference.r_pivot(pairs, rounds, progress=progress, **options)
    assert [(step.pivots, step.unsettled) for step in summary.progress] == progress
    assert (summary.rounds_run, summary.unsettled) == (len(progress), progress[-1][1])
    assert (summary.cut_edges, summary.missing_pairs) == reference.disagreements(pairs, labels)
    assert (summary.vertices, summary.clusters) == (len(labels), len(set(labels.values())))


def as_process(*arguments, **options):
    """Run the command in a process of its own."""
    command = [sys.executable, "-m", "corrclust_spark", *map(str, arguments)]
    ended = subprocess.run(command, capture_output=True, **options)
    return Outcome(ended.returncode, ended.stdout.decode(), ended.stderr.decode())
