"""The one place that puts the stages of `evaluate` in order."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.cost import Cost
from corrclust_spark.core.names import ID, INSIDE, LEAVING
from corrclust_spark.core.options import EvaluateOptions
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.core.scores import Scores, max_ratio
from corrclust_spark.spark.cost import sizes_of
from corrclust_spark.spark.evaluate.inputs import (
    EvaluationInput,
    check_ids_have_labels,
    read_inputs,
)
from corrclust_spark.spark.evaluate.profile import vertex_degrees
from corrclust_spark.spark.evaluate.truth import compare_with_truth
from corrclust_spark.spark.executors import check_executors
from corrclust_spark.spark.read.table import Table
from corrclust_spark.spark.scratch import Scratch


@dataclass(frozen=True)
class EvaluatedGraph:
    """The inputs; and for each clustering, its scores and its stored `vertex_degrees`."""

    inputs: EvaluationInput
    scores: Sequence[Scores]
    degrees: Sequence[DataFrame]


def _check_same_records(
    inputs: EvaluationInput, clusterings: Sequence[Table], truth: Table | None, partial_truth: bool
) -> None:
    """Refuse a clustering or a truth whose records are not those of the first clustering."""
    first, name = inputs.clusterings[0], clusterings[0].name
    remedy = "Give both the same records. With --vertices, cluster lists those in no pair too."
    for table, labels in zip(clusterings[1:], inputs.clusterings[1:], strict=True):
        check_ids_have_labels(labels, first, table.name, name, remedy)
        check_ids_have_labels(first, labels, name, table.name, remedy)
    if truth is not None and inputs.truth is not None:
        check_ids_have_labels(inputs.truth, first, truth.name, name, remedy)
        if not partial_truth:
            remedy = "To score just the records that it has, add --partial-truth."
            check_ids_have_labels(first, inputs.truth, name, truth.name, remedy)


def _score(
    inputs: EvaluationInput, pairs_name: str, labels: DataFrame, name: str, scratch: Scratch
) -> tuple[Scores, DataFrame]:
    """Compute a clustering's figures but for the bound. Also returns its `vertex_degrees`."""
    sizes = sizes_of(labels)
    degrees = scratch.store(vertex_degrees(inputs, labels, sizes, scratch))
    totals = degrees.agg(F.count(ID), F.sum(INSIDE), F.sum(LEAVING)).collect()[0]
    if totals[0] > sizes.vertices:
        remedy = "Each record needs a row, also if it is alone. Check that both come from one run."
        check_ids_have_labels(degrees, labels, pairs_name, name, remedy)
    inside, cut = ((ends or 0) // 2 for ends in totals[1:])
    cost = Cost.of(inside + cut, inside, sizes)
    scores = Scores(
        name=name,
        vertices=sizes.vertices,
        edges=cost.edges,
        clusters=sizes.clusters,
        largest_cluster=sizes.largest,
        cost=cost.total,
        cut_edges=cost.cut_edges,
        missing_pairs=cost.missing_pairs,
        sizes=sizes.ranges,
        truth=None if inputs.truth is None else compare_with_truth(labels, inputs.truth, scratch),
    )
    return scores, degrees


def run(
    pairs: Table,
    clusterings: Sequence[Table],
    truth: Table | None,
    options: EvaluateOptions,
    scratch: Scratch,
    run_log: RunLog,
) -> EvaluatedGraph:
    """Score each clustering of the pairs. A failure frees `scratch`."""
    with scratch.released_on_failure(), run_log.doing("evaluating"):
        if options.metrics.lower_bound:
            check_executors(scratch.spark, "The lower bound")
        inputs = read_inputs(pairs, clusterings, truth, options, scratch, run_log)
        _check_same_records(inputs, clusterings, truth, options.metrics.partial_truth)

        all_scores, all_degrees = [], []
        for table, labels in zip(clusterings, inputs.clusterings, strict=True):
            scores, degrees = _score(inputs, pairs.name, labels, table.name, scratch)
            warnings = tuple(run_log.warnings)
            all_scores.append(replace(scores, skipped_rows=run_log.skipped_rows, warnings=warnings))
            all_degrees.append(degrees)
        if options.metrics.lower_bound:
            from corrclust_spark.spark.evaluate.bound import lower_bound  # It imports NumPy.

            with run_log.doing("proving the lower bound"):
                bound = lower_bound(
                    inputs, all_scores[0].edges, options.metrics.block_edges, scratch
                )
            all_scores = [
                replace(each, lower_bound=bound, max_ratio_to_optimum=max_ratio(each.cost, bound))
                for each in all_scores
            ]
        return EvaluatedGraph(inputs, all_scores, all_degrees)
