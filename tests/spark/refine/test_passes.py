"""Refinement on Spark."""

import random
from itertools import combinations, pairwise

import pytest
from pyspark.sql import functions as F

from corrclust_spark import InputError, cluster
from corrclust_spark.spark.blocks import plan, shards, tasks
from corrclust_spark.spark.blocks.packing import Parcel
from corrclust_spark.spark.blocks.shards import totals
from corrclust_spark.spark.refine import passes
from corrclust_spark.spark.runtime import probes
from tests import graphs, reference
from tests.problems import Problem
from tests.support import frame, partition, run, run_ranked, settings, stream, written_summary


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


@pytest.mark.slow
def test_clusters_are_named_by_the_given_ranks_on_both_engines(spark):
    pairs = graphs.as_text(graphs.planted(9))
    ranks = graphs.tied_ranks(pairs, 9)
    labels = check(run_ranked(spark, pairs, ranks, refine=True), pairs, ranks)
    assert labels == stream(pairs, ranks, refine=True)[0]


def test_ids_whose_hashes_collide_are_refined_as_two_on_both_engines(spark):
    (first, second), text = graphs.colliding_ids(), "ABCD1234"
    twin = str(int.from_bytes(text.encode(), "little"))
    assert all(reference.rank(text, seed) == reference.rank(twin, seed) for seed in range(5))
    groups = [first, "a", "b"], [second, "x", "y"], [text, "u"], [twin, "v"]
    pairs = [pair for group in groups for pair in combinations(group, 2)]
    pairs += [("a", "x"), *graphs.as_text(graphs.planted(2, groups=6))]
    labels = check(run(spark, pairs, refine=True), pairs)
    assert set(map(frozenset, groups)) < partition(labels)
    assert labels == stream(pairs, refine=True)[0]


@pytest.mark.core
@pytest.mark.slow
def test_blocks_keep_their_bound_and_neither_shards_nor_id_types_matter(
    spark, few_passes, monkeypatch
):
    pairs, largest = graphs.planted(1), []

    def sizes(block):
        yield Parcel.total(len(block.first), len(block.keys))

    def watched(work, *rest, **more):
        largest.append(totals(tasks.run_blocks(sizes, *rest), 2).max())
        return tasks.run_blocks(work, *rest, **more)

    with monkeypatch.context() as patch:
        patch.setattr(passes, "run_blocks", watched)
        labels, summary = run(spark, pairs, refine=True, block_edges=200)
    check((labels, summary), pairs)
    assert 50 < max(largest) <= 200 < summary.edges / 8
    assert summary.refine_passes == 2
    assert summary.cost < 0.7 * summary.cost_before_refine

    rows = frame(spark, pairs[::-1] + [(v, u) for u, v in pairs[::3]]).repartition(5)
    rows = rows.select(F.col("src").cast("string"), "dst")
    monkeypatch.setattr(shards, "SHARD_ROWS", 300)
    with settings(
        spark, {"spark.sql.shuffle.partitions": "3", "spark.sql.adaptive.enabled": "false"}
    ):
        again, _ = run(spark, rows, refine=True, block_edges=200)
    assert {int(vertex): int(name) for vertex, name in again.items()} == labels


@pytest.mark.core
@pytest.mark.slow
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


@pytest.mark.core
def test_executors_that_lack_a_dependency_are_found_before_the_input_is_read(spark, monkeypatch):
    monkeypatch.setattr(probes, "KERNEL_MODULES", ("numpy", "not_installed"))
    unreadable = spark.range(1).select(F.raise_error(F.lit("read")).cast("long").alias("src"))
    with pytest.raises(InputError, match=r"cannot import not_installed.\nInstall corrclust-spark"):
        cluster(unreadable.withColumn("dst", F.lit(1)), refine=True)


@pytest.mark.slow
def test_the_command_refines_a_real_graph_to_near_the_best_known(
    spark, shared, corrclust, tmp_path
):
    source = shared / "data" / "snap" / "CA-GrQc.txt"
    told = corrclust("cluster", "--input", source, "--output", tmp_path / "out", "--refine").done()
    assert written_summary(tmp_path / "out")["cost"] <= 1.003 * 6050
    assert "from a cost of 8,903, in 1 pass" in told.out


@pytest.mark.slow
def test_clusters_larger_than_a_block_keep_their_groups_and_tags(spark, few_passes):
    hub, *others = graphs.by_rank(200)
    # The hub's cluster is dissolved, but for a group that is itself too large for a block.
    star, group = [(hub, leaf, 0.45) for leaf in others[:100]], others[:15]
    # Three heavy cliques would all gain from merging, but the first two have a source in common.
    cliques = [others[at : at + 5] for at in (100, 105, 110)]
    rows = [(u, v, 1.0) for clique in cliques for u, v in combinations(clique, 2)]
    must = [*pairwise(group), *(pair for clique in cliques for pair in pairwise(clique))]
    for one, other, score in ((0, 1, 1.0), (1, 2, 0.8)):
        rows += [(u, v, score) for u in cliques[one] for v in cliques[other]]
    sources = dict.fromkeys([hub, *others]) | {cliques[0][0]: "crm", cliques[1][4]: "crm"}
    problem = Problem("scores", star + rows, sources, must)
    labels, summary = problem.solved(spark, block_edges=10)
    expected = [hub, *group], cliques[0], cliques[1] + cliques[2]
    assert set(map(frozenset, expected)) < partition(labels)
    assert summary.objective == pytest.approx(problem.objective(labels), abs=1e-4)


@pytest.mark.slow
def test_rules_hold_in_blocks_whatever_the_given_ranks(spark, one_pass):
    pairs = [(v, v + 1) for v in range(0, 100, 2)]
    rows = [(v, -v, "crm" if v < 60 else None) for v in range(100)]
    vertices = frame(spark, rows, "id long, rank long, source string")
    options = {"vertices": vertices, "rank": "rank", "one_per": "source", "block_edges": 10}
    labels, summary = run(spark, pairs, **options)
    assert labels == {v: v if v < 60 else v | 1 for v in range(100)}
    assert summary.cost == 30


@pytest.mark.slow
def test_many_records_join_a_cluster_larger_than_a_block_unless_they_quarrel(spark, one_pass):
    core, leaves = range(8), range(10, 60)
    rows = [(u, v, 5.0) for u, v in combinations(core, 2)] + [(v % 8, v, v / 10) for v in leaves]
    sources = dict.fromkeys([*core, *leaves]) | {0: "a", 10: "a", 11: "b", 12: "b"}
    problem = Problem("signed", [*rows, (13, 14, -9.0)], sources)
    previous = dict.fromkeys(core, 0)
    labels, summary = problem.solved(spark, previous, block_edges=20)
    assert {v for v in labels if labels[v] != labels[0]} == {10, 11, 13}
    assert summary.objective == pytest.approx(1.0 + 1.1 + 1.3)


@pytest.mark.slow
def test_several_planners_and_sampled_links_still_give_good_blocks(spark, monkeypatch):
    monkeypatch.setattr(plan, "MIN_PLANNER_ROWS", 40)
    monkeypatch.setattr(shards, "SHARD_ROWS", 500)
    monkeypatch.setitem(passes.PASSES, "normal", (3, 0))
    pairs = graphs.planted(5)
    outcome = run(spark, pairs, refine=True, block_edges=120)
    check(outcome, pairs)
    assert outcome[1].cost <= 1.1 * run(spark, pairs, refine=True)[1].cost


def test_one_pass_is_enough_where_no_edge_that_it_left_out_could_pay(spark):
    # A ring of cliques that each lack an edge. Any cut of the ring is at an edge that must be cut.
    cliques = [range(at, at + 6) for at in range(0, 120, 6)]
    pairs = [pair for clique in cliques for pair in list(combinations(clique, 2))[1:]]
    pairs += [(clique[5], (clique[2] + 6) % 120) for clique in cliques]
    outcome = run(spark, pairs, refine=True, block_edges=100)
    assert partition(check(outcome, pairs)) == set(map(frozenset, cliques))
    assert outcome[1].refine_passes == 1


@pytest.mark.slow
def test_a_hub_with_more_cannot_links_than_a_block_takes_just_the_leaves_it_may(spark, one_pass):
    leaves = range(1, 61)
    rows, cannot = [(0, v, v / 10) for v in leaves], [(0, v) for v in leaves[::2]]
    problem = Problem("signed", rows, dict.fromkeys([0, *leaves]), cannot=cannot)
    labels, _ = problem.solved(spark, {0: 0, 2: 0}, block_edges=20)
    assert {v for v in leaves if labels[v] == labels[0]} == set(leaves[1::2])
