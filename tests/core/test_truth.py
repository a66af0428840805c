"""Estimates from a sample of entities: against the exact scores, and against ER-Evaluation."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import public
from corrclust_spark import InputError, evaluate_stream

NO_PAIRS = pd.DataFrame({"src": [0], "dst": [0]})


@pytest.fixture(scope="module")
def tables():
    """Entities of up to 12 records. Some records stray, and some entities are welded in tens."""
    rng = np.random.default_rng(0)
    entity = np.repeat(np.arange(3000), np.minimum(rng.geometric(0.4, 3000), 12))
    ids = np.arange(len(entity))
    cluster = np.where(entity < 60, entity // 10, entity)
    cluster = np.where(rng.random(len(ids)) < 0.1, rng.integers(60, 6000, len(ids)), cluster)
    return pd.DataFrame({"id": ids, "cluster_id": cluster}), pd.DataFrame(
        {"id": ids, "entity": entity}
    )


def scores(labels, truth, **options):
    return evaluate_stream(NO_PAIRS, labels, truth=truth, **options).summary()


def test_with_the_whole_truth_the_estimates_are_the_exact_scores(tables):
    exact, estimated = scores(*tables), scores(*tables, sampled_truth=True)
    assert estimated.truth == exact.truth
    assert exact.truth.pairwise_f1 == pytest.approx(
        public.pairwise_f1(tables[1]["entity"], tables[0]["cluster_id"])
    )
    assert len(estimated.truth_intervals) == 6
    for name, interval in estimated.truth_intervals.items():
        assert interval == (getattr(exact.truth, name),) * 2
    assert (exact.truth_intervals, estimated.warnings) == (None, ())


def test_the_intervals_hold_the_true_scores_and_partial_truth_flatters(tables):
    (labels, truth), held, widths = tables, [], []
    exact = scores(labels, truth).truth
    for seed in range(100):
        found = scores(labels, public.sample_of(truth, seed), sampled_truth=True).truth_intervals
        held.append([low <= getattr(exact, name) <= high for name, (low, high) in found.items()])
        widths.append(np.ptp(found["bcubed_f1"]))
    assert np.mean(held, axis=0).min() >= 0.88
    assert np.mean(widths) < 0.1
    partial = scores(labels, public.sample_of(truth, 0), partial_truth=True)
    assert partial.truth.pairwise_precision > exact.pairwise_precision + 0.15
    assert "--sampled-truth" in partial.warnings[0]


@pytest.mark.filterwarnings("ignore:The (inplace|copy) keyword")
def test_the_estimates_are_those_of_er_evaluation(tables):
    from er_evaluation import error_analysis, estimators

    labels, sample = tables[0], tables[1][tables[1]["entity"] % 3 == 0]
    ours = scores(labels, sample, sampled_truth=True).truth
    given = labels.set_index("id")["cluster_id"], sample.set_index("id")["entity"]
    # It corrects a ratio's bias, which is small, and would keep the whole truth from being exact.
    for name in ("precision", "recall", "f"):
        theirs, deviation = getattr(estimators, f"pairwise_{name}_estimator")(*given, "uniform")
        own = getattr(ours, f"pairwise_{name.replace('f', 'f1')}")
        assert own == pytest.approx(theirs, abs=deviation / 10)
    # Its B-cubed is a mean over entities. Ours is over records, so it is taken from its table.
    table = error_analysis.record_error_table(*given)
    right = table["ref_cluster_size"] - table["missing"]
    sizes = table["pred_cluster_size"], table["ref_cluster_size"]
    assert [ours.bcubed_precision, ours.bcubed_recall] == pytest.approx(
        [(right / each).mean() for each in sizes]
    )
    assert [ours.pairwise_precision, ours.pairwise_recall] == pytest.approx(
        [(right - 1).sum() / (each - 1).sum() for each in sizes]
    )


def test_a_thin_sample_gets_a_warning_and_one_with_no_pairs_says_nothing_of_them(tables):
    labels, truth = tables
    found = scores(labels, truth.drop_duplicates("entity", keep=False)[:50], sampled_truth=True)
    assert "too thin: only 0" in found.warnings[0]
    assert found.truth_intervals["pairwise_recall"] == (0, 1)
    with pytest.raises(InputError, match="has no records"):
        scores(labels, truth[:0], sampled_truth=True)
    with pytest.raises(InputError, match="Give one"):
        scores(labels, truth, sampled_truth=True, partial_truth=True)
    with pytest.raises(InputError, match="Give it in --truth"):
        scores(labels, None, sampled_truth=True)
