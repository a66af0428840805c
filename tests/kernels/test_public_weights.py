"""The search on public data with weights, through the stream engine."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import public
from corrclust_spark import cluster_stream


def f1(pairs, truth, **options):
    labels = cluster_stream(pairs, vertices=truth, weighted=True, **options).labels
    return public.pairwise_f1(truth["entity"], labels.set_index("id")["cluster_id"][truth["id"]])


def test_weights_lift_the_mean_f1_of_the_scored_sets(shared):
    scores = [f1(*tables, threshold=0.5) for _, *tables in public.scored_sets(shared / "data")]
    assert len(scores) == 10
    assert np.mean(scores) >= 0.82


def test_one_per_source_beats_splinks_best_links_on_abt_buy(shared):
    _, pairs, truth = next(public.scored_sets(shared / "data"))
    assert f1(pairs, truth, threshold=0.1, one_per="source") >= 0.94


@pytest.mark.slow
def test_high_effort_finds_the_proved_signed_optima(shared):
    found = [
        cluster_stream(pairs, weight_col="weight", effort="high").summary().objective
        == pytest.approx(optimum, abs=1e-5)
        for pairs, optimum in public.signed_instances(shared / "data")
    ]
    assert len(found) == 129
    assert sum(found) >= 127


@pytest.mark.parametrize(("name", "peer"), [("cremi-c", 3011.2), ("bitcoin_otc", 5755)])
def test_large_signed_graphs_cost_no_more_than_by_contraction_and_kernighan_lin(shared, name, peer):
    pairs = pd.read_parquet(shared / "data" / "signed" / f"{name}.parquet")
    result = cluster_stream(pairs, weight_col="weight")
    labels = result.labels.set_index("id")["cluster_id"].reindex(range(pairs["dst"].max() + 1))
    assert result.summary().objective == pytest.approx(public.signed_cost(pairs, labels.to_numpy()))
    assert result.summary().objective <= peer
