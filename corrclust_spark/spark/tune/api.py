"""`tune()`."""

from __future__ import annotations

import os
from collections.abc import Sequence

from pyspark.sql import DataFrame

from corrclust_spark.core.errors import KERNEL_MODULES, require
from corrclust_spark.core.options.judging import tune_options
from corrclust_spark.core.options.tables import tables_in
from corrclust_spark.judge.tuning.result import Tuning
from corrclust_spark.spark.read.table import as_table
from corrclust_spark.spark.runtime.progress import run_log_for
from corrclust_spark.spark.runtime.scratch import Scratch


def tune(
    edges: DataFrame,
    truth: DataFrame,
    *,
    distances: bool | None = None,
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
    dataset_col: str | None = None,
    src_dataset: str | None = None,
    dst_dataset: str | None = None,
    id_col: str | None = None,
    truth_col: str | None = None,
    id_type: str = "auto",
    skip_bad_rows: bool = False,
    checkpoint_dir: str | os.PathLike[str] | None = None,
) -> Tuning:
    """Choose the threshold, the resolution and whether to weigh, from labelled entities.

    Pass the result on as `cluster(edges, **tuning.settings)`, with the same rules. Each DataFrame
    is evaluated once. The driver searches a bounded neighbourhood of the labelled records, and
    needs `corrclust-spark[refine]`.

    Args:
        edges: The scored pairs, low scores too. With no scores, only the resolution is chosen.
        truth: The entity of each record: of all, or of a random sample of whole entities.
        distances: Whether the scores are distances; by default, if their column's name says so.
        truth_col: The column of entities, unless it has a usual name.

    The other arguments are those of `cluster()`.

    Raises:
        InputError: The options or the data are at fault.
    """
    arguments = dict(locals())
    require("tune", "refine", *KERNEL_MODULES)
    from corrclust_spark.spark.tune import engine

    options, tuning = tune_options(arguments)
    tables, run_log = tables_in(arguments, as_table), run_log_for(edges.sparkSession)
    scratch = Scratch(edges.sparkSession, options.scratch.checkpoint_dir, run_log)
    return engine.run(tables, options, tuning, scratch, run_log)
