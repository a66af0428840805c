"""The order of the vertices on Spark."""

import pytest
from pyspark.sql import functions as F

from corrclust_spark.spark.ranks import rank_of
from tests import reference
from tests.support import csv_rows, frame


@pytest.mark.core
def test_ranks_are_the_published_ones(spark, shared):
    rows = csv_rows(shared / "expected" / "ranks.csv")
    expected = {(int(row["seed"]), row["id"]): int(row["rank"]) for row in rows}
    assert {(seed, vertex): reference.rank(vertex, seed) for seed, vertex in expected} == expected
    for seed in {seed for seed, _ in expected}:
        own = {vertex: rank for (each, vertex), rank in expected.items() if each == seed}
        texts = frame(spark, [(vertex,) for vertex in own], "id string")
        assert dict(texts.select("id", rank_of(F.col("id"), seed, False)).collect()) == own
        numbers = frame(spark, [(0,), (7,), (-5,), (2**63 - 1,)], "id long")
        for vertex, rank in numbers.select("id", rank_of(F.col("id"), seed, True)).collect():
            assert rank == own[str(vertex)]
