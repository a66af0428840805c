"""`evaluate_stream()` and its result. Importing it needs none of the engine's extras."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from corrclust_spark.core.errors import STREAM_MODULES, require
from corrclust_spark.core.options.judging import EvaluateOptions
from corrclust_spark.core.options.tables import tables_in
from corrclust_spark.core.results.scores import Scores
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.judge.result import JudgedResult, named_clusterings

if TYPE_CHECKING:
    from corrclust_spark.stream.evaluate.tables import JudgedTables


class StreamEvaluation(JudgedResult):
    """What `evaluate_stream()` returns. It holds only memory, so there is no release.

    Its methods take the name of a clustering, and by default mean the first.
    """

    def __init__(self, tables: JudgedTables, scores: Sequence[Scores], as_pandas: bool) -> None:
        self._tables, self._scores, self._as_pandas = tables, scores, as_pandas

    def clusters(self, name: str | None = None) -> Any:
        """Return a row for each cluster: a pandas frame if the pairs were, else an Arrow table."""
        import pyarrow as pa

        table = self._tables.clusters_for_users(self._position(name))
        if not self._as_pandas:
            return table
        import pandas as pd

        # An id with a null beside it would become a float, and lose digits.
        return table.to_pandas(
            types_mapper=lambda kind: pd.Int64Dtype() if pa.types.is_signed_integer(kind) else None
        )

    def _judged(self) -> JudgedTables:
        return self._tables


def evaluate_stream(
    edges: Any,
    clusters: Any,
    *,
    truth: Any = None,
    sampled_truth: bool = False,
    partial_truth: bool = False,
    lower_bound: bool = False,
    resolution: float | None = None,
    weighted: bool = False,
    weight_col: str | None = None,
    one_per: str | None = None,
    duplicate_free: str | Sequence[str | int] | None = None,
    vertices: Any = None,
    must_link: Any = None,
    cannot_link: Any = None,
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
    memory: int | str | None = None,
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

    Raises:
        InputError: The options or the data are at fault.
    """
    arguments = dict(locals())
    require("evaluate_stream", "stream", *STREAM_MODULES)
    from corrclust_spark.stream.evaluate import engine
    from corrclust_spark.stream.read.frames import as_table, is_pandas
    from corrclust_spark.stream.scratch import MemoryBudget

    options, clusterings = EvaluateOptions.of(arguments), named_clusterings(clusters, as_table)
    tables, budget = tables_in(arguments, as_table), MemoryBudget(options.scratch.memory)
    judged, scores = engine.run(tables, clusterings, options, budget, RunLog())
    return StreamEvaluation(judged, scores, is_pandas(edges))
