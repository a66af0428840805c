"""`evaluate()` and its result."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.errors import REPORT_MODULES, InputError, require
from corrclust_spark.core.options import EvaluateOptions
from corrclust_spark.core.scores import Scores
from corrclust_spark.core.summary import Round
from corrclust_spark.spark.evaluate import engine
from corrclust_spark.spark.evaluate.profile import (
    WEAKEST,
    cluster_table,
)
from corrclust_spark.spark.evaluate.sample import sample_clusters
from corrclust_spark.spark.graph import without_loops
from corrclust_spark.spark.progress import run_log_for
from corrclust_spark.spark.read.table import as_table
from corrclust_spark.spark.result import StoredResult
from corrclust_spark.spark.scratch import Scratch


class Evaluation(StoredResult[engine.EvaluatedGraph]):
    """What `evaluate()` returns. It holds stored tables until `release()` or the end of a `with`.

    Its methods take the name of a clustering, and by default mean the first.
    """

    def __init__(self, evaluated: engine.EvaluatedGraph, scratch: Scratch) -> None:
        super().__init__(evaluated, scratch)
        self._scores = tuple(evaluated.scores)

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the clusterings, in the order given."""
        return tuple(scores.name for scores in self._scores)

    def summary(self, name: str | None = None) -> Scores:
        """Return the figures of a clustering."""
        return self._scores[self._position(name)]

    def clusters(self, name: str | None = None) -> DataFrame:
        """Return a row for each cluster, with its size, density, edges and weakest member."""
        evaluated = self._tables()
        table = cluster_table(evaluated.degrees[self._position(name)])
        return table.withColumn(WEAKEST, F.col(WEAKEST).cast(evaluated.inputs.id_type.cluster_type))

    def report(self, progress: Sequence[Round] = ()) -> str:
        """Render the page. `progress` is `summary().progress` of the first clustering's run."""
        require("The report", "report", *REPORT_MODULES)
        from corrclust_spark.report.page import render

        evaluated = self._tables()
        edges = self._scratch.shuffles.distinct(without_loops(evaluated.inputs.pairs))
        edges = self._scratch.store(edges, large=True)
        drawn = sample_clusters(edges, evaluated.degrees[0])
        self._scratch.drop(edges)
        return render(self._scores, drawn, progress)

    def _position(self, name: str | None) -> int:
        if name is not None and name not in self.names:
            raise InputError(f"No clustering is called {name!r}. Choose from {self.names}.")
        return 0 if name is None else self.names.index(name)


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
        partial_truth: The truth has only some of the records; score those.
        lower_bound: Prove a bound on the optimum. The executors need `corrclust-spark[refine]`.
        block_edges: The most edges in one task of the bound; 16 million by default.
        cluster_col, truth_col: The column of clusters, unless it has a usual name.

    Raises:
        InputError: The options or the data are at fault.
    """
    options = EvaluateOptions.of(locals())
    named = clusters if isinstance(clusters, Mapping) else {"clusters": clusters}
    if not named:
        raise InputError("There is no clustering to judge. Give at least one.")
    tables = [as_table(frame, str(name)) for name, frame in named.items()]
    pairs, true = as_table(edges, "edges"), None if truth is None else as_table(truth, "truth")
    run_log = run_log_for(edges.sparkSession)
    scratch = Scratch(edges.sparkSession, options.scratch.checkpoint_dir, run_log)
    return Evaluation(engine.run(pairs, tables, true, options, scratch, run_log), scratch)
