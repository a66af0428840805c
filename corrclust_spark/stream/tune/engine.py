"""Holds the pairs in memory, and feeds `judge.tuning` the rows that it asks for."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.core.names import CLUSTER_ID, EARLIER, ID, LATER, SCORE
from corrclust_spark.core.options.judging import EvaluateOptions, TuneOptions, passing_all
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.judge.scoring import EACH_LABELLED
from corrclust_spark.judge.tuning.neighbourhood import SAMPLE_BITS, Whole
from corrclust_spark.judge.tuning.result import Tuning
from corrclust_spark.judge.tuning.search import choose_settings
from corrclust_spark.kernels.pairs import unpack_pairs
from corrclust_spark.kernels.rule_tables import bound_values
from corrclust_spark.kernels.types import Floats, Ints
from corrclust_spark.stream.evaluate.inputs import JudgedInput, read_inputs
from corrclust_spark.stream.ranks import ranks_of
from corrclust_spark.stream.read.table import Table
from corrclust_spark.stream.scratch import MemoryBudget


@dataclass(frozen=True)
class _Source:
    """The inputs as a `judge.tuning.neighbourhood.Source`. `own_values` has each vertex's."""

    inputs: JudgedInput
    whole: Whole
    ends: tuple[Ints, Ints]
    scores: Floats
    own_values: pa.Array | None

    def _touching(
        self, ends: tuple[Ints, Ints], ids: pa.Array, both_ends: bool, **others: Floats
    ) -> pa.Table:
        is_wanted = np.asarray(pc.is_in(self.inputs.ids, ids))
        test = np.logical_and if both_ends else np.logical_or
        rows = np.flatnonzero(test(is_wanted[ends[0]], is_wanted[ends[1]]))
        one, other = (self.inputs.ids.take(end[rows]) for end in ends)
        columns = {EARLIER: pc.min_element_wise(one, other), LATER: pc.max_element_wise(one, other)}
        return pa.table(columns | {name: values[rows] for name, values in others.items()})

    def count_labelled(self) -> int:
        return int(self.inputs.labels[0].has.sum())

    def labelled(self, limit: int, count: int) -> pa.Table:
        truth = self.inputs.labels[0]
        is_drawn = ranks_of(truth.names, 0) & (2**SAMPLE_BITS - 1) < limit
        own = np.flatnonzero(truth.has & is_drawn[truth.of])[:count]
        return pa.table(
            {ID: self.inputs.ids.take(own), CLUSTER_ID: truth.names.take(truth.of[own])}
        )

    def pairs(self, ids: pa.Array, both_ends: bool, count: int) -> pa.Table:
        passes_all = self.whole.passes_all
        best = "ascending" if passes_all and passes_all.is_distance else "descending"
        rows = self._touching(self.ends, ids, both_ends, score=self.scores)
        return rows.sort_by([(SCORE, best), (EARLIER, "ascending"), (LATER, "ascending")])[:count]

    def links(self, ids: pa.Array, count: int) -> Mapping[str, pa.Table]:
        order = [(EARLIER, "ascending"), (LATER, "ascending")]
        return {
            name: self._touching(ends, ids, False).sort_by(order)[:count]
            for name, ends in self.inputs.links.items()
        }

    def values(self, ids: pa.Array) -> pa.Array | None:
        if self.own_values is None:
            return None
        return self.own_values.take(pc.index_in(ids, self.inputs.ids))


def run(
    tables: Mapping[str, Table],
    options: EvaluateOptions,
    tuning: TuneOptions,
    budget: MemoryBudget,
    run_log: RunLog,
) -> Tuning:
    """Choose settings for the table "edges" by the table "truth"."""
    headers = {name: each.header for name, each in tables.items()}
    options = passing_all(options, tuning, headers, run_log)
    with run_log.doing("reading"):
        inputs, truth = read_inputs(tables, [], options, budget, run_log), tables["truth"].name
    labelled, values = inputs.labels[0].has, None
    if inputs.vertices is not None:
        is_listed = np.arange(len(inputs.ids)) < len(inputs.vertices)
        inputs.check_have_labels(labelled, is_listed, truth, tables["vertices"].name, EACH_LABELLED)
    if options.objective.one_per is not None:
        bound_values(inputs.values(labelled), options.objective, run_log)  # For its warnings.
        values = inputs.values(np.ones(len(inputs.ids), np.bool_))
    reader, passes_all = inputs.reader, options.read.similar
    found = inputs.rows.range(passes_all)
    whole = Whole(reader.table.name, found.rows, passes_all, found, reader.has_floats)
    pairs, scores = inputs.rows.take()
    source = _Source(inputs, whole, unpack_pairs(pairs), scores, values)
    return choose_settings(source, truth, options, run_log)
