"""Refinement on Spark."""

import random
from itertools import combinations

import pytest
from pyspark.sql import functions as F

from corrclust_spark import InputError, cluster
from corrclust_spark.core.names import EDGE_ROW
from corrclust_spark.spark.blocks import tasks
from corrclust_spark.spark.refine import passes
from tests import graphs, reference
from tests.support import frame, partition, run, run_ranked, settings, written_summary


def check(outcome, pairs, ranks=None):
    labels, summary = outcome
    pi = reference.order(labels, ranks=ranks)
    assert all(
        {labels[v] for v in group} == {min(group, key=pi.get)} for group in partition(labels)
    )
    assert summary.cost_before_refine == reference.cost(
        pairs, reference.r_pivot(pairs, ranks=ranks)
    )
    assert summary.cost == reference.cost(pairs, labels) <= summary.cost_before_refine
    return labels


@pytest.mark.core
def test_tiny_graphs_in_one_run_reach_their_optima(spark):
    rng = random.Random(3)
    tiny = [graphs.random_graph(rng, rng.randint(3, 8), rng.random()) for _ in range(60)]
    pairs = [*graphs.packed(tiny), (999, 999)]
    labels, summary = run(spark, pairs, refine=True)
    check((labels, summary), pairs)
    assert summary.cost == sum(2 * reference.optimum(each) for each in tiny)
    assert (summary.refine_passes, summary.effort, summary.objective) == (1, "normal", None)
    as_text, _ = run(spark, [(str(u), str(v)) for u, v in pairs], refine=True)
    assert as_text == {str(vertex): str(name) for vertex, name in labels.items()}


def test_clusters_are_named_by_the_given_ranks(spark):
    pairs = graphs.planted(4, groups=20)
    ranks = graphs.tied_ranks(pairs, 4)
    check(run_ranked(spark, pairs, ranks, refine=True), pairs, ranks)


def test_ids_whose_hashes_collide_are_refined_as_two(spark):
    first, second = graphs.colliding_ids()
    pairs = [*combinations([first, "a", "b"], 2), *combinations([second, "x", "y"], 2), ("a", "x")]
    outcome = run(spark, pairs, refine=True)
    assert partition(check(outcome, pairs)) == {
        frozenset([first, *"ab"]),
        frozenset([second, *"xy"]),
    }


@pytest.mark.core
def test_blocks_keep_their_bound_and_neither_partitions_nor_id_types_matter(
    spark, few_passes, monkeypatch
):
    pairs, largest = graphs.planted(1), []

    def watched(rows, *rest):
        sizes = rows.where(F.col("kind") == EDGE_ROW).groupBy("block").count().collect()
        largest.append(max(size for _, size in sizes))
        return tasks.run_blocks(rows, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(passes, "run_blocks", watched)
        labels, summary = run(spark, pairs, refine=True, block_edges=200)
    check((labels, summary), pairs)
    assert 50 < max(largest) <= 200 < summary.edges / 8
    assert summary.refine_passes == 2
    assert summary.cost < 0.7 * summary.cost_before_refine

    rows = frame(spark, pairs[::-1] + [(v, u) for u, v in pairs[::3]]).repartition(5)
    rows = rows.select(F.col("src").cast("string"), "dst")
    with settings(
        spark, {"spark.sql.shuffle.partitions": "3", "spark.sql.adaptive.enabled": "false"}
    ):
        again, _ = run(spark, rows, refine=True, block_edges=200)
    assert {int(vertex): int(name) for vertex, name in again.items()} == labels


@pytest.mark.core
def test_vertices_and_clusters_larger_than_a_block_are_improved_too(spark, few_passes):
    hub, pivot, *others = graphs.by_rank(500)
    star = [(hub, leaf) for leaf in others[:300]]
    # A clique of 30 whose pivot also has five stray neighbours, and lacks an edge to one member.
    clique, strays = [pivot, *others[300:329]], others[400:405]
    pairs = [*star, *list(combinations(clique, 2))[1:], *((pivot, stray) for stray in strays)]
    labels, summary = run(spark, pairs, refine=True, block_edges=100)
    check((labels, summary), pairs)
    assert summary.cost_before_refine > 300 * 299 / 2
    assert frozenset(clique) in partition(labels)
    assert summary.cost == 299 + 1 + 5


def test_a_low_resolution_forgives_missing_pairs_and_claims_no_guarantee(spark):
    star = [(0, leaf) for leaf in range(1, 8)]
    labels, summary = run(spark, star, resolution=0.05)
    assert len(partition(labels)) == 1
    assert (summary.cost, summary.objective) == (21, pytest.approx(21 * 0.05))
    assert summary.guarantee.startswith("none")


def test_a_plain_run_that_is_worse_than_singletons_names_refine(spark):
    hub, *leaves = graphs.by_rank(9)
    _, summary = run(spark, [(hub, leaf) for leaf in leaves])
    assert (summary.cost, summary.edges) == (28, 8)
    assert "--refine" in summary.warnings[-1]


@pytest.mark.core
def test_executors_that_lack_a_dependency_are_found_before_the_input_is_read(spark, monkeypatch):
    monkeypatch.setattr(tasks, "KERNEL_MODULES", ("numpy", "not_installed"))
    unreadable = spark.range(1).select(F.raise_error(F.lit("read")).cast("long").alias("src"))
    with pytest.raises(InputError, match=r"cannot import not_installed.\nInstall corrclust-spark"):
        cluster(unreadable.withColumn("dst", F.lit(1)), refine=True)


def test_the_command_refines_a_real_graph_to_near_the_best_known(
    spark, shared, corrclust, tmp_path
):
    source = shared / "data" / "snap" / "CA-GrQc.txt"
    told = corrclust("cluster", "--input", source, "--output", tmp_path / "out", "--refine").done()
    assert written_summary(tmp_path / "out")["cost"] <= 1.003 * 6050
    assert "from a cost of 8,903, in 1 pass" in told.out
