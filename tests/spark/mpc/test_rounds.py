"""Spark's labels are exactly those of the sequential algorithm."""

import random
from itertools import pairwise

import pytest

from corrclust_spark.spark.mpc import remainder, stages
from corrclust_spark.spark.mpc.stages import draw_permutation
from corrclust_spark.spark.ranks import VertexKeys
from corrclust_spark.spark.runtime import shuffles
from tests import graphs, reference
from tests.support import TO_THE_END, check_r_pivot, frame, run, run_ranked, settings

pytestmark = pytest.mark.core


@pytest.mark.parametrize("on_driver", [remainder.MAX_EDGES, -1], ids=["remainder", "stages"])
@pytest.mark.parametrize("rounds", [1, 2, 3, TO_THE_END])
def test_labels_equal_the_sequential_algorithm(spark, monkeypatch, rounds, on_driver):
    monkeypatch.setattr(remainder, "MAX_EDGES", on_driver)
    pairs = graphs.assorted(rounds)
    check_r_pivot(run(spark, pairs, rounds=rounds, seed=-rounds), pairs, rounds, seed=-rounds)


def test_the_remainder_can_take_over_after_any_round(spark, monkeypatch):
    monkeypatch.setattr(remainder, "MAX_EDGES", 9)
    pairs = list(pairwise(graphs.by_rank(20)))
    check_r_pivot(run(spark, pairs, rounds=8), pairs, 8)


@pytest.mark.parametrize("rounds", [1, 3, TO_THE_END])
def test_tied_ranks_go_to_the_smaller_id(spark, rounds):
    pairs = graphs.assorted(10 + rounds)
    ranks = graphs.tied_ranks(pairs, rounds)
    check_r_pivot(run_ranked(spark, pairs, ranks, rounds=rounds), pairs, rounds, ranks=ranks)


def test_tied_text_ids_go_by_code_point(spark):
    pairs = graphs.as_text(graphs.assorted(3, count=20))
    ranks = graphs.tied_ranks(pairs, 3)
    vertices = frame(spark, [(v, rank / 2) for v, rank in ranks.items()], "id string, place double")
    check_r_pivot(
        run(spark, pairs, vertices=vertices, rank="place", rounds=2), pairs, 2, ranks=ranks
    )


@pytest.mark.parametrize("rounds", [2, TO_THE_END])
def test_text_ids_equal_the_sequential_algorithm(spark, rounds):
    pairs = graphs.as_text(graphs.assorted(20 + rounds))
    check_r_pivot(run(spark, pairs, rounds=rounds, seed=7), pairs, rounds, seed=7)


def test_text_ids_whose_hashes_collide_stay_two_vertices(spark):
    first, second = graphs.colliding_ids()
    assert reference.rank(first) == reference.rank(second)
    pairs = [(first, second), (first, "x"), (second, "y"), ("y", "z")]
    check_r_pivot(run(spark, pairs), pairs, 9)


@pytest.mark.parametrize(
    ("partitions", "adaptive", "ansi", "broadcast"),
    [
        (1, "false", "true", "10m"),
        (7, "true", "false", "-1"),
        (3, "false", "false", "-1"),
        (5, "true", "true", "1"),
    ],
)
def test_order_direction_repeats_and_settings_change_nothing(
    spark, partitions, adaptive, ansi, broadcast
):
    pairs, rng = graphs.assorted(5), random.Random(partitions)
    pairs = graphs.as_text(pairs) if partitions > 3 else pairs
    rows = [pair[:: rng.choice([1, -1])] for pair in pairs for _ in range(rng.randint(1, 3))]
    rows += [(u, u) for u, _ in pairs[::9]]
    rng.shuffle(rows)
    kind = "string" if partitions > 3 else "long"
    values = {
        "spark.sql.shuffle.partitions": str(partitions),
        "spark.sql.adaptive.enabled": adaptive,
        "spark.sql.ansi.enabled": ansi,
        "spark.sql.autoBroadcastJoinThreshold": broadcast,
    }
    with settings(spark, values):
        edges = frame(spark, rows, f"src {kind}, dst {kind}").repartition(partitions)
        check_r_pivot(run(spark, edges, rounds=2), pairs, 2)


def test_repeats_go_when_a_task_takes_several_pieces(spark, monkeypatch):
    monkeypatch.setattr(shuffles, "PIECE_ROWS", 100)
    pairs = graphs.planted(2)
    rows = pairs + [(v, u) for u, v in pairs]
    assert len(rows) > 400
    check_r_pivot(run(spark, rows, rounds=1), pairs, 1)


def test_eta_is_the_head_of_each_run_of_the_sorted_pairs(spark):
    pairs = graphs.assorted(6)
    around = reference.neighbours(pairs)
    pi = reference.order(around)
    ordered = [(u, v) for u in around for v in around[u] | {u}]
    heads = {}
    for u, v in sorted(ordered, key=lambda pair: (pi[pair[0]], pi[pair[1]])):
        heads.setdefault(u, v)

    keys = VertexKeys.of(seed=0, integer=True, given_ranks=False)
    eta = dict(stages.eta(draw_permutation(frame(spark, pairs), keys), keys).collect())
    assert eta == {u: head for u, head in heads.items() if head != u}


@pytest.mark.parametrize(("rounds", "expected"), [(2, 9), (3, 5)])
def test_a_vertex_settled_in_round_one_still_sees_its_late_neighbours(spark, rounds, expected):
    # Position 9 is settled at once by 8, but its neighbour 5 becomes a pivot only in round 3.
    at = graphs.by_rank(10)
    pairs = [(at[u], at[v]) for u, v in [*pairwise(range(1, 6)), (5, 9), (8, 9)]]
    assert run(spark, pairs, rounds=rounds)[0][at[9]] == at[expected]


@pytest.mark.classic
@pytest.mark.slow
def test_plans_and_stored_tables_do_not_grow_with_the_rounds(spark, monkeypatch):
    monkeypatch.setattr(remainder, "MAX_EDGES", -1)
    plans, stored, eta = [], [], stages.eta

    def watched(live, keys):
        plan = live._jdf.queryExecution().optimizedPlan()
        plans.append((plan.toString().count("\n"), int(plan.stats().sizeInBytes()).bit_length()))
        stored.append(len(spark.sparkContext._jsc.getPersistentRDDs()))
        return eta(live, keys)

    monkeypatch.setattr(stages, "eta", watched)
    pairs = list(pairwise(graphs.by_rank(30)))
    check_r_pivot(run(spark, pairs, rounds=12), pairs, 12)
    assert plans[-1][0] == plans[4][0]
    assert stored[-1] <= stored[4]
    # Spark's size estimate survives a checkpoint. Multiplied by joins, its digits would double.
    assert plans[-1][1] <= plans[4][1] + 8
