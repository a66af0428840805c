"""The library in someone else's session."""

import doctest
import os
import random
from pathlib import Path

import pytest
from pyspark.sql import functions as F

import corrclust_spark
from corrclust_spark import InputError, cluster
from corrclust_spark.spark.mpc import remainder
from corrclust_spark.spark.refine import passes
from tests import graphs, reference
from tests.support import frame, partition, run

pytestmark = pytest.mark.core


@pytest.mark.classic
@pytest.mark.slow
def test_twenty_calls_leave_no_caches_files_or_settings(spark, tmp_path):
    from pyspark import SparkFiles

    def state():
        return (
            set(spark.sparkContext._jsc.getPersistentRDDs()),
            spark._jsparkSession.sharedState().cacheManager().isEmpty(),
            sorted(map(tuple, spark.sql("SET").collect())),
            spark.sparkContext.getCheckpointDir(),
            os.listdir(SparkFiles.getRootDirectory()),
            spark.catalog.listTables(),
            os.listdir(tmp_path),
        )

    before = state()
    good, bad = (spark.sql(f"SELECT 1L src, {end} dst") for end in ("2L", "CAST(NULL AS LONG)"))
    for call in range(20):
        options = {"checkpoint_dir": tmp_path} if call % 5 == 0 else {}
        if call % 2:
            with pytest.raises(InputError, match="null"):
                cluster(bad, **options)
            continue
        extras = {2: {"refine": True}, 4: {"previous": good.toDF("id", "cluster_id")}}
        with cluster(good, **options, **extras.get(call, {})) as result:
            assert result.labels.count() == 2
    after = state()
    # Java's collector may have freed what other tests left.
    assert after[0] <= before[0]
    assert after[1:] == before[1:]
    with pytest.raises(InputError, match="released"):
        result.labels  # noqa: B018


def test_an_input_that_differs_on_each_evaluation_is_one_graph(spark):
    # Each evaluation gives 30 triangles on ids that no other has.
    offset = F.udf(lambda: random.SystemRandom().getrandbits(50), "long").asNondeterministic()
    triangles = spark.range(30, numPartitions=1).select(offset().alias("at"))
    sides = F.stack(F.lit(3), *(F.col("at") + step for step in (0, 1, 1, 2, 0, 2)))
    labels, summary = run(spark, triangles.select(sides.alias("src", "dst")))
    assert (summary.vertices, summary.edges, summary.cost) == (90, 90, 0)
    assert [max(group) - min(group) for group in partition(labels)] == [2] * 30


@pytest.mark.slow
def test_with_a_checkpoint_dir_nothing_is_cached_or_checkpointed(spark, tmp_path, monkeypatch):
    pairs = graphs.planted(7, groups=12)
    edges = frame(spark, pairs)
    for name in ("cache", "persist", "checkpoint", "localCheckpoint"):
        monkeypatch.setattr(type(edges), name, lambda *_, name=name, **__: pytest.fail(name))
    monkeypatch.setattr(remainder, "MAX_EDGES", -1)
    monkeypatch.setitem(passes.PASSES, "normal", (1, 0))
    folder = tmp_path / "shared [by] two"
    with cluster(edges, rounds=2, checkpoint_dir=folder) as other:
        _, summary = run(
            spark, edges, rounds=1, refine=True, block_edges=100, checkpoint_dir=folder
        )
        assert summary.cost < summary.cost_before_refine
        assert dict(other.labels.collect()) == reference.r_pivot(pairs, 2)
    assert list(Path(folder).iterdir()) == []


@pytest.mark.parametrize(
    "name", ["cluster", "evaluate", "cluster_stream", "evaluate_stream", "explain"]
)
def test_the_docstrings_example_runs(spark, name):
    function = getattr(corrclust_spark, name)
    [example] = doctest.DocTestFinder().find(function, globs={name: function, "spark": spark})
    result = doctest.DocTestRunner().run(example)
    assert (result.failed, result.attempted > 1) == (0, True)
