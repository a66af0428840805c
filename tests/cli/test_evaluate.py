"""`corrclust evaluate`."""

import json

import pyarrow.parquet as pq
import pytest

from tests.support import write_pairs


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_pairs(tmp_path / "p.csv", [(1, 2, 0.9), (2, 3, 0.9), (3, 4, 0.1)], "src,dst,score")
    write_pairs(tmp_path / "a.csv", [(7, v) for v in (1, 2, 3, 4)], "cluster_id,unique_id")
    write_pairs(tmp_path / "b.csv", [(1, "x"), (2, "x"), (3, "y"), (4, "z")], "id,component")
    write_pairs(tmp_path / "t.csv", [(1, 1), (2, 1), (3, 3)], "id,person")
    return "evaluate --input p.csv --threshold 0.5 --clusters a.csv --clusters b.csv"


def test_the_command_compares_side_by_side(command, corrclust):
    flags = "--engine stream --lower-bound --truth t.csv --partial-truth"
    outcome = corrclust(*f"{command} {flags}".split()).done()
    assert "cannot see a wrong merge" in outcome.err
    told = outcome.out
    assert ["cost", "4", "1"] in map(str.split, told.splitlines())
    assert ["pairwise", "F1", "0.500", "1.000"] in map(str.split, told.splitlines())
    assert (
        "a.csv: The cost is at most 4.0 times the optimum.\nb.csv: The cost is the optimum." in told
    )


@pytest.mark.slow
def test_the_table_of_clusters_has_those_of_each_clustering(engine, command, corrclust):
    found = json.loads(corrclust(*f"{command} --json --output table".split(), *engine).done().out)
    assert (found["cost"], found["edges"], found["lower_bound"]) == (4, 2, None)
    assert found["others"][0]["cost"] == 1
    rows = pq.read_table("table").sort_by("cluster_id").to_pydict()
    assert rows["cluster_id"] == ["7", "x", "y", "z"]
    assert rows["weakest_member"] == [4, 2, None, None]
