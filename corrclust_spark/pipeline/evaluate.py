"""`evaluate` on any engine: load, weigh, and count how each clustering does."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from corrclust_spark.core.names import ID
from corrclust_spark.core.options.judging import EvaluateOptions
from corrclust_spark.core.options.tables import clustering
from corrclust_spark.core.reporter import Reporter, doing
from corrclust_spark.core.results.figures import ReadFigures
from corrclust_spark.core.results.scores import Scores
from corrclust_spark.core.results.stored import StoredRun
from corrclust_spark.core.rows.table import Table
from corrclust_spark.judge.scoring import EACH_RECORD, check_truth, inclusions, scores_of
from corrclust_spark.judge.tables import JudgedTables, Reading
from corrclust_spark.pipeline.answers import hold_answers
from corrclust_spark.pipeline.engine import Engine
from corrclust_spark.pipeline.steps import departure_of, load, require_records, weights_for


class Judgement(NamedTuple):
    """The engine's tables, the figures of each clustering, and those of the reading."""

    tables: JudgedTables
    scores: list[Scores]
    read: ReadFigures

    def with_warnings(self, reporter: Reporter) -> Judgement:
        """Give the scores all the warnings so far, and what was read."""
        said: dict[str, Any] = {"warnings": tuple(reporter.warnings), "read": self.read.stored()}
        return self._replace(scores=[replace(own, **said) for own in self.scores])


def run_evaluate(
    engine: Engine,
    tables: Mapping[str, Table],
    options: EvaluateOptions,
    earlier: StoredRun | None = None,
) -> Judgement:
    """Score each clustering by the table "edges". `earlier` is the run that made the first."""
    metrics, bound = options.metrics, None
    with doing("evaluating"):
        if metrics.lower_bound:
            engine.require_kernels("The lower bound")
        elif options.objective.model is not None:
            engine.require_kernels("The model")
        loaded = hold_answers(load(engine, tables, options))
        for whole, part, remedy in inclusions(list(loaded.inputs.labels), metrics):
            require_records(loaded, whole, part, remedy)
        weights, read = weights_for(loaded, earlier, may_widen=False), loaded.figures
        weighed = engine.weigh(loaded, weights)
        one_per, fields = options.objective.one_per, loaded.inputs.fields
        reading = Reading(loaded.id_type.integer, weights, one_per, fields)
        judged, counts = engine.count(weighed, reading, metrics.sampled_truth)
        if counts[0].degrees[ID] > counts[0].sizes.vertices:
            require_records(loaded, clustering(0), "edges", EACH_RECORD)
        check_truth(counts[0], metrics)
        is_plain = departure_of(options.objective, read) is None
        if metrics.lower_bound:
            with doing("proving the lower bound"):
                edges = counts[0].cost.edges
                bound = engine.lower_bound(weighed, is_plain, edges, metrics.block_edges)
    names = [tables[name].name for name in loaded.inputs.clusterings]
    scores = [
        scores_of(name, own, bound, None if is_plain else weights, options, read.skipped_rows)
        for name, own in zip(names, counts, strict=True)
    ]
    return Judgement(judged, scores, read).with_warnings(engine.reporter)
