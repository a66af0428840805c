"""Spark reads each input case as the right graph, or refuses it in the right words."""

import argparse
import re

import pytest
from pyspark.sql import functions as F

from corrclust_spark import InputError
from corrclust_spark.cli.commands import cluster
from corrclust_spark.cli.job import Job
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.spark.read.graph import read_graph
from corrclust_spark.spark.runtime.failures import as_input_errors
from corrclust_spark.spark.runtime.scratch import Scratch
from tests import graphs, reference
from tests.input_cases import as_one_id, check_warnings, flags_of
from tests.support import frame, run


def test_each_case_is_read_as_its_graph_or_refused(case, spark):
    # This stops at the graph, which decides the clusters, and takes a third of a whole run's time.
    parser = argparse.ArgumentParser()
    cluster.add_flags(parser)
    job, run_log = Job.of(parser.parse_args(flags_of(case))), RunLog()
    scratch = Scratch(spark, None, run_log)

    def read():
        tables = {name: given.on_spark(spark, run_log)[0] for name, given in job.inputs.items()}
        with as_input_errors("an input"):
            return read_graph(tables, job.options.read, 0, scratch, run_log, job.options.refinement)

    try:
        if case.error:
            with pytest.raises(InputError) as raised:
                read()
            assert all(phrase in str(raised.value) for phrase in case.error), raised.value
            return
        checked = read()
        pairs = checked.graph.with_ids(checked.graph.pairs.toDF("id", "cluster_id"))
        rows = checked.id_type.to_user_types(pairs).collect()
    finally:
        scratch.release()
    found = [(tuple(row[:-1]) if len(row) > 2 else row[0], row[-1]) for row in rows]
    assert {type(u) for u, _ in found} == {type(u) for u, _ in case.pairs}
    around = reference.neighbours(tuple(map(as_one_id, pair)) for pair in found)
    assert around == reference.neighbours(tuple(map(as_one_id, pair)) for pair in case.pairs)
    check_warnings(case, run_log.warnings, run_log.skipped_rows)


def test_collated_ids_that_compare_equal_stay_apart(spark):
    pairs = [("a", "B"), ("A", "c"), ("b", "C")]
    edges = frame(spark, pairs, "src string, dst string")
    collated = edges.select(*(F.collate(end, "UTF8_LCASE").alias(end) for end in ("src", "dst")))
    assert run(spark, collated)[0] == reference.r_pivot(pairs)


def test_an_unlisted_id_is_refused_though_its_rank_is_that_of_a_listed_one(spark):
    listed, unlisted = graphs.colliding_ids()
    vertices = frame(spark, [(listed,), ("a",)], "id string")
    with pytest.raises(InputError, match=re.escape(bad_rows.UNLISTED)):
        run(spark, [(listed, "a"), (unlisted, "a")], vertices=vertices)


def test_listed_ids_that_share_a_rank_stay_apart(spark):
    first, second = graphs.colliding_ids()
    pairs = [(first, "a"), (second, "b")]
    vertices = frame(spark, [(v,) for v in (first, second, "a", "b", "a")], "id string")
    assert run(spark, pairs, vertices=vertices)[0] == reference.r_pivot(pairs)
