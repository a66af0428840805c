"""Clustering keys directly, beside linking each bucket as a star and running components."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import networkx as nx
import pandas as pd
from sklearn.metrics.cluster import pair_confusion_matrix

from benchmarks.bench import Bench, Row, public_data, submit
from benchmarks.key_tables import duplicates, stored_keys, tangled
from benchmarks.suites.speed import PEERS
from benchmarks.turns import HEAP, Command, in_turn, spark_job
from corrclust_spark import cluster_stream

TABLES = {"duplicates": duplicates, "tangled": tangled}
KEY = ["band", "bucket"]
FLAGS = "--key-cols", "band,hash"


def _judge(name: str, kept: pd.Series, rows: pd.DataFrame, truth: pd.Series) -> Row:
    """Score the record that is `kept` for each id."""
    (_, wrong), (missed, right) = pair_confusion_matrix(truth, kept[truth.index])
    both = rows.assign(kept=rows["id"].map(kept)).merge(rows.rename(columns={"id": "kept"}))
    dropped = kept.index[kept.index != kept]
    strangers = len(dropped.difference(both["id"]))
    f1 = 2 * right / (2 * right + wrong + missed)
    return [name, f"{f1:.3f}", int(kept.value_counts().max()), len(dropped), strangers]


def _musicbrainz() -> Iterator[Row]:
    if (data := public_data()) is None:
        return
    rows = pd.read_parquet(data / "buckets" / "musicbrainz.parquet")
    truth = pd.read_parquet(data / "scored" / "musicbrainz-tfidf" / "truth.parquet")
    entities = truth.set_index("id")["entity"]
    stars = nx.Graph(zip(rows["id"], rows.groupby(KEY)["id"].transform("min"), strict=True))
    stars.add_nodes_from(entities.index)
    least = {
        record: low
        for own in nx.connected_components(stars)
        for low in [min(own)]
        for record in own
    }
    yield _judge("components", pd.Series(least), rows, entities)
    for name, refine in (("--key-cols", False), ("--key-cols --refine", True)):
        labels = cluster_stream(rows, key_cols=[KEY], vertices=truth, refine=refine).labels
        yield _judge(name, labels.set_index("id")["cluster_id"], rows, entities)


def _keys(bench: Bench, table: str, times: float = 1) -> str:
    scale = bench.scale * times
    return stored_keys(bench.folder / f"{table}-{scale:g}", TABLES[table], scale)


def _speed(bench: Bench) -> Iterator[Row]:
    for table in TABLES:
        commands: dict[str, Command] = {
            "ours": spark_job(_keys(bench, table), *FLAGS),
            "stars and GraphX": partial(submit, HEAP, "stars", _keys(bench, table), job=PEERS),
        }
        ours, peer = in_turn(bench, commands).values()
        yield [table, ours.seconds, peer.seconds, peer.seconds / ours.seconds, ours.memory]


def _growth(bench: Bench) -> Iterator[Row]:
    commands = {
        f"{20 * times * bench.scale:g}M": spark_job(_keys(bench, "duplicates", times), *FLAGS)
        for times in (0.1, 1, 10)
    }
    before = None
    for name, (seconds, memory, summary) in in_turn(bench, commands).items():
        largest = summary["buckets"]["largest"][0]["records"]
        yield [name, largest, seconds, seconds / before if before else "", memory]
        before = seconds


def run(bench: Bench) -> None:
    """Print the three tables."""
    header = ["", "F1", "largest cluster", "dropped", "of those, share no key with the one kept"]
    bench.table("MusicBrainz", header, _musicbrainz())
    header = ["", "ours", "stars and GraphX", "GraphX ÷ ours", "our peak GB"]
    bench.table("Speed on 20M rows, in seconds", header, _speed(bench))
    header = ["rows", "largest bucket", "seconds", "÷ a tenth", "peak GB"]
    bench.table("Growth", header, _growth(bench))
