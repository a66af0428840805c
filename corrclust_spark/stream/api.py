"""The public functions of the stream engine, and their results. Importing them needs no extra."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from corrclust_spark.core.errors import KERNEL_MODULES, STREAM_MODULES, require
from corrclust_spark.core.names import CHANGES_TABLE, REDIRECTS_TABLE, RIVAL
from corrclust_spark.core.options.clustering import ClusterOptions, ScratchOptions
from corrclust_spark.core.options.judging import EvaluateOptions, tune_options
from corrclust_spark.core.options.keywords import (
    ClusterKeywords,
    EvaluateKeywords,
    TuneKeywords,
    with_keywords,
)
from corrclust_spark.core.options.tables import tables_in
from corrclust_spark.core.results.history import history_table
from corrclust_spark.core.results.stored import StoredRun
from corrclust_spark.core.results.summary import Summary
from corrclust_spark.core.rows.table import Table
from corrclust_spark.judge.result import JudgedResult
from corrclust_spark.judge.tuning.result import Tuning
from corrclust_spark.pipeline.cluster import run_cluster
from corrclust_spark.pipeline.evaluate import Judgement, run_evaluate

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from corrclust_spark.stream.engine import StreamEngine


@dataclass(frozen=True)
class StreamClustering:
    """What `cluster_stream()` returns. It holds nothing but its tables, so there is no release."""

    labels: Any
    """[id, cluster_id] and any details: a pandas frame if the pairs were, else an Arrow table."""

    _summary: Summary = field(repr=False)
    _history: Mapping[str, Any] = field(default_factory=dict, repr=False)

    @property
    def changes(self) -> Any:
        """With `history`: [old_cluster_id, cluster_id, change, records], this run's changes."""
        return history_table(self._history, CHANGES_TABLE)

    @property
    def redirects(self) -> Any:
        """With `history`: [old_cluster_id, cluster_id], where each retired id leads."""
        return history_table(self._history, REDIRECTS_TABLE)

    def summary(self) -> Summary:
        """Return the run's figures."""
        return self._summary


class StreamEvaluation(JudgedResult):
    """What `evaluate_stream()` returns. It holds only memory, so there is no release.

    Its methods take the name of a clustering, and by default mean the first.
    """

    def __init__(self, judged: Judgement, as_pandas: bool) -> None:
        super().__init__(judged.tables, judged.scores)
        self._as_pandas = as_pandas

    def clusters(self, name: str | None = None) -> Any:
        """Return a row for each cluster: a pandas frame if the pairs were, else an Arrow table."""
        return _as_pandas(self._clusters(name)) if self._as_pandas else self._clusters(name)


def _as_pandas(table: Any) -> Any:
    """Convert an Arrow table. An id with a null beside it would become a float, and lose digits."""
    import pandas as pd
    import pyarrow as pa

    return table.to_pandas(
        types_mapper=lambda kind: pd.Int64Dtype() if pa.types.is_signed_integer(kind) else None
    )


def _start(
    purpose: str, given: Mapping[str, Any]
) -> tuple[StreamEngine, Mapping[str, Table], bool]:
    """Start the engine. Also opens the tables, and tells if the pairs are pandas'."""
    require(purpose, "stream", *STREAM_MODULES)
    from corrclust_spark.stream.engine import StreamEngine
    from corrclust_spark.stream.read.frames import as_table, is_pandas
    from corrclust_spark.stream.read.graphs import graph_tables

    engine = StreamEngine(ScratchOptions.of(given))
    tables = tables_in({**given, **graph_tables(given)}, as_table)
    return engine, tables, is_pandas(given["edges"])


@with_keywords(ClusterKeywords)
def cluster_stream(
    edges: Any,
    epsilon: float | None = None,
    *,
    memory: int | str | None = None,
    checkpoint_dir: str | os.PathLike[str] | None = None,
    **keywords: Unpack[ClusterKeywords],
) -> StreamClustering:
    """Group records as `cluster()` does, with the same labels, but with no Spark and no Java.

    The tables are pandas or Polars frames, DuckDB relations, lists of tuples, NumPy arrays, or
    anything with Arrow's stream interface, such as a table or a `RecordBatchReader`. Each is read
    once. The pairs may also be a SciPy sparse matrix, or a graph of networkx or igraph; each of its
    rows or nodes is then a record. The other arguments are those of `cluster()`.

    >>> import pyarrow as pa
    >>> result = cluster_stream(pa.table({"src": [1, 2, 1, 8], "dst": [2, 3, 3, 9]}))
    >>> result.labels.num_rows, result.summary().clusters, result.summary().cost
    (5, 2, 0)

    Args:
        memory: The budget for pairs, in bytes or as in "512m"; 2g by default.
        checkpoint_dir: Where pairs past the budget wait; by default the temporary folder.

    Raises:
        InputError: The options or the data are at fault.
    """
    arguments = dict(locals(), **keywords)
    options = ClusterOptions.of(arguments)
    engine, tables, as_pandas = _start("cluster_stream", arguments)
    with engine.running():
        earlier = StoredRun.given(arguments.get("previous_summary"))
        run = run_cluster(engine, tables, options, earlier=earlier)
        labels, history = run.labels, run.history
        if as_pandas:
            labels = labels.to_pandas()
            if options.nightly.details:
                labels[RIVAL] = _as_pandas(run.labels.select([RIVAL]))[RIVAL]
            history = {name: _as_pandas(own) for name, own in history.items()}
        return StreamClustering(labels, run.summary(), history)


@with_keywords(EvaluateKeywords)
def evaluate_stream(
    edges: Any,
    clusters: Any,
    *,
    memory: int | str | None = None,
    checkpoint_dir: str | os.PathLike[str] | None = None,
    **keywords: Unpack[EvaluateKeywords],
) -> StreamEvaluation:
    """Judge clusterings as `evaluate()` does, with the same figures, but with no Spark and no Java.

    The tables are those that `cluster_stream()` takes, and each is read once. The other arguments
    are those of `evaluate()`.

    >>> import pyarrow as pa
    >>> pairs = pa.table({"src": [1, 2], "dst": [2, 3]})
    >>> welded = pa.table({"id": [1, 2, 3], "component": [0, 0, 0]})
    >>> evaluate_stream(pairs, welded, lower_bound=True).summary().certificate()
    'The cost is the optimum.'

    Args:
        memory: The budget that all pairs must fit, in bytes or as in "512m"; 2g by default.
        checkpoint_dir: Where keys past the budget wait; by default the temporary folder.

    Raises:
        InputError: The options or the data are at fault.
    """
    arguments = dict(locals(), **keywords)
    options = EvaluateOptions.of(arguments)
    engine, tables, as_pandas = _start("evaluate_stream", arguments)
    with engine.running():
        return StreamEvaluation(run_evaluate(engine, tables, options), as_pandas)


@with_keywords(TuneKeywords)
def tune_stream(
    edges: Any,
    truth: Any = None,
    *,
    memory: int | str | None = None,
    checkpoint_dir: str | os.PathLike[str] | None = None,
    **keywords: Unpack[TuneKeywords],
) -> Tuning:
    """Choose settings as `tune()` does, with the same result, but with no Spark and no Java.

    The tables are those that `cluster_stream()` takes, and each is read once. The other arguments
    are those of `tune()`.

    Args:
        memory: The budget that all pairs must fit, in bytes or as in "512m"; 2g by default.
        checkpoint_dir: Where keys past the budget wait; by default the temporary folder.

    Raises:
        InputError: The options or the data are at fault.
    """
    arguments = dict(locals(), **keywords)
    options, tuning = tune_options(arguments)
    engine, tables, _ = _start("tune_stream", arguments)
    require("tune_stream", "refine", *KERNEL_MODULES)
    from corrclust_spark.pipeline.tune import run_tune

    with engine.running():
        return run_tune(engine, tables, options, tuning)
