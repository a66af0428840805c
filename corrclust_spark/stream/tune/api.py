"""`tune_stream()`. Importing it needs none of the engine's extras."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from corrclust_spark.core.errors import KERNEL_MODULES, STREAM_MODULES, require
from corrclust_spark.core.options.judging import tune_options
from corrclust_spark.core.options.tables import tables_in
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.judge.tuning.result import Tuning


def tune_stream(
    edges: Any,
    truth: Any,
    *,
    distances: bool | None = None,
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
    dataset_col: str | None = None,
    src_dataset: str | None = None,
    dst_dataset: str | None = None,
    id_col: str | None = None,
    truth_col: str | None = None,
    id_type: str = "auto",
    skip_bad_rows: bool = False,
    memory: int | str | None = None,
) -> Tuning:
    """Choose settings as `tune()` does, with the same result, but with no Spark and no Java.

    The tables are those that `cluster_stream()` takes, and each is read once. The other arguments
    are those of `tune()`.

    Args:
        memory: The budget that all pairs must fit, in bytes or as in "512m"; 2g by default.

    Raises:
        InputError: The options or the data are at fault.
    """
    arguments = dict(locals())
    require("tune_stream", "stream", *STREAM_MODULES)
    require("tune_stream", "refine", *KERNEL_MODULES)
    from corrclust_spark.stream.read.frames import as_table
    from corrclust_spark.stream.scratch import MemoryBudget
    from corrclust_spark.stream.tune import engine

    options, tuning = tune_options(arguments)
    tables, budget = tables_in(arguments, as_table), MemoryBudget(options.scratch.memory)
    return engine.run(tables, options, tuning, budget, RunLog())
