"""Moves the tables of an update between Spark and the driver, within its bounds."""

from dataclasses import dataclass

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import SIZE
from corrclust_spark.core.results.update import check_bound
from corrclust_spark.pipeline.update.tables import Bounds
from corrclust_spark.spark.runtime.arrow import from_arrow, to_arrow
from corrclust_spark.spark.runtime.scratch import Scratch
from corrclust_spark.spark.runtime.settings import smallest_heap_kib
from corrclust_spark.spark.runtime.shuffles import ROW_BYTES

# A broadcast is held several times over while it is built.
_HEAP_PER_BROADCAST = 32


@dataclass(frozen=True)
class Transfers:
    """Each method raises `WholeRunNeeded` before it moves too much."""

    bounds: Bounds
    scratch: Scratch

    def bounded(self, rows: DataFrame) -> tuple[DataFrame, int]:
        """Store a table, unless it is too large for the driver. Also estimates its bytes."""
        texts = [
            F.coalesce(F.octet_length(name), F.lit(0))
            for name, kind in rows.dtypes
            if kind in ("string", "binary")
        ]
        figures = {"rows": F.count(F.lit(1)), SIZE: F.sum(sum(texts, F.lit(0)))}
        stored, found = self.scratch.store_and_aggregate(rows, figures)
        self.bounds.check_rows(found["rows"], found[SIZE] or 0)
        return stored, found["rows"] * ROW_BYTES + (found[SIZE] or 0)

    def fetched(self, rows: DataFrame) -> pa.Table:
        """Bring a table to the driver, within the bounds."""
        stored, _ = self.bounded(rows)
        found = to_arrow(stored)
        self.scratch.drop(stored)
        return found

    def check_broadcast(self, size: int) -> None:
        """Give way if so many bytes would crowd the smallest heap."""
        most = smallest_heap_kib(self.scratch.spark) * 1024 // _HEAP_PER_BROADCAST
        check_bound("bytes of ids or keys in this heap", size, most)

    def broadcast(self, rows: pa.Table) -> DataFrame:
        """Send a table of the driver to every task."""
        self.check_broadcast(len(rows) * ROW_BYTES + rows.nbytes)
        return from_arrow(self.scratch.spark, rows).hint("broadcast")
