"""Tries, before the work, whether the executors reach a folder and can run the kernels.

Where the driver and the tasks do not see one and the same folder, Spark reports no error. Each task
commits its file to its own disk, and the driver marks a folder with no rows as a success.
"""

import re
import threading
from collections.abc import Callable, Mapping
from typing import Any

from pyspark.sql import Column, DataFrame, Observation, SparkSession
from pyspark.sql import functions as F

from corrclust_spark.core.errors import KERNEL_MODULES, InputError, require
from corrclust_spark.files.filesystem import LocalFiles
from corrclust_spark.files.publish import Publication
from corrclust_spark.spark.runtime.failures import root_cause, text_of
from corrclust_spark.spark.runtime.hadoop import ACCESS_DENIED, escape_glob
from corrclust_spark.spark.runtime.settings import cores_of, is_local

MAX_PROBE_TASKS = 64
# A classic session reports a count through a queue of events, which drops some when it is full.
COUNT_SECONDS = 120
_FORBIDDEN = f"Mkdirs failed|{ACCESS_DENIED}"


def probe_rows(spark: SparkSession) -> tuple[DataFrame, int]:
    """Make a table with one row for each of as many tasks as can run at once, and count them."""
    tasks = min(cores_of(spark), MAX_PROBE_TASKS)
    return spark.range(tasks, numPartitions=tasks), tasks


def not_shared_error(what: str, written: int, found: int) -> InputError:
    """Make the error for a probe that came back short."""
    return InputError(
        f"The driver and the executors do not share {what}: of {written} rows that tasks wrote "
        f"there as a test, {found} came back.\n"
        "Name a place that all of them reach, such as one on HDFS, S3 or a common mount."
    )


def prove_shared(spark: SparkSession, url: str, what: str) -> None:
    """Have tasks write to a new folder, which the caller deletes, and find their rows again."""
    rows, written = probe_rows(spark)
    try:
        rows.write.orc(url, compression="none")
        found = len(spark.read.schema(rows.schema).orc(escape_glob(url)).collect())
    except Exception as error:
        text = text_of(error)
        if re.search(_FORBIDDEN, text):
            raise InputError(
                f"Spark's tasks cannot write to {what}: {root_cause(text)}\n"
                "Name a place that the driver and all executors share, and may write to."
            ) from error
        if not re.search("FileNotFoundException|PATH_NOT_FOUND", text):
            raise
        found = 0
    if found != written:
        raise not_shared_error(what, written, found)


def prove_output_shared(spark: SparkSession, target: Publication) -> None:
    """Do as `prove_shared` beside an output that has been claimed."""
    if is_local(spark) and isinstance(target.files, LocalFiles):
        return  # The tasks run on the machine, and as the user, that has just written the claim.
    prove_shared(spark, target.files.url(target.probe), f"the output {target.name}")


def write_and_observe(
    table: DataFrame, write: Callable[[DataFrame], None], aggregates: Mapping[str, Column]
) -> dict[str, Any] | None:
    """Write a table, and aggregate the rows that the tasks passed on; None if Spark does not say.

    The tasks that write are a job's last, of which Spark counts each just once, even if retried.
    """
    observation, found = Observation(), []
    write(table.observe(observation, *(each.alias(name) for name, each in aggregates.items())))
    waiting = threading.Thread(target=lambda: found.append(observation.get), daemon=True)
    waiting.start()
    waiting.join(COUNT_SECONDS)
    return dict(found[0]) if found and found[0] else None


def check_executors(spark: SparkSession, purpose: str) -> None:
    """Refuse, before the work, if the driver or an executor lacks what the kernels import."""
    require(purpose, "refine", "pandas", "pyarrow")
    wanted = (*KERNEL_MODULES, "pandas", "corrclust_spark")

    # Nested, so that it travels by value and runs where this package is missing.
    def lacking(_: int) -> list[str]:
        from importlib import import_module

        missing = []
        for name in wanted:
            try:
                import_module(name)
            except ImportError:
                missing.append(name)
        return missing

    probe = F.udf(lacking, "array<string>", useArrow=False)
    found = spark.range(2, numPartitions=2).select(probe("id")).collect()
    missing = sorted({name for row in found for name in row[0]})
    if missing:
        raise InputError(
            f"{purpose} runs Python on the executors, which cannot import {', '.join(missing)}.\n"
            "Install corrclust-spark[refine] in the executors' Python (PYSPARK_PYTHON). "
            "The package itself can also be shipped with --py-files corrclust_spark.zip."
        )
