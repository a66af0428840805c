"""Cluster ids carried over from an earlier run."""

import random
from collections import Counter
from dataclasses import astuple

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from corrclust_spark import InputError, cluster_stream
from tests import graphs, reference
from tests.nights import as_table, cliques
from tests.support import frame, partition, run, stream, write_pairs, written_labels


def test_ids_follow_the_greatest_overlap():
    before = {
        "same": [1, 2],
        "split": [3, 4, 5],
        "big": [6, 7],
        "small": [8],
        "gone": [9],
        "tie": [10, 11],
    }
    previous = {str(v): name for name, group in before.items() for v in group}
    pairs = cliques(["1", "2"], ["3", "4"], ["5"], ["6", "7", "8"], ["10"], ["11"], ["gone"])
    labels, summary = stream(pairs, previous=as_table(previous))
    assert labels == {
        **dict.fromkeys(["1", "2"], "same"),
        **dict.fromkeys(["3", "4"], "split"),
        **dict.fromkeys(["6", "7", "8"], "big"),
        "5": "5",
        "10": "tie",
        "11": "11",
        "gone": "gone~1",
    }
    assert vars(summary.id_changes) == {"kept": 4, "new": 3, "merged": 1, "split": 2, "gone": 1}


@pytest.mark.core
@pytest.mark.parametrize("kind", ["int", "string"])
def test_names_change_and_membership_does_not_on_both_engines(spark, kind):
    rng, old_pairs = random.Random(1), graphs.planted(1)
    pairs = [pair for pair in old_pairs if rng.random() < 0.9] + [(900, 901)]
    if kind == "string":
        old_pairs, pairs = graphs.as_text(old_pairs), graphs.as_text(pairs)
    previous = reference.r_pivot(old_pairs, seed=1)
    earlier = frame(spark, previous.items(), f"id {kind}, cluster_id {kind}")
    labels, summary = run(spark, pairs, f"src {kind}, dst {kind}", previous=earlier)

    assert partition(labels) == partition(reference.r_pivot(pairs))
    unchanged = partition(labels) & partition(previous)
    assert len(unchanged) > 5
    assert all(labels[v] == previous[v] for group in unchanged for v in group)
    overlaps = Counter((previous[v], labels[v]) for v in labels if v in previous)
    for old in set(previous.values()) & set(labels.values()):
        assert overlaps[old, old] == max(
            count for (own, _), count in overlaps.items() if own == old
        )
    changes = summary.id_changes
    assert changes.kept == len(set(previous.values()) & set(labels.values()))
    assert changes.kept + changes.merged + changes.gone == len(set(previous.values()))

    types = pa.schema(dict.fromkeys(["src", "dst"], pa.int32() if kind == "int" else pa.string()))
    other = cluster_stream(
        pa.table(list(zip(*pairs, strict=True)), schema=types), previous=as_table(previous)
    )
    assert dict(zip(*other.labels.to_pydict().values(), strict=True)) == labels
    assert astuple(other.summary().id_changes) == astuple(changes)


@pytest.mark.parametrize(
    ("rows", "phrase"),
    [
        ("1,5\n1,6", "more than once: 1"),
        ("1,a\n2,a", "--id-type string"),
        ("1,\n2,4", "null or empty cluster"),
    ],
)
def test_a_faulty_previous_is_refused(engine, corrclust, tmp_path, rows, phrase):
    (tmp_path / "old.csv").write_text(f"id,cluster_id\n{rows}\n")
    flags = ["--input", write_pairs(tmp_path / "p.csv", [(1, 2)]), "--output", tmp_path / "out"]
    corrclust("cluster", *engine, *flags, "--previous", tmp_path / "old.csv").refused(phrase)


def test_a_mistyped_id_column_is_not_replaced_by_a_usual_one(engine, corrclust, tmp_path):
    previous = write_pairs(tmp_path / "old.csv", [(2, 1, 5)], "id,record,cluster_id")
    flags = ["--input", write_pairs(tmp_path / "p.csv", [(1, 2)]), "--output", tmp_path / "out"]
    told = corrclust("cluster", *engine, *flags, "--previous", previous, "--id-col", "recrod")
    told.refused('no column "recrod"')


def test_previous_may_be_the_output_from_the_first_night_on(corrclust, tmp_path):
    out, source = tmp_path / "out", write_pairs(tmp_path / "p.csv", cliques([1, 2, 3]))
    command = ["cluster", "--engine", "stream", "--input", source, "--output", out, "--overwrite"]
    command += ["--id-col", "record"]
    corrclust(*command, "--previous", tmp_path / "typo").refused("does not exist")
    corrclust(*command, "--previous", out).done()
    [name] = set(written_labels(out).values())
    write_pairs(source, cliques([v for v in range(1, 9) if v != name]))
    corrclust(*command, "--previous", out).done()
    assert set(written_labels(out).values()) == {name}


def test_a_narrow_id_type_refuses_a_cluster_id_that_it_cannot_hold():
    pairs = pa.table({"src": pa.array([1], pa.int16()), "dst": pa.array([2], pa.int16())})
    with pytest.raises(InputError, match="cannot hold"):
        cluster_stream(pairs, previous=as_table({1: 70_000}))


def test_ids_wider_than_bigint_must_be_pinned(engine, corrclust, tmp_path):
    pq.write_table(
        pa.table([pa.array([1], pa.uint64())] * 2, ["src", "dst"]), tmp_path / "p.parquet"
    )
    previous = write_pairs(tmp_path / "old.csv", [(1, 1)], "id,cluster_id")
    flags = [
        "--input",
        tmp_path / "p.parquet",
        "--output",
        tmp_path / "out",
        "--previous",
        previous,
    ]
    corrclust("cluster", *engine, *flags).refused("--id-type bigint")
