"""Refinement on the stream engine."""

import pytest

from corrclust_spark import InputError
from tests import graphs
from tests.support import (
    run_ranked,
    stream,
    written_summary,
)


def test_refined_labels_equal_sparks_under_tied_ranks(spark):
    pairs = graphs.as_text(graphs.planted(9))
    ranks = graphs.tied_ranks(pairs, 9)
    options = {"resolution": 0.3, "seed": 2}
    assert stream(pairs, ranks, **options)[0] == run_ranked(spark, pairs, ranks, **options)[0]


@pytest.mark.parametrize(
    ("name", "effort", "most"),
    [
        ("CA-GrQc.txt", "high", 1.001 * 6_050),
        ("email-Enron.txt.gz", "normal", 1.003 * 150_427),
        ("com-dblp.ungraph.txt.gz", "normal", 1.003 * 606_731),
        ("cnr-2000.undirected.tsv.gz", "normal", 2_324_976),
    ],
)
def test_refinement_nears_the_best_known_cost(shared, corrclust, tmp_path, name, effort, most):
    flags = ["--input", shared / "data/snap" / name, "--output", tmp_path / "out"]
    corrclust("cluster", "--engine", "stream", *flags, "--effort", effort).done()
    assert written_summary(tmp_path / "out")["cost"] <= most


def test_refinement_past_the_budget_is_refused_but_repeats_do_not_count():
    pairs = graphs.planted(1)
    with pytest.raises(InputError, match=r"over the memory budget.\nRaise it with --memory 1m"):
        stream(pairs, refine=True, memory="10k")
    assert stream(pairs * 20, refine=True, memory="100k")[0] == stream(pairs, refine=True)[0]
