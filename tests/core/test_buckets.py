"""Buckets give what their listed pairs give, on both engines."""

import random
from collections import defaultdict
from dataclasses import asdict
from itertools import combinations

import pyarrow as pa
import pytest
from pyspark.sql import functions as F

from corrclust_spark import InputError, cluster, cluster_stream, evaluate, evaluate_stream
from corrclust_spark.arrays import graph as stream_graph
from corrclust_spark.core.options.reading import ReadOptions
from corrclust_spark.core.reporter import Reporter
from corrclust_spark.core.rows.buckets import KeyKind, report_buckets
from corrclust_spark.spark import buckets as spark_buckets
from corrclust_spark.spark.mpc import remainder
from corrclust_spark.spark.read import buckets as spark_reader
from tests import reference
from tests.support import TO_THE_END, check_r_pivot, frame, run, settings, stream

SCHEMA = "id long, band int, hash long"


def packed_buckets(seed, graphs=40):
    """Rows (id, band, hash) of many small graphs, with repeats and records in no bucket.

    Some are chains whose ranks rise along them, so that they take many rounds.
    """
    rng, rows, first = random.Random(seed), [], 0
    for graph in range(graphs):
        count = rng.randint(1, 30)
        ids = sorted(range(first, first + count), key=reference.rank)
        first += count
        for at in range(rng.randint(0, count)):
            near = ids[at : at + rng.randint(2, 4)] + rng.sample(ids, rng.random() < 0.2)
            members = near if graph % 2 else rng.sample(ids, rng.randint(1, min(count, 6)))
            rows += [(member, at % 3, 100 * graph + at // 3) for member in members]
        rows += [(member, rng.choice([0, None]), None) for member in ids]
    rows += rng.sample(rows, len(rows) // 5)
    rng.shuffle(rows)
    return rows


def members_by_key(rows):
    members = defaultdict(set)
    for record, *key in rows:
        if None not in key:
            members[tuple(key)].add(record)
    return members


def listed_pairs(rows, max_bucket=10**9):
    kept = (each for each in members_by_key(rows).values() if len(each) <= max_bucket)
    return [(row[0], row[0]) for row in rows] + [p for each in kept for p in combinations(each, 2)]


def arrow(rows, names=("id", "band", "hash")):
    return pa.table(list(zip(*rows, strict=True)), list(names))


def on_stream(table, **options):
    result = cluster_stream(table, **options)
    return dict(zip(*result.labels.to_pydict().values(), strict=True)), result.summary()


def check_each_shares_a_key_with_its_pivot(labels, rows):
    buckets = members_by_key(rows).values()
    for member, pivot in labels.items():
        assert labels[pivot] == pivot
        assert member == pivot or any({member, pivot} <= each for each in buckets)


def tied_ranks(rows):
    return {row[0]: reference.rank(row[0]) >> 61 for row in rows}


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("rounds", [1, 2, 3, TO_THE_END])
def test_the_stream_engine_gives_the_labels_of_the_listed_pairs(rounds, seed, monkeypatch):
    monkeypatch.setattr(stream_graph, "_LEAST_ROWS", 200)
    rows = packed_buckets(seed)
    rows = [(f"r{record}", *key) for record, *key in rows] if seed % 3 == 2 else rows
    ranks, options = tied_ranks(rows) if seed % 2 else None, {"memory": "1k"} if seed > 2 else {}
    if ranks:
        options |= {"vertices": arrow(ranks.items(), ["id", "rank"]), "rank": "rank"}
    outcome = on_stream(arrow(rows), key_cols="band,hash", rounds=rounds, **options)
    check_r_pivot(outcome, listed_pairs(rows), rounds, ranks=ranks)
    check_each_shares_a_key_with_its_pivot(outcome[0], rows)


def without_times(summary):
    found = asdict(summary)
    steps = [step | {"seconds": 0} for step in found["progress"]]
    return found | {"engine": "", "seconds": {}, "passes": 0, "progress": steps}


@pytest.mark.parametrize(
    ("rounds", "form"),
    [
        pytest.param(1, "tied", marks=pytest.mark.slow),
        pytest.param(2, "text", marks=pytest.mark.core),
        pytest.param(3, "large", marks=pytest.mark.slow),
        pytest.param(TO_THE_END, "plain"),
    ],
)
def test_spark_gives_the_labels_of_the_listed_pairs(rounds, form, spark, monkeypatch, tmp_path):
    # In "large", most keys count as large, their hashes collide, and nothing else is broadcast.
    rows, schema, ranks = packed_buckets(rounds), SCHEMA, None
    options, own, theirs = {"key_cols": "band,hash", "rounds": rounds}, {}, {}
    monkeypatch.setattr(spark_buckets, "PIECE_SIZE", 2)
    if form in ("text", "large"):
        monkeypatch.setattr(remainder, "MAX_EDGES", -1)
    if form == "large":
        monkeypatch.setattr(spark_reader, "SAMPLED", 0.5)
        monkeypatch.setattr(spark_reader, "HITS", 2)
        monkeypatch.setattr(spark_reader, "_hash_of", lambda key: F.xxhash64(*key) % 50)
    if form == "text":
        rows, schema = (
            [(f"r{record}", *key) for record, *key in rows],
            SCHEMA.replace("d long", "d string"),
        )
        own = {"checkpoint_dir": tmp_path}
    if form == "tied":
        ranks, options = tied_ranks(rows), options | {"rank": "rank"}
        own = {"vertices": frame(spark, ranks.items(), "id long, rank long")}
        theirs = {"vertices": arrow(ranks.items(), ["id", "rank"])}
    with settings(spark, {"spark.sql.autoBroadcastJoinThreshold": "-1"} if form == "large" else {}):
        labels, summary = outcome = run(spark, rows, schema, **options, **own)
    check_r_pivot(outcome, listed_pairs(rows), rounds, ranks=ranks)
    check_each_shares_a_key_with_its_pivot(labels, rows)
    assert summary.rounds_run == rounds or summary.rounds_run > 3
    assert without_times(summary) == without_times(on_stream(arrow(rows), **options, **theirs)[1])


def test_the_summary_names_the_largest_buckets_and_counts_those_left_out():
    rows = packed_buckets(0)
    sizes = {key: len(each) for key, each in members_by_key(rows).items() if len(each) > 1}
    outcome = on_stream(arrow(rows), key_cols="band,hash", max_bucket=4)
    check_r_pivot(outcome, listed_pairs(rows, 4), 9)
    found = outcome[1].buckets
    for named, count, total, own in (
        (found.largest, found.shared, found.rows, {k: n for k, n in sizes.items() if n <= 4}),
        (
            found.largest_ignored,
            found.ignored,
            found.ignored_rows,
            {k: n for k, n in sizes.items() if n > 4},
        ),
    ):
        assert (count, total) == (len(own), sum(own.values()))
        assert [(b.key["band"], b.key["hash"], b.records) for b in named] == [
            (str(band), str(value), own[band, value])
            for band, value in sorted(own, key=lambda key: (-own[key], key))[:10]
        ]
    assert found.pairs == len(listed_pairs(rows, 4)) - len(rows)


def placeholder_warnings(sizes, key="a@b.c"):
    reporter, kind = Reporter(), KeyKind(["email"], sizes, [([key], max(sizes))])
    with reporter.listening():
        report_buckets([kind], "id", ReadOptions.of({"key_cols": "email"}))
    return reporter.warnings


@pytest.mark.parametrize(
    ("sizes", "key", "phrase"),
    [
        ({2: 500, 3: 90, 5: 2, 60: 1}, "555-0100", "--max-bucket 19 "),
        ({40: 1}, "555-0100", '"555-0100" (40 records)'),
        ({2: 5000, 30: 9, 900: 20}, "7", "as do 28 more"),
        ({2: 900, 9: 50, 50: 9, 300: 3, 2000: 1}, "7", "--max-bucket 300 "),
        ({2: 5, 3: 1}, "+1 (000) 000-0000", "Make such keys null"),
        ({2: 5}, "N/A", "Make such keys null"),
        ({2: 5}, " ", "Make such keys null"),
        ({2: 5}, "noemail@example.com", "Make such keys null"),
    ],
)
def test_a_placeholder_gets_a_warning(sizes, key, phrase):
    [warning] = placeholder_warnings(sizes, key)
    assert phrase in warning


@pytest.mark.parametrize("sizes", [{2: 1}, {2: 9, 19: 1}, {2: 900, 9: 50, 50: 9, 300: 3}, {50: 99}])
def test_a_long_tail_is_no_placeholder(sizes):
    assert placeholder_warnings(sizes) == []


def test_past_the_limit_the_cost_is_null_and_the_rest_is_refused():
    rows = [(i, 0, 0) for i in range(100_000)] + [(-i, 1, i // 3) for i in range(3, 9)]
    table, options = arrow(rows), {"key_cols": "band,hash"}
    labels, summary = on_stream(table, **options)
    assert (summary.largest_cluster, summary.clusters, summary.cost) == (100_000, 3, None)
    assert "4,999,950,006 pairs, over the limit of 50,000,000" in summary.warnings[-1]
    with pytest.raises(InputError, match=r"(?s)Refinement must list .* --max-bucket 99999 "):
        cluster_stream(table, refine=True, **options)
    with pytest.raises(InputError, match="--max-bucket"):
        evaluate_stream(table, arrow(labels.items(), ["id", "cluster_id"]), **options)
    assert on_stream(table, max_bucket=99_999, max_pairs=6, **options)[1].cost == 0


@pytest.mark.slow
def test_spark_lists_no_pairs_past_the_limit(spark):
    rows = frame(spark, [(i, 0, 0) for i in range(5)], SCHEMA)
    options = {"key_cols": "band,hash", "max_pairs": 9}
    labels, summary = run(spark, rows, **options)
    assert (summary.clusters, summary.cost, summary.edges) == (1, None, None)
    assert "10 pairs, over the limit of 9" in summary.warnings[-1]
    with pytest.raises(InputError, match="--max-bucket 4 "):
        cluster(rows, refine=True, **options)
    with pytest.raises(InputError, match="--max-bucket 4 "):
        evaluate(rows, frame(spark, labels.items(), "id long, cluster_id long"), **options)


@pytest.mark.slow
def test_refinement_rules_and_evaluation_are_those_of_the_listed_pairs(spark):
    rows = packed_buckets(7, graphs=12)
    pairs, keys = listed_pairs(rows, 5), {"key_cols": "band,hash", "max_bucket": 5}
    links, earlier = [(0, 9999)], [(record, -1 - record // 4) for record in range(60)]
    tables = {"must_link": (links, ["src", "dst"]), "previous": (earlier, ["id", "cluster_id"])}
    on_arrow = {name: arrow(*table) for name, table in tables.items()}
    on_spark = {name: spark.createDataFrame(*table) for name, table in tables.items()}
    labels, summary = stream(pairs, **on_arrow)
    for found, own in (
        on_stream(arrow(rows), **keys, **on_arrow),
        run(spark, rows, SCHEMA, **keys, **on_spark),
    ):
        assert (found, own.cost, own.id_changes) == (labels, summary.cost, summary.id_changes)
        assert own.warnings == summary.warnings != ()

    table = arrow(labels.items(), ["id", "cluster_id"])
    expected = evaluate_stream(arrow(pairs, ["src", "dst"]), table).summary()
    assert evaluate_stream(arrow(rows), table, **keys).summary() == expected
    given = frame(spark, labels.items(), "id long, cluster_id long")
    with evaluate(frame(spark, rows, SCHEMA), given, **keys) as result:
        assert result.summary() == expected


def test_spark_evaluates_a_table_with_many_keys_in_a_row(spark):
    keys = [(1, [1, 2, 3]), (2, [3, 4, 5]), (3, [5, 6, 7]), (4, [8, 9, 10])]
    rows = frame(spark, keys, "id long, k array<int>")
    labels = [(1, 1), (2, 1), (3, 3), (4, 3)]
    pairs = arrow([(1, 2), (2, 3), (4, 4)], ["src", "dst"])
    expected = evaluate_stream(pairs, arrow(labels, ["id", "cluster_id"])).summary()
    with evaluate(rows, frame(spark, labels, "id long, cluster_id long"), key_cols="k") as result:
        assert result.summary() == expected
