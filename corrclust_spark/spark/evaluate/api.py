"""`evaluate()` and its result."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import WEAKEST
from corrclust_spark.core.options.judging import EvaluateOptions
from corrclust_spark.core.options.tables import tables_in
from corrclust_spark.core.results.scores import Scores
from corrclust_spark.judge.result import JudgedResult, named_clusterings
from corrclust_spark.spark.evaluate import engine
from corrclust_spark.spark.evaluate.tables import JudgedTables
from corrclust_spark.spark.read.table import as_table
from corrclust_spark.spark.result import StoredResult
from corrclust_spark.spark.runtime.progress import run_log_for
from corrclust_spark.spark.runtime.scratch import Scratch


class Evaluation(StoredResult[JudgedTables], JudgedResult):
    """What `evaluate()` returns. It holds stored tables until `release()` or the end of a `with`.

    Its methods take the name of a clustering, and by default mean the first.
    """

    def __init__(self, tables: JudgedTables, scores: Sequence[Scores], scratch: Scratch) -> None:
        super().__init__(tables, scratch)
        self._scores = scores

    def clusters(self, name: str | None = None) -> DataFrame:
        """Return a row for each cluster, with its size, density, edges and weakest member."""
        tables = self._tables()
        weakest = F.col(WEAKEST).cast(tables.problem.inputs.id_type.cluster_type)
        return tables.clusters(self._position(name)).frame.withColumn(WEAKEST, weakest)

    def _judged(self) -> JudgedTables:
        return self._tables()


def evaluate(
    edges: DataFrame,
    clusters: DataFrame | Mapping[str, DataFrame],
    *,
    truth: DataFrame | None = None,
    sampled_truth: bool = False,
    partial_truth: bool = False,
    lower_bound: bool = False,
    block_edges: int | None = None,
    resolution: float | None = None,
    weighted: bool = False,
    weight_col: str | None = None,
    one_per: str | None = None,
    duplicate_free: str | Sequence[str | int] | None = None,
    vertices: DataFrame | None = None,
    must_link: DataFrame | None = None,
    cannot_link: DataFrame | None = None,
    src: str | None = None,
    dst: str | None = None,
    key_cols: str | Sequence[str | Sequence[str]] | None = None,
    max_bucket: int | None = None,
    max_pairs: int | None = None,
    score_col: str | None = None,
    threshold: float | None = None,
    max_distance: float | None = None,
    dataset_col: str | None = None,
    src_dataset: str | None = None,
    dst_dataset: str | None = None,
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
        sampled_truth: The truth is a random sample of whole entities. Estimate the scores over all
            records, with intervals.
        partial_truth: The truth has only some of the records; score those alone. That hides any
            wrong merge with another record.
        lower_bound: Prove a bound on the optimum. The executors need `corrclust-spark[refine]`.
        block_edges: The most edges in one task of the bound; 16 million by default.
        resolution, weighted, weight_col: The objective to judge by, as in `cluster()`.
        one_per, duplicate_free, must_link, cannot_link: Rules, whose breaches are counted.
        vertices: The records. The report shows their fields, and `one_per` names one of them.
        cluster_col, truth_col: The column of clusters, unless it has a usual name.

    Raises:
        InputError: The options or the data are at fault.
    """
    arguments = dict(locals())
    options, clusterings = EvaluateOptions.of(arguments), named_clusterings(clusters, as_table)
    tables, run_log = tables_in(arguments, as_table), run_log_for(edges.sparkSession)
    scratch = Scratch(edges.sparkSession, options.scratch.checkpoint_dir, run_log)
    return Evaluation(*engine.run(tables, clusterings, options, scratch, run_log), scratch)
