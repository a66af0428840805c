"""Checks that the executors can run the Python of refinement and of the lower bound."""

from __future__ import annotations

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

from corrclust_spark.core.errors import KERNEL_MODULES, InputError, require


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
