"""Scores equal scikit-learn's, or a count by brute force."""

import random
from collections import Counter
from statistics import mean

import pytest
from pyspark.sql import functions as F
from sklearn.metrics import adjusted_rand_score
from sklearn.metrics.cluster import pair_confusion_matrix

from corrclust_spark import evaluate
from corrclust_spark.spark import cost
from corrclust_spark.spark.runtime import shuffles
from tests import graphs, reference
from tests.support import frame, partition

LABELS = "id long, cluster_id long"


def check_truth(scores, labels, truth):
    found, true = [labels[v] for v in truth], list(truth.values())
    (_, wrong), (missed, right) = pair_confusion_matrix(true, found)
    both, sizes, true_sizes = Counter(zip(found, true, strict=True)), Counter(found), Counter(true)
    precision = mean(both[labels[v], truth[v]] / sizes[labels[v]] for v in truth)
    recall = mean(both[labels[v], truth[v]] / true_sizes[truth[v]] for v in truth)
    assert vars(scores) == pytest.approx(
        {
            "records": len(truth),
            "pairwise_precision": right / (right + wrong),
            "pairwise_recall": right / (right + missed),
            "pairwise_f1": 2 * right / (2 * right + wrong + missed),
            "bcubed_precision": precision,
            "bcubed_recall": recall,
            "bcubed_f1": 2 * precision * recall / (precision + recall),
            "adjusted_rand_index": adjusted_rand_score(true, found),
        }
    )


@pytest.mark.core
def test_scores_and_the_table_of_clusters_equal_a_recount(spark):
    rng, pairs = random.Random(1), graphs.planted(1)
    labels = reference.r_pivot(pairs, vertices=[-1])
    other = {v: f"c{v // 9}" for v in labels}
    truth = {v: v // 6 if rng.random() < 0.9 else 0 for v in labels}
    clusterings = {
        "ours": frame(spark, labels.items(), LABELS),
        "theirs": frame(
            spark, [(0, *row) for row in other.items()], "n int, id int, component string"
        ),
    }
    edges = frame(spark, pairs + [(v, u) for u, v in pairs[::3]])
    with evaluate(
        edges, clusterings, truth=frame(spark, truth.items(), "id long, entity long")
    ) as result:
        rows = {row.cluster_id: row for row in result.clusters().collect()}
    for name, own in (("ours", labels), ("theirs", other)):
        scores, sizes = result.summary(name), Counter(own.values()).values()
        assert (scores.cut_edges, scores.missing_pairs) == reference.disagreements(pairs, own)
        assert (scores.vertices, scores.clusters, scores.largest_cluster) == (
            len(own),
            len(sizes),
            max(sizes),
        )
        assert sum(part.clusters for part in scores.sizes) == len(sizes)
        assert all(
            part.clusters == sum(part.smallest <= size <= part.largest for size in sizes)
            for part in scores.sizes
        )
        check_truth(scores.truth, own, truth)

    around = reference.neighbours(pairs, labels)
    assert len(rows) == len(partition(labels))
    for group in partition(labels):
        row, size = rows[labels[min(group)]], len(group)
        inside = sum(len(around[v] & group) for v in group) // 2
        assert (row.size, row.edges_inside) == (size, inside)
        assert row.edges_leaving == sum(len(around[v] - group) for v in group)
        weakest = min(group, key=lambda v: (len(around[v] & group), -len(around[v] - group), v))
        expected = (weakest, inside / (size * (size - 1) // 2)) if size > 1 else (None, None)
        assert (row.weakest_member, row.density) == expected


def test_a_large_cluster_is_spread_over_tasks_and_repeats_count_once(spark, monkeypatch):
    for module in (cost, shuffles):
        monkeypatch.setattr(module, "PIECE_ROWS", 50)
    pairs = graphs.planted(2)
    labels = {v: v % 3 for v in reference.neighbours(pairs)}
    rows = pairs + [(v, u) for u, v in pairs] + [(v, v) for v in labels]
    with evaluate(frame(spark, rows), frame(spark, labels.items(), LABELS)) as result:
        scores = result.summary()
    assert (scores.cut_edges, scores.missing_pairs) == reference.disagreements(pairs, labels)


@pytest.mark.slow
def test_counts_of_pairs_may_pass_two_to_the_31(spark):
    size = 200_000
    ids = spark.range(size)
    path = ids.where("id > 0").select((F.col("id") - 1).alias("src"), F.col("id").alias("dst"))
    welded, truth = (
        ids.withColumn("cluster_id", F.expr(rule))
        for rule in ("id div 150000", "id % 2 + id div 99999")
    )
    with evaluate(path, welded, truth=truth) as result:
        scores = result.summary()
    assert scores.missing_pairs == 149_999 * 149_998 // 2 + 49_999 * 49_998 // 2 > 2**33
    check_truth(
        scores.truth,
        {v: v // 150_000 for v in range(size)},
        {v: v % 2 + v // 99_999 for v in range(size)},
    )
