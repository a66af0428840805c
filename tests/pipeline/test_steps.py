"""One loaded input can be restricted, weighed and solved, on either engine."""

import random

import numpy as np
import pyarrow as pa
import pytest

from corrclust_spark.core.options.clustering import ClusterOptions
from corrclust_spark.pipeline.steps import load, weights_for
from corrclust_spark.spark import load as on_spark
from corrclust_spark.spark.engine import SparkEngine
from corrclust_spark.spark.read import table
from corrclust_spark.stream import load as on_stream
from corrclust_spark.stream.engine import StreamEngine
from corrclust_spark.stream.read import frames
from tests import graphs, reference
from tests.support import frame

OPTIONS = ClusterOptions.of({"threshold": 0.3})
RNG = random.Random(0)
ROWS = [(u, v, RNG.random()) for u, v in graphs.planted(1)]
WANTED = {u for u, _, _ in ROWS if u % 3}


def solved(engine, part):
    weighed = engine.weigh(part, weights_for(part, None, may_widen=True))
    return engine.solve(weighed, OPTIONS, with_cost=False).labels


def check(labels, keeps):
    kept = [(u, v) for u, v, score in ROWS if score >= 0.3 and keeps(e in WANTED for e in (u, v))]
    assert 0 < len(kept) < sum(score >= 0.3 for *_, score in ROWS)
    assert labels == reference.r_pivot(kept, vertices=labels)


@pytest.mark.parametrize("keeps", [any, all])
def test_a_part_is_solved_as_the_graph_of_its_pairs_on_arrays(keeps):
    edges = pa.table(list(zip(*ROWS, strict=True)), ["src", "dst", "score"])
    with StreamEngine(OPTIONS.scratch).running() as engine:
        loaded = load(engine, {"edges": frames.as_table(edges, "edges")}, OPTIONS, seed=0)
        part = on_stream.restrict(loaded, np.isin(loaded.ids, [*WANTED]), keeps is all)
        check(dict(zip(*solved(engine, part).to_pydict().values(), strict=True)), keeps)


def test_a_part_is_solved_as_the_graph_of_its_pairs_on_spark(spark):
    edges = frame(spark, ROWS, "src long, dst long, score double")
    with SparkEngine(spark, OPTIONS.scratch).running() as engine:
        loaded = load(engine, {"edges": table.as_table(edges, "edges")}, OPTIONS, seed=0)
        part = on_spark.restrict(loaded, frame(spark, zip(WANTED), "id long"), both_ends=True)
        check(dict(solved(engine, part).collect()), all)


def test_a_part_of_some_buckets_is_solved_as_its_pairs_on_spark(spark):
    options = ClusterOptions.of({"key_cols": "key"})
    keys = table.as_table(frame(spark, [(v, v // 4) for v in range(8)], "id long, key long"), "k")
    with SparkEngine(spark, options.scratch).running() as engine:
        loaded = load(engine, {"edges": keys}, options, seed=0)
        part = on_spark.restrict(loaded, spark.range(3), both_ends=True)
        assert dict(solved(engine, part).collect()) == reference.r_pivot([(0, 1), (0, 2), (1, 2)])
