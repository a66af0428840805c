"""The life of a result whose tables are stored on Spark."""

from __future__ import annotations

from typing import Any, Generic, TypeVar

from corrclust_spark.core.errors import InputError
from corrclust_spark.spark.runtime.scratch import Scratch

Tables = TypeVar("Tables")
Result = TypeVar("Result", bound="StoredResult[Any]")


class StoredResult(Generic[Tables]):
    """Holds the stored tables of a run until `release()` or the end of a `with`."""

    def __init__(self, tables: Tables, scratch: Scratch) -> None:
        self._stored: Tables | None = tables
        self._scratch = scratch

    def release(self) -> None:
        """Free the stored tables and scratch files. Calling it again does nothing."""
        if self._stored is not None:
            self._scratch.release()
            # Spark Connect frees a checkpoint only once nothing refers to it.
            self._stored = None

    def __enter__(self: Result) -> Result:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()

    def _tables(self) -> Tables:
        if self._stored is None:
            raise InputError("This result was released. Use it before release(), or inside `with`.")
        return self._stored
