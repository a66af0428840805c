"""The paper's claims."""

from collections import defaultdict
from itertools import combinations, pairwise
from statistics import mean

import numpy as np
import pandas as pd
import pytest

from corrclust_spark import cluster
from tests import graphs, reference
from tests.support import partition, run


@pytest.mark.parametrize("rounds", [1, 2, 100])
def test_result_refines_pivot_and_equals_it_once_all_are_settled(spark, rounds):
    pairs = graphs.assorted(30)
    labels, summary = run(spark, pairs, rounds=rounds)
    around = reference.neighbours(pairs)
    full = reference.pivot(around, reference.order(around))
    assert all(len({full[v] for v in group}) == 1 for group in partition(labels))
    assert (labels == full) == (summary.unsettled == 0) == (rounds == 100)


def test_disjoint_cliques_cost_nothing(spark):
    pairs = graphs.packed(list(combinations(range(size), 2)) for size in range(2, 30))
    _, summary = run(spark, pairs, rounds=1)
    assert (summary.cost, summary.clusters, summary.largest_cluster) == (0, 28, 29)


@pytest.mark.parametrize("rounds", [1, 3])
def test_clique_at_the_end_of_a_rising_path_stays_apart(spark, rounds):
    vertices = graphs.by_rank(2 * rounds + 8)
    clique = vertices[2 * rounds :]
    pairs = [*pairwise(vertices[: 2 * rounds + 1]), *combinations(clique, 2)]
    assert partition(run(spark, pairs, rounds=rounds)[0]) >= {frozenset([v]) for v in clique}


@pytest.mark.slow
def test_mean_cost_on_pace_is_within_the_theorem_of_pivots(spark, shared, tmp_path):
    # Copies under other ids draw independent ranks, so one run holds 12 seeds of each instance.
    instances, copies = list(graphs.pace_instances(shared)), 12
    starts = [
        [(copy * len(instances) + i) * graphs.SPAN for copy in range(copies)]
        for i in range(len(instances))
    ]
    arrays = [np.array([*pairs, *((v, v) for v in range(1, n + 1))]) for n, pairs, _ in instances]
    rows = np.concatenate(
        [array + start for array, own in zip(arrays, starts, strict=True) for start in own]
    )
    pd.DataFrame(rows, columns=["src", "dst"]).to_parquet(
        tmp_path / "all.parquet", row_group_size=1 << 20
    )

    def cost(array, labels):
        named = np.array([-1, *labels])[array[array[:, 0] != array[:, 1]]]
        inside, sizes = (named[:, 0] == named[:, 1]).sum(), np.unique(labels, return_counts=True)[1]
        return len(named) - 2 * inside + (sizes * (sizes - 1) // 2).sum()

    costs = defaultdict(list)
    for i, (n, pairs, _) in enumerate(instances):
        around = reference.neighbours(pairs, range(1, n + 1))
        for start in starts[i]:
            labels = reference.pivot(around, {v: reference.rank(start + v) for v in around})
            costs["pivot", i].append(cost(arrays[i], [labels[v] for v in range(1, n + 1)]))

    for rounds in (1, 2, 3):
        with cluster(spark.read.parquet(str(tmp_path / "all.parquet")), rounds=rounds) as result:
            labels = dict(result.labels.collect())
        for i, (n, _, optimum) in enumerate(instances):
            ours = mean(
                int(cost(arrays[i], [labels[start + v] for v in range(1, n + 1)]))
                for start in starts[i]
            )
            assert optimum <= ours <= np.mean(costs["pivot", i]) + 8 / (2 * rounds - 1) * optimum
