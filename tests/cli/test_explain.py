"""`corrclust explain`."""

import json
from itertools import pairwise

from tests import graphs, reference
from tests.support import write_pairs


def test_the_command_says_why_in_words_and_in_json(corrclust, tmp_path):
    at = graphs.by_rank(10)
    pairs = [(at[u], at[v]) for u, v in [*pairwise(range(1, 6)), (5, 9), (8, 9)]]
    command = ["explain", "--input", write_pairs(tmp_path / "p.csv", pairs)]
    told = corrclust(*command, at[9]).done().out
    assert told.startswith(f"{at[9]} joined {at[5]}, the lowest-ranked pivot")
    assert "in round 3" in told.splitlines()[0]
    assert f"went elsewhere:\n  {at[8]} is a pivot" in told
    assert "Probes: 6 for the answer" in told
    assert "unrefined" in told
    assert (
        f"its neighbour {at[5]}, still unsettled" in corrclust(*command, "--rounds", 2, at[9]).out
    )

    labels = reference.r_pivot(pairs)
    rows = map(json.loads, corrclust(*command, "--json", *labels).done().out.splitlines())
    assert {row["id"]: row["cluster_id"] for row in rows} == labels
    corrclust(*command, "007").refused("has no record 007")
