"""Refinement on the stream engine."""

import pytest

from corrclust_spark import InputError
from tests import graphs
from tests.support import partition, stream, written_summary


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


def test_a_budget_too_small_for_a_block_is_refused_but_repeats_do_not_count():
    pairs = graphs.planted(1)
    with pytest.raises(InputError, match=r"over the memory budget.\nRaise it with --memory 1m"):
        stream(pairs, refine=True, memory="10k")
    assert stream(pairs * 20, refine=True, memory="100k")[0] == stream(pairs, refine=True)[0]


def test_a_low_resolution_forgives_missing_pairs_and_claims_no_guarantee():
    star = [(0, leaf) for leaf in range(1, 8)]
    labels, summary = stream(star, resolution=0.05)
    assert len(partition(labels)) == 1
    assert (summary.cost, summary.objective) == (21, pytest.approx(21 * 0.05))
    assert summary.guarantee.startswith("none")


def test_a_plain_run_that_is_worse_than_singletons_names_refine():
    hub, *leaves = graphs.by_rank(9)
    _, summary = stream([(hub, leaf) for leaf in leaves])
    assert (summary.cost, summary.edges) == (28, 8)
    assert "--refine" in summary.warnings[-1]
