"""`evaluate()` and its result: the one place that puts the stages of judging in order."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.columns import refuse_unknown
from corrclust_spark.core.cost import Cost
from corrclust_spark.core.errors import RELEASED, REPORT_MODULES, InputError, require
from corrclust_spark.core.names import ID, INSIDE, LEAVING
from corrclust_spark.core.options import Judging, Reading
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.core.scores import Scores, max_ratio
from corrclust_spark.core.summary import Round
from corrclust_spark.spark.blocks.tasks import check_executors
from corrclust_spark.spark.evaluate.bound import lower_bound as bound_of
from corrclust_spark.spark.evaluate.inputs import (
    EvaluationInput,
    check_ids_have_labels,
    read_inputs,
)
from corrclust_spark.spark.evaluate.profile import (
    WEAKEST,
    cluster_table,
    size_ranges,
    vertex_degrees,
)
from corrclust_spark.spark.evaluate.sample import sample_clusters
from corrclust_spark.spark.evaluate.truth import compare_with_truth
from corrclust_spark.spark.graph import without_loops
from corrclust_spark.spark.read.table import Table, as_table
from corrclust_spark.spark.scratch import Scratch


@dataclass(frozen=True)
class _Tables:
    inputs: EvaluationInput
    vertex_degrees: Sequence[DataFrame]
    scratch: Scratch


class Evaluation:
    """What `evaluate()` returns. It holds stored tables until `release()` or the end of a `with`.

    Its methods take the name of a clustering, and by default mean the first.
    """

    def __init__(
        self,
        inputs: EvaluationInput,
        scores: Sequence[Scores],
        vertices: Sequence[DataFrame],
        scratch: Scratch,
    ) -> None:
        self._scores = tuple(scores)
        self._tables: _Tables | None = _Tables(inputs, vertices, scratch)

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the clusterings, in the order given."""
        return tuple(scores.name for scores in self._scores)

    def summary(self, name: str | None = None) -> Scores:
        """The figures of a clustering."""
        return self._scores[self._position(name)]

    def clusters(self, name: str | None = None) -> DataFrame:
        """A row for each cluster, with its size, density, edges and weakest member."""
        held = self._held()
        table = cluster_table(held.vertex_degrees[self._position(name)])
        return table.withColumn(WEAKEST, F.col(WEAKEST).cast(held.inputs.id_type.cluster_type))

    def report(self, progress: Sequence[Round] = ()) -> str:
        """The HTML page. `progress` is `summary().progress` of the first clustering's run."""
        require("The report", "report", *REPORT_MODULES)
        from corrclust_spark.report.page import render

        held = self._held()
        edges = held.scratch.distinct(without_loops(held.inputs.pairs))
        edges = held.scratch.store(edges, large=True)
        drawn = sample_clusters(edges, held.vertex_degrees[0])
        held.scratch.drop(edges)
        return render(self._scores, drawn, progress)

    def release(self) -> None:
        """Free the stored tables and scratch files. Calling it again does nothing."""
        if self._tables is not None:
            self._tables.scratch.release()
            self._tables = None

    def __enter__(self) -> Evaluation:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()

    def _position(self, name: str | None) -> int:
        if name is not None and name not in self.names:
            raise InputError(f"No clustering is called {name!r}. Choose from {self.names}.")
        return 0 if name is None else self.names.index(name)

    def _held(self) -> _Tables:
        if self._tables is None:
            raise InputError(RELEASED)
        return self._tables


def evaluate(
    edges: DataFrame,
    clusters: DataFrame | Mapping[str, DataFrame],
    *,
    truth: DataFrame | None = None,
    partial_truth: bool = False,
    lower_bound: bool = False,
    block_edges: int | None = None,
    src: str | None = None,
    dst: str | None = None,
    score_col: str | None = None,
    threshold: float | None = None,
    id_col: str | None = None,
    cluster_col: str | None = None,
    truth_col: str | None = None,
    id_type: str = "auto",
    skip_bad_rows: bool = False,
    checkpoint_dir: str | os.PathLike[str] | None = None,
) -> Evaluation:
    """Judge one clustering of these pairs, or several side by side. They may be anyone's.

    >>> pairs = spark.createDataFrame([(1, 2), (2, 3)], "src long, dst long")
    >>> welded = spark.createDataFrame([(1, 0), (2, 0), (3, 0)], "id long, component long")
    >>> with evaluate(pairs, welded, lower_bound=True) as result:
    ...     result.summary().cost, result.summary().certificate()
    (1, 'The cost is the optimum.')

    Args:
        edges: The similar pairs. The arguments that say how to read them are those of `cluster()`.
        clusters: A row for each record with its cluster; or several such tables, by name.
        truth: The true cluster of each record, for precision, recall and the like.
        partial_truth: The truth has only some of the records; score those.
        lower_bound: Prove a bound on the optimum. The executors need `corrclust-spark[refine]`.
        block_edges: The most edges in one task of the bound; 16 million by default.
        cluster_col, truth_col: The column of clusters, unless it has a usual name.

    Raises:
        InputError: The options or the data are at fault.
    """
    reading = Reading(src, dst, score_col, threshold, id_col, None, id_type, skip_bad_rows)
    judging = Judging.of(cluster_col, truth_col, partial_truth, lower_bound, block_edges)
    named = clusters if isinstance(clusters, Mapping) else {"clusters": clusters}
    if not named:
        raise InputError("There is no clustering to judge. Give at least one.")
    tables = [as_table(frame, str(name)) for name, frame in named.items()]
    pairs, true = as_table(edges, "edges"), None if truth is None else as_table(truth, "truth")
    run_log = RunLog()
    scratch = Scratch(edges.sparkSession, checkpoint_dir, run_log)
    return run(pairs, tables, true, reading, judging, scratch, run_log)


def _scored(
    inputs: EvaluationInput, source: str, labels: DataFrame, name: str, scratch: Scratch
) -> tuple[Scores, DataFrame]:
    """All that needs neither the truth nor the bound, and the stored `vertex_degrees`."""
    sizes, ranges = size_ranges(labels)
    vertices = scratch.store(vertex_degrees(inputs, labels, sizes, scratch))
    totals = vertices.agg(F.count(ID), F.sum(INSIDE), F.sum(LEAVING)).collect()[0]
    if totals[0] > sizes.vertices:
        remedy = "Each record needs a row, also if it is alone. Check that both come from one run."
        check_ids_have_labels(vertices, labels, source, name, remedy)
    inside, cut = ((ends or 0) // 2 for ends in totals[1:])
    edges = inside + cut
    cost = Cost.of(edges, inside, sizes)
    return Scores(
        name=name,
        vertices=sizes.vertices,
        edges=edges,
        clusters=sizes.clusters,
        largest_cluster=sizes.largest,
        cost=cost.total,
        cut_edges=cost.cut_edges,
        missing_pairs=cost.missing_pairs,
        sizes=ranges,
    ), vertices


def run(
    pairs: Table,
    clusterings: Sequence[Table],
    truth: Table | None,
    reading: Reading,
    judging: Judging,
    scratch: Scratch,
    run_log: RunLog,
) -> Evaluation:
    """The stages in order, for the library and the command line alike."""
    with scratch.released_on_failure():
        truths = [] if truth is None else [truth]
        for flag, column, holders in (
            ("--cluster-col", judging.cluster_col, clusterings),
            ("--truth-col", judging.truth_col, truths),
            ("--id-col", reading.id_col, [*clusterings, *truths]),
        ):
            refuse_unknown(flag, column, [table.header for table in holders])
        if judging.block_edges is not None:
            check_executors(scratch.spark, "The lower bound")
        tables = [(table, judging.cluster_col) for table in clusterings]
        tables += [(table, judging.truth_col) for table in truths]
        inputs = read_inputs(pairs, tables, reading, scratch, run_log)
        first, name = inputs.labels[0], clusterings[0].name

        remedy = "Give both the same records. With --vertices, cluster lists those in no pair too."
        for (table, _), labels in list(zip(tables, inputs.labels, strict=True))[1:]:
            check_ids_have_labels(labels, first, table.name, name, remedy)
            if table is not truth:
                check_ids_have_labels(first, labels, name, table.name, remedy)
            elif not judging.partial_truth:
                partial = "To score just the records that it has, add --partial-truth."
                check_ids_have_labels(first, labels, name, table.name, partial)

        scores, vertices = [], []
        for table, labels in zip(clusterings, inputs.labels, strict=False):
            own, counted = _scored(inputs, pairs.name, labels, table.name, scratch)
            vertices.append(counted)
            agreed = (
                None if truth is None else compare_with_truth(labels, inputs.labels[-1], scratch)
            )
            scores.append(
                replace(
                    own,
                    truth=agreed,
                    skipped_rows=run_log.skipped_rows,
                    warnings=tuple(run_log.warnings),
                )
            )
        if judging.block_edges is not None:
            bound = bound_of(inputs, scores[0].edges, judging.block_edges, scratch)
            scores = [
                replace(own, lower_bound=bound, max_ratio_to_optimum=max_ratio(own.cost, bound))
                for own in scores
            ]
        return Evaluation(inputs, scores, vertices, scratch)
