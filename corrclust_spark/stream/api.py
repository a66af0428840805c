"""`cluster_stream()` and its result. Importing it needs none of the engine's extras."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from corrclust_spark.core.errors import STREAM_MODULES, require
from corrclust_spark.core.options.clustering import ClusterOptions
from corrclust_spark.core.options.tables import tables_in
from corrclust_spark.core.results.summary import Summary
from corrclust_spark.core.run_log import RunLog


@dataclass(frozen=True)
class StreamClustering:
    """What `cluster_stream()` returns. It holds nothing but the labels, so there is no release."""

    labels: Any
    """[id, cluster_id], a row for each vertex: a pandas frame if the pairs were, else Arrow."""

    _summary: Summary = field(repr=False)

    def summary(self) -> Summary:
        """Return the run's figures."""
        return self._summary


def cluster_stream(
    edges: Any,
    epsilon: float | None = None,
    *,
    rounds: int | None = None,
    seed: int = 0,
    refine: bool | None = None,
    effort: str | None = None,
    resolution: float | None = None,
    weighted: bool = False,
    weight_col: str | None = None,
    one_per: str | None = None,
    duplicate_free: str | Sequence[str | int] | None = None,
    warm_start: bool = False,
    vertices: Any = None,
    previous: Any = None,
    lp_solution: Any = None,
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
    rank: str | None = None,
    id_type: str = "auto",
    skip_bad_rows: bool = False,
    memory: int | str | None = None,
    checkpoint_dir: str | os.PathLike[str] | None = None,
) -> StreamClustering:
    """Group records as `cluster()` does, with the same labels, but with no Spark and no Java.

    The tables are pandas or Polars frames, DuckDB relations, or anything with Arrow's stream
    interface, such as a table or a `RecordBatchReader`. Each is read once. The other arguments are
    those of `cluster()`.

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
    arguments = dict(locals())
    require("cluster_stream", "stream", *STREAM_MODULES)
    from corrclust_spark.stream import engine
    from corrclust_spark.stream.read.frames import as_table, is_pandas
    from corrclust_spark.stream.scratch import MemoryBudget

    options, tables = ClusterOptions.of(arguments), tables_in(arguments, as_table)
    budget = MemoryBudget(options.scratch.memory, options.scratch.checkpoint_dir)
    labels, summary = engine.run(tables, options, budget, RunLog(), with_cost=True)
    return StreamClustering(labels.to_pandas() if is_pandas(edges) else labels, summary)
