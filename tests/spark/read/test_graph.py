"""Both engines read every input case as the same graph, or refuse it in the same words."""

import argparse
import re

import pyarrow.parquet as pq
import pytest
from pyspark.sql import functions as F

from corrclust_spark import InputError
from corrclust_spark.cli import cluster
from corrclust_spark.cli.job import Job
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.spark.read.files import as_input_errors
from corrclust_spark.spark.read.graph import read_graph
from corrclust_spark.spark.scratch import Scratch
from tests import reference
from tests.input_cases import CASES
from tests.support import frame, run, written_summary

# These also run on the oldest PySpark, as they lean on Spark's readers most.
CORE = (
    "json lines",
    "partitioned folder",
    "datasets",
    "utf-16",
    "windows-1252",
    "quotes",
    "bad rows",
    "line breaks in quotes",
    "19 digits",
    "int files beside bigint files",
    "parquet cut short",
)
ON_EVERY_PYSPARK = [pytest.mark.core, pytest.mark.classic]


@pytest.fixture(
    params=[pytest.param(name, marks=ON_EVERY_PYSPARK * (name in CORE)) for name in CASES]
)
def case(request, tmp_path, monkeypatch):
    case = CASES[request.param]
    for name, content in case.files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    monkeypatch.chdir(tmp_path)
    return case


def flags_of(case):
    return ["--input", case.source or next(iter(case.files)), "--output", "out", *case.flags]


def inner(record):
    """A record as the engines hold it, as text."""
    return "-__-".join(map(str, record)) if isinstance(record, tuple) else str(record)


def check_notes(case, warnings, skipped):
    assert skipped == case.skipped
    if case.warning:
        assert case.warning in " ".join(warnings)
    else:
        assert len(
            [text for text in warnings if not re.search("--refine|no records", text)]
        ) == bool(case.skipped)


def test_stream(case, corrclust):
    told = corrclust("cluster", "--engine", "stream", *flags_of(case))
    if case.error:
        return told.refused(*case.error)
    told.done()
    rows = [tuple(row.values()) for row in pq.read_table("out").to_pylist()]
    records = {row[:-1] if len(row) > 2 else row[0]: str(row[-1]) for row in rows}
    assert set(records) == {record for pair in case.pairs for record in pair}
    pairs = [tuple(map(inner, pair)) for pair in case.pairs]
    assert {inner(record): name for record, name in records.items()} == reference.r_pivot(pairs)
    summary = written_summary("out")
    assert summary["edges"] == len({frozenset(pair) for pair in pairs if pair[0] != pair[1]})
    return check_notes(case, summary["warnings"], summary["skipped_rows"])


def test_spark(case, spark):
    # This stops at the graph, which decides the clusters, and takes a third of a whole run's time.
    parser = argparse.ArgumentParser()
    cluster.add_flags(parser)
    job, run_log = Job.of(parser.parse_args(flags_of(case))), RunLog()
    scratch = Scratch(spark, None, run_log)

    def read():
        tables = {name: given.on_spark(spark, run_log)[0] for name, given in job.inputs.items()}
        with as_input_errors("an input"):
            return read_graph(
                tables["edges"], tables.get("vertices"), job.options.read, 0, scratch, run_log
            )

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
    around = reference.neighbours(tuple(map(inner, pair)) for pair in found)
    assert around == reference.neighbours(tuple(map(inner, pair)) for pair in case.pairs)
    check_notes(case, run_log.warnings, run_log.skipped_rows)


def test_collated_ids_that_compare_equal_stay_apart(spark):
    pairs = [("a", "B"), ("A", "c"), ("b", "C")]
    edges = frame(spark, pairs, "src string, dst string")
    collated = edges.select(*(F.collate(end, "UTF8_LCASE").alias(end) for end in ("src", "dst")))
    assert run(spark, collated)[0] == reference.r_pivot(pairs)
