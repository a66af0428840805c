"""The one place that puts the steps of `evaluate` in order, on the stream engine."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from corrclust_spark.core.errors import KERNEL_MODULES, require
from corrclust_spark.core.options.judging import EvaluateOptions
from corrclust_spark.core.results.scores import Scores
from corrclust_spark.core.results.truth import EntitySums
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.judge.scoring import EACH_RECORD, Counts, cost_of_sums, inclusions, scores_of
from corrclust_spark.kernels.truth import entity_sums
from corrclust_spark.stream.cost import sizes_of
from corrclust_spark.stream.evaluate.inputs import Labels, read_inputs
from corrclust_spark.stream.evaluate.problem import JudgedProblem
from corrclust_spark.stream.evaluate.profile import vertex_degrees
from corrclust_spark.stream.evaluate.tables import JudgedTables
from corrclust_spark.stream.read.table import Table
from corrclust_spark.stream.scratch import MemoryBudget


def _compare(labels: Labels, truth: Labels, is_sample: bool) -> EntitySums:
    """Compare a clustering with the truth. Only for a sample do unlabelled records count."""
    sizes = np.bincount(labels.of[labels.has if is_sample else truth.has])
    return entity_sums(truth.of[truth.has], labels.of[truth.has], sizes)


def run(
    tables: Mapping[str, Table],
    clusterings: Sequence[Table],
    options: EvaluateOptions,
    budget: MemoryBudget,
    run_log: RunLog,
) -> tuple[JudgedTables, list[Scores]]:
    """Score each clustering by the table "edges" and any others."""
    metrics, has_truth, bound = options.metrics, "truth" in tables, None
    if metrics.lower_bound:
        require("The lower bound", "refine", *KERNEL_MODULES)
    with run_log.doing("evaluating"):
        inputs = read_inputs(tables, clusterings, options, budget, run_log)
        labels, check = inputs.labels, inputs.check_have_labels
        names = [table.name for table in (*clusterings, *([tables["truth"]] if has_truth else []))]
        for whole, part, remedy in inclusions(len(clusterings), has_truth, metrics):
            check(labels[part].has, labels[whole].has, names[part], names[whole], remedy)
        check(inputs.in_pairs, labels[0].has, tables["edges"].name, names[0], EACH_RECORD)

        problem, counts, degrees = JudgedProblem.of(inputs, options.objective, run_log), [], []
        for table, own in zip(clusterings, labels, strict=False):
            degrees.append(vertex_degrees(problem, own))
            sizes = sizes_of(own.of[own.has])
            cost = cost_of_sums(
                {name: int(each.sum()) for name, each in degrees[-1].items()}, sizes
            )
            truth = _compare(own, labels[-1], metrics.sampled_truth) if has_truth else None
            counts.append(Counts(table.name, sizes, cost, problem.broken_rules(own), truth))
        if metrics.lower_bound:
            from corrclust_spark.stream.evaluate.bound import lower_bound  # It imports Numba.

            with run_log.doing("proving the lower bound"):
                is_plain = run_log.departure(options.objective) is None
                bound = lower_bound(problem, is_plain, counts[0].cost.edges)
        return JudgedTables(problem, degrees), scores_of(counts, bound, options, run_log)
