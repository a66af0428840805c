"""The one place that puts the stages of `evaluate` in order."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import ID, INSIDE, LEAVING
from corrclust_spark.core.options.judging import EvaluateOptions
from corrclust_spark.core.results.scores import Scores
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.judge.scoring import EACH_RECORD, Counts, cost_of_sums, inclusions, scores_of
from corrclust_spark.judge.tables import WEIGHT_SUMS
from corrclust_spark.spark.cost import sizes_of
from corrclust_spark.spark.evaluate.inputs import check_ids_have_labels, read_inputs
from corrclust_spark.spark.evaluate.problem import JudgedProblem
from corrclust_spark.spark.evaluate.profile import vertex_degrees
from corrclust_spark.spark.evaluate.tables import JudgedTables
from corrclust_spark.spark.evaluate.truth import entity_sums
from corrclust_spark.spark.read.table import Table
from corrclust_spark.spark.runtime.executors import check_executors
from corrclust_spark.spark.runtime.scratch import Scratch, aggregate


def _count(
    problem: JudgedProblem,
    labels: DataFrame,
    name: str,
    truth: DataFrame | None,
    is_sample: bool,
    scratch: Scratch,
) -> tuple[Counts, DataFrame]:
    """Count all that depends on one clustering. Also returns its `vertex_degrees`."""
    sizes = sizes_of(labels)
    degrees = scratch.store(vertex_degrees(problem, labels, sizes, scratch))
    sums = {each: F.coalesce(F.sum(each), F.lit(0)) for each in (INSIDE, LEAVING, *WEIGHT_SUMS)}
    totals = aggregate(degrees, sums | {ID: F.count(ID)})
    if totals[ID] > sizes.vertices:
        check_ids_have_labels(degrees, labels, problem.inputs.reader.table.name, name, EACH_RECORD)
    cost = cost_of_sums(totals.asDict(), sizes)
    agreement = None if truth is None else entity_sums(labels, truth, is_sample, scratch)
    return Counts(name, sizes, cost, problem.broken_rules(labels), agreement), degrees


def run(
    tables: Mapping[str, Table],
    clusterings: Sequence[Table],
    options: EvaluateOptions,
    scratch: Scratch,
    run_log: RunLog,
) -> tuple[JudgedTables, list[Scores]]:
    """Score each clustering by the table "edges" and any others. A failure frees `scratch`."""
    metrics, has_truth, bound = options.metrics, "truth" in tables, None
    with scratch.released_on_failure(), run_log.doing("evaluating"):
        if metrics.lower_bound:
            check_executors(scratch.spark, "The lower bound")
        inputs = read_inputs(tables, clusterings, options, scratch, run_log)
        labels, truth = inputs.labels, inputs.labels[-1] if has_truth else None
        names = [table.name for table in (*clusterings, *([tables["truth"]] if has_truth else []))]
        for whole, part, remedy in inclusions(len(clusterings), has_truth, metrics):
            check_ids_have_labels(labels[part], labels[whole], names[part], names[whole], remedy)

        problem = JudgedProblem.of(inputs, options.objective, run_log)
        counted = [
            _count(problem, own, table.name, truth, metrics.sampled_truth, scratch)
            for table, own in zip(clusterings, labels, strict=False)
        ]
        counts, degrees = zip(*counted, strict=True)
        if metrics.lower_bound:
            from corrclust_spark.spark.evaluate.bound import lower_bound  # It imports NumPy.

            with run_log.doing("proving the lower bound"):
                is_plain = run_log.departure(options.objective) is None
                bound = lower_bound(problem, is_plain, counts[0].cost.edges, options, scratch)
        return JudgedTables(problem, degrees), scores_of(counts, bound, options, run_log)
