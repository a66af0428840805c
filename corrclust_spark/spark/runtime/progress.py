"""Names a run's jobs in Spark's UI, and measures progress by their tasks."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from pyspark.sql import SparkSession

from corrclust_spark.core.progress import Share, activity
from corrclust_spark.core.reporter import Reporter
from corrclust_spark.spark.runtime.hadoop import is_classic

DESCRIPTION = "spark.job.description"


def _tasks_done(context: Any) -> Share | None:
    """Count the tasks of the stages that are running."""
    tracker = context.statusTracker()
    stages = list(filter(None, map(tracker.getStageInfo, tracker.getActiveStageIds())))
    done, tasks = sum(s.numCompletedTasks for s in stages), sum(s.numTasks for s in stages)
    return Share(done / tasks, f"{done:,} of {tasks:,} tasks") if tasks else None


@contextmanager
def _described(context: Any, title: str) -> Iterator[None]:
    before = context.getLocalProperty(DESCRIPTION)
    context.setLocalProperty(DESCRIPTION, f"corrclust: {title}")
    try:
        with activity(title, partial(_tasks_done, context)):
            yield
    finally:
        with suppress(Exception):  # A JVM that has died has no description to put back.
            context.setLocalProperty(DESCRIPTION, before)


def reporter_for(spark: SparkSession) -> Reporter:
    """Make the reporter of a run. Spark Connect has neither descriptions nor task counts."""
    return Reporter(partial(_described, spark.sparkContext) if is_classic(spark) else activity)
