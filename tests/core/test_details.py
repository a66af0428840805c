"""What --details says of each record, against a count by hand."""

import random
import re
from collections import Counter, defaultdict

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from corrclust_spark import InputError, cluster, cluster_stream
from tests import reference
from tests.nights import Lake, rows_of
from tests.support import csv_rows, frame, write_pairs

SCHEMA = "src long, dst long, score double"
OPTIONS = {
    "threshold": {"threshold": 0.5},
    "distances": {"max_distance": 0.5},
    "weighted": {"threshold": 0.5, "weighted": True},
    "signed": {"weight_col": "score"},
    "no scores": {},
}


def rows_for(case, seed):
    """Pairs with repeats, loops and ties."""
    rng, lake = random.Random(seed), Lake(seed, 30, text=False)
    rows = [(*pair, round(score, 1)) for pair, score in lake.scores.items()]
    rows += [(b, a, round(rng.random(), 1)) for a, b, _ in rng.sample(rows, 30)]
    rows += [(1, 1, 1.0), (999, 999, 0.7)]
    return [(a, b, round(score - 0.5, 1) if case == "signed" else score) for a, b, score in rows]


def as_table(rows):
    return pa.table(list(zip(*rows, strict=True)), ["src", "dst", "score"])


@pytest.mark.parametrize("case", OPTIONS)
@pytest.mark.parametrize("seed", range(3))
def test_each_column_is_what_the_pairs_show(case, seed):
    rows, sign = rows_for(case, seed), -1 if case == "distances" else 1
    result = cluster_stream(as_table(rows), details=True, **OPTIONS[case])
    plain = cluster_stream(as_table(rows), **OPTIONS[case]).labels
    assert rows_of(result.labels.select(["id", "cluster_id"])) == rows_of(plain)
    labels, repeats = dict(rows_of(plain)), defaultdict(list)
    for a, b, score in (row for row in rows if row[0] != row[1]):
        for arc in ((a, b), (b, a)):
            repeats[arc].append(0 if case == "no scores" else sign * score)
    merit = {
        arc: round(sum(own), 1) if case == "signed" else max(own) for arc, own in repeats.items()
    }
    least = {"threshold": 0.5, "distances": -0.5, "no scores": 0}.get(case)
    sizes, agreement, chosen = Counter(labels.values()), {}, defaultdict(list)

    def shown(merits):
        return sign * max(merits) if merits and case != "no scores" else None

    for row in result.labels.to_pylist():
        record, own, by_cluster = row["id"], row["cluster_id"], defaultdict(list)
        for (a, b), value in merit.items():
            by_cluster[labels[b]] += [value] * (a == record)
        inside = by_cluster.pop(own, [])
        outside = {other: merits for other, merits in by_cluster.items() if merits}
        best = [max(merits) for merits in outside.values()]
        assert (row["cluster_size"], row["inside_score"]) == (sizes[own], shown(inside))
        assert row["rival_score"] == shown(best)
        rivals = [other for other, merits in outside.items() if max(merits) == max(best)]
        assert row["rival_cluster_id"] in (rivals or [None])
        if case == "no scores" and rivals:
            most = min(rivals, key=lambda c: (-len(outside[c]), reference.rank(c, 0)))
            assert row["rival_cluster_id"] == most
        similar = [value for value in inside if least is None or value >= least]
        agreement[record] = len(similar) * (least is not None), round(sum(similar), 6)
        chosen[own] += [record] * row["is_representative"]
    for own, [record] in chosen.items():
        if case != "weighted":
            assert agreement[record] == max(agreement[v] for v in labels if labels[v] == own)


def test_with_weights_a_sure_pair_counts_for_more_than_two_doubtful_ones():
    rows = [("a", "b", 0.99), ("b", "c", 0.6), ("a", "c", 0.55), ("c", "d", 0.6), ("a", "d", 0.55)]
    rows += [("x", "d", 0.2), ("x", "y", 0.3), ("b", "d", 0.1)]
    found = cluster_stream(
        as_table(rows), threshold=0.5, weighted=True, resolution=0.01, details=True
    )
    by_id = {row.pop("id"): row for row in found.labels.to_pylist()}
    assert {own for own in by_id if by_id[own]["is_representative"]} >= {"x", "y"}
    assert not by_id["c"]["is_representative"]
    assert [*by_id["x"].values()] == ["x", 1, True, None, "y", 0.3]


@pytest.mark.parametrize("case", ["distances", pytest.param("signed", marks=pytest.mark.slow)])
def test_the_engines_agree(spark, case):
    rows = rows_for(case, 7)
    with cluster(frame(spark, rows, SCHEMA), details=True, **OPTIONS[case]) as result:
        theirs = sorted(map(tuple, result.labels.collect()), key=repr)
    assert theirs == rows_of(cluster_stream(as_table(rows), details=True, **OPTIONS[case]).labels)


@pytest.mark.slow
def test_the_engines_agree_on_keys_with_given_ranks(spark):
    rng = random.Random(0)
    keys = [(f"r{v}", rng.randrange(40)) for v in range(60) for _ in range(2)]
    ranks = [(f"r{v}", v % 7) for v in range(62)]
    options = {
        "key_cols": "key",
        "rank": "rank",
        "details": True,
        "opaque_ids": True,
        "history": True,
    }
    tables = frame(spark, keys, "id string, key long"), frame(spark, ranks, "id string, rank long")
    with cluster(tables[0], vertices=tables[1], **options) as result:
        theirs = sorted(map(tuple, result.labels.collect()), key=repr)
    keys, ranks = (
        pa.table([*zip(*own, strict=True)], ["id", name])
        for own, name in ((keys, "key"), (ranks, "rank"))
    )
    assert theirs == rows_of(cluster_stream(keys, vertices=ranks, **options).labels)
    with pytest.raises(InputError, match="--details"):
        cluster_stream(keys, key_cols="key", max_pairs=5, details=True)


@pytest.mark.parametrize("file_format", ["csv", "jsonl"])
def test_a_text_output_with_details_serves_the_next_night_and_evaluate(
    corrclust, tmp_path, file_format
):
    rows = [("=a", "b", "inf"), ("b", "c", 0.2), ("z", "z", 1)]
    flags = [
        "--engine",
        "stream",
        "--input",
        write_pairs(tmp_path / "p.csv", rows, "src,dst,score"),
    ]
    out = tmp_path / "out"
    night = [*flags, "--threshold", 0.5, "--details", "--previous", out, "--id-col", "record"]
    own = ["--output-format", file_format, *["--spreadsheet-safe"] * (file_format == "csv")]
    corrclust("cluster", *night, *own, "--output", out).done()
    if file_format == "csv":
        alone = next(row for row in csv_rows(out / "part-00000.csv") if row["id"] == "z")
        assert [*alone.values()] == ["z", "z", "1", "true", "", "", ""]
    told = corrclust("cluster", *night, "--output", tmp_path / "next", "--max-change", 0).done()
    assert not re.search("warning: (?!--threshold)|could also", told.err)
    assert pq.read_table(tmp_path / "next").num_rows == 4
    corrclust("evaluate", *flags, "--clusters", out).done()
