"""Stores the pairs, and feeds `judge.tuning` the rows that it asks for. The driver searches."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import CLUSTER_ID, EARLIER, ID, LATER, SCORE, VALUE
from corrclust_spark.core.objective.score_scale import ScoreRange
from corrclust_spark.core.options.judging import EvaluateOptions, TuneOptions, passing_all
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.judge.scoring import EACH_LABELLED
from corrclust_spark.judge.tuning.neighbourhood import SAMPLE_BITS, Whole
from corrclust_spark.judge.tuning.result import Tuning
from corrclust_spark.judge.tuning.search import choose_settings
from corrclust_spark.spark.evaluate.inputs import JudgedInput, check_ids_have_labels, read_inputs
from corrclust_spark.spark.evaluate.problem import values_of
from corrclust_spark.spark.graph import without_loops
from corrclust_spark.spark.ranks import rank_of
from corrclust_spark.spark.read.id_type import dataset_of
from corrclust_spark.spark.read.pairs import score_range
from corrclust_spark.spark.read.table import Table
from corrclust_spark.spark.runtime.scratch import Scratch

_ARROW_TYPES = {"bigint": pa.int64(), "string": pa.large_string(), "double": pa.float64()}


def _fetch(rows: DataFrame) -> pa.Table:
    """Bring a bounded table to the driver, whatever the session's settings for Arrow."""
    found, types = rows.collect(), dict(rows.dtypes)
    return pa.table(
        {
            name: pa.array([row[i] for row in found], _ARROW_TYPES[kind])
            for i, (name, kind) in enumerate(types.items())
        }
    )


@dataclass(frozen=True)
class _Source:
    """The stored inputs as a `judge.tuning.neighbourhood.Source`."""

    inputs: JudgedInput
    whole: Whole
    has_values: bool

    def _wanted(self, ids: pa.Array) -> DataFrame:
        """Make a table [id] to broadcast. As one literal, it needs no Python on the executors."""
        kind = "bigint" if self.inputs.id_type.integer else "string"
        listed = F.from_json(F.lit(json.dumps(ids.to_pylist())), f"array<{kind}>")
        one_row = self.inputs.rows.sparkSession.range(1, numPartitions=1)
        return one_row.select(F.explode(listed).alias(ID))

    def _touching(self, rows: DataFrame, ids: pa.Array, both_ends: bool) -> DataFrame:
        wanted, columns = self._wanted(ids), rows.columns
        for end in (EARLIER, LATER):
            marks = wanted.select(F.col(ID).alias(f"{end}_{ID}")).hint("broadcast")
            rows = rows.join(marks, F.col(end) == F.col(f"{end}_{ID}"), how="left")
        one, other = (F.col(f"{end}_{ID}").isNotNull() for end in (EARLIER, LATER))
        return rows.where(one & other if both_ends else one | other).select(*columns)

    def count_labelled(self) -> int:
        return self.inputs.labels[0].count()

    def labelled(self, limit: int, count: int) -> pa.Table:
        truth = self.inputs.labels[0]
        rank = rank_of(F.col(CLUSTER_ID), 0, integer=dict(truth.dtypes)[CLUSTER_ID] == "bigint")
        return _fetch(
            truth.where(rank.bitwiseAND(2**SAMPLE_BITS - 1) < limit).orderBy(ID).limit(count)
        )

    def pairs(self, ids: pa.Array, both_ends: bool, count: int) -> pa.Table:
        rows, passes_all = without_loops(self.inputs.rows), self.whole.passes_all
        rows = rows if passes_all else rows.withColumn(SCORE, F.lit(0.0))
        best = F.asc(SCORE) if passes_all and passes_all.is_distance else F.desc(SCORE)
        return _fetch(
            self._touching(rows, ids, both_ends).orderBy(best, EARLIER, LATER).limit(count)
        )

    def links(self, ids: pa.Array, count: int) -> Mapping[str, pa.Table]:
        return {
            name: _fetch(self._touching(rows, ids, False).orderBy(EARLIER, LATER).limit(count))
            for name, rows in self.inputs.links.items()
        }

    def values(self, ids: pa.Array) -> pa.Array | None:
        if not self.has_values:
            return None
        wanted, vertices = self._wanted(ids), self.inputs.vertices
        if vertices is not None and VALUE in vertices.columns:
            rows = vertices.join(wanted.hint("broadcast"), ID, how="left_semi").select(ID, VALUE)
        else:
            rows = wanted.select(ID, dataset_of(F.col(ID)))
        found = dict(map(tuple, rows.collect()))
        return pa.array([found.get(each, "") for each in ids.to_pylist()], pa.large_string())


def run(
    tables: Mapping[str, Table],
    options: EvaluateOptions,
    tuning: TuneOptions,
    scratch: Scratch,
    run_log: RunLog,
) -> Tuning:
    """Choose settings for the table "edges" by the table "truth". It frees `scratch`."""
    try:
        headers = {name: each.header for name, each in tables.items()}
        options = passing_all(options, tuning, headers, run_log)
        with run_log.doing("reading"):
            inputs, truth = read_inputs(tables, [], options, scratch, run_log), tables["truth"].name
            if inputs.vertices is not None:
                listed = tables["vertices"].name
                check_ids_have_labels(
                    inputs.labels[0], inputs.vertices, truth, listed, EACH_LABELLED
                )
            values = values_of(inputs, inputs.labels[0], options.objective, run_log)
        reader, passes_all = inputs.reader, options.read.similar
        scores = score_range(inputs.tally) if passes_all else ScoreRange()
        whole = Whole(reader.table.name, inputs.tally.edges, passes_all, scores, reader.has_floats)
        source = _Source(inputs, whole, values is not None)
        return choose_settings(source, truth, options, run_log)
    finally:
        scratch.release()
