"""Turns a failure of Spark into one message, for the commands that run on it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from corrclust_spark.cli.inputs import Input
from corrclust_spark.core.errors import InputError, RunError
from corrclust_spark.files.text.long_lines import refuse_long_lines
from corrclust_spark.spark.runtime.failures import memory_error, root_cause, text_of

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


@contextmanager
def explained(spark: SparkSession, inputs: Iterable[Input | None]) -> Iterator[None]:
    """Say why Spark failed. If it lacked memory, first see whether a line of text is to blame."""
    from corrclust_spark.spark.runtime.settings import is_local

    local = is_local(spark)
    try:
        yield
    except (InputError, RunError, MemoryError):
        raise
    except Exception as error:
        text = text_of(error)
        if (failure := memory_error(text, local)) is None:
            if type(error).__module__.startswith(("py4j", "pyspark")):
                raise RunError(
                    f"Spark failed: {root_cause(text)}\n--verbose shows the whole trace."
                ) from error
            raise
        for given in filter(None, inputs):
            try:
                source = given.source(spark)
            except Exception:  # A table of the catalog, or the JVM is gone.
                continue
            with suppress(OSError, EOFError):
                refuse_long_lines(source)
        raise failure from error
