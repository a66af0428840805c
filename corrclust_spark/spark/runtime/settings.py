"""Reads the session's settings that decide how tables are stored and joined."""

import re

from pyspark.sql import SparkSession

from corrclust_spark.spark.runtime.hadoop import is_classic

# A table is broadcast only up to one row for each KiB of the smallest heap, and never past this.
MAX_BROADCAST_ROWS = 8_000_000


def setting(spark: SparkSession, key: str, default: str) -> str:
    """Return a setting, or the default if it is unset or hidden."""
    try:
        return spark.conf.get(key, None) or default
    except Exception:  # Serverless runtimes refuse to show most settings.
        return default


def is_local(spark: SparkSession) -> bool:
    """Tell whether this process's machine runs the whole of Spark, in one JVM."""
    master = setting(spark, "spark.master", "")
    return is_classic(spark) and re.fullmatch(r"local(\[.*\])?", master) is not None


def heap_kib(spark: SparkSession, role: str) -> int:
    """Return the heap of the "driver" or an "executor"."""
    size = re.fullmatch(r"(\d+)([kmgt]?)b?", setting(spark, f"spark.{role}.memory", "1g").lower())
    return int(size[1]) << 10 * "kmgt".index(size[2] or "m") if size else 1 << 20


def smallest_heap_kib(spark: SparkSession) -> int:
    """Return the least of the heaps that hold a broadcast."""
    roles = ["driver"] if is_local(spark) else ["driver", "executor"]
    return min(heap_kib(spark, role) for role in roles)


def broadcast_rows(spark: SparkSession) -> int:
    """Return the most rows that a broadcast table may have; -1 if broadcasts are off."""
    if setting(spark, "spark.sql.autoBroadcastJoinThreshold", "").startswith("-"):
        return -1
    return min(MAX_BROADCAST_ROWS, smallest_heap_kib(spark))


def cores_of(spark: SparkSession) -> int:
    """Count the tasks that can run at once. Spark Connect does not say, so there it is a guess."""
    return spark.sparkContext.defaultParallelism if is_classic(spark) else 8
