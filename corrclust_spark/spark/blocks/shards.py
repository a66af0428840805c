"""Tables of packed rows on Spark, and the steps of Python that pass them from shard to shard."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from tempfile import TemporaryFile
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from corrclust_spark.core.names import SCORE
from corrclust_spark.kernels.types import Longs
from corrclust_spark.spark.blocks.packing import (
    ADDRESS,
    BYTES,
    DATA,
    KIND,
    SCHEMA,
    Inbox,
    Kind,
    Parcel,
    columns,
    inboxes,
    pack,
    unpack,
)
from corrclust_spark.spark.graph import union_of
from corrclust_spark.spark.runtime.settings import cores_of

Step = Callable[[Inbox], Iterator[Parcel]]

# A shard's tables stay near the CPU's cache. A task takes several, as it costs more to start.
SHARD_ROWS = 1_000_000
SHARDS_PER_TASK = 8


def first_column(values: Longs) -> Longs:
    """Pick the key that most rows travel by."""
    return values[:, 0]


@dataclass(frozen=True)
class Shards:
    """Spreads rows over `count` shards by a hash of their keys. No result depends on the count."""

    count: int
    tasks: int

    @classmethod
    def for_rows(cls, rows: int, spark: SparkSession) -> Shards:
        """Choose enough shards for tables of this many rows, and tasks that keep all cores busy."""
        count, cores = rows // SHARD_ROWS + 1, cores_of(spark)
        return cls(count, min(count, cores * math.ceil(count / SHARDS_PER_TASK / cores)))

    def pack(
        self, table: DataFrame, kind: Kind, by: Callable[[Longs], Longs] = first_column
    ) -> DataFrame:
        """Pack a table that has no null, as rows of one kind."""
        return self.send(table, lambda rows: [Parcel(kind, rows, by(rows))])

    def send(self, table: DataFrame, deal: Callable[[Longs], Iterable[Parcel]]) -> DataFrame:
        """Pack the parcels that a function makes of a table of BIGINTs, or the bits of doubles."""

        def task(batches: Any) -> Any:
            waiting: list[Longs] = []
            for batch in batches:
                own = (column.to_numpy() for column in batch.columns)
                waiting.append(columns(*(v.view("i8") if v.dtype == "f8" else v for v in own)))
                if len(waiting) * len(waiting[0]) >= SHARD_ROWS // 4:
                    yield from send(waiting)
            yield from send(waiting)

        def send(waiting: list[Longs]) -> Iterator[pa.RecordBatch]:
            if waiting:
                values = np.concatenate(waiting)
                waiting.clear()
                for rows in deal(values):
                    yield from pack(rows if self.count > 1 else rows._replace(by=None), self.count)

        return _in_python(table, task, SCHEMA)

    def run(self, step: Step, *tables: DataFrame | None, tasks: int | None = None) -> DataFrame:
        """Bring the rows of packed tables to their addresses, and run the step on each."""

        def task(batches: Any) -> Any:
            for inbox in inboxes(batches):
                for rows in step(inbox):
                    yield from pack(rows, self.count)

        rows = union_of(table for table in tables if table is not None)
        placed = _spread(rows, tasks or self.tasks)
        return _in_python(placed.sortWithinPartitions(ADDRESS, KIND, BYTES), task, SCHEMA)


def _in_python(
    table: DataFrame, task: Callable[[Any], Iterator[pa.RecordBatch]], schema: str
) -> DataFrame:
    """Do as `mapInArrow`, but keep a task's output in a file until it has read all its input.

    If both directions of a worker's socket fill up, Linux 6.18 can drop the acknowledgements that
    would free them, and the task then hangs for good.
    """

    def reading_first(batches: Any) -> Any:
        results = task(batches)
        first = next(results, None)
        if first is None:
            return
        folders = os.environ.get("SPARK_LOCAL_DIRS", "").split(",")
        with TemporaryFile(dir=folders[os.getpid() % len(folders)] or None) as file:
            with pa.ipc.new_stream(file, first.schema) as writer:
                for batch in chain([first], results):
                    writer.write_batch(batch)
            file.seek(0)
            yield from pa.ipc.open_stream(file)

    return table.mapInArrow(reading_first, schema)


def _spread(rows: DataFrame, tasks: int) -> DataFrame:
    """Deal the addresses out in turn, or by a hash where Spark is older than 4.1."""
    if hasattr(type(rows), "repartitionById") and not rows.sparkSession.version.startswith(
        ("3.", "4.0")
    ):
        return rows.repartitionById(tasks, F.pmod(ADDRESS, F.lit(tasks)).cast("int"))
    return rows.repartition(tasks, ADDRESS)


def only(packed: DataFrame, *kinds: Kind) -> DataFrame:
    """Keep the rows of some kinds."""
    return packed.where(F.col(KIND).isin(*map(int, kinds)))


def unpacked(packed: DataFrame, kind: Kind, **places: int) -> DataFrame:
    """Unpack the rows of one kind. A keyword names the column at a place; [score] is a double."""

    def task(batches: Any) -> Any:
        for chunk in unpack(batches):
            own = {name: chunk.values[:, at] for name, at in places.items()}
            yield pa.record_batch(own | ({SCORE: own[SCORE].view("f8")} if SCORE in own else {}))

    schema = ", ".join(f"`{name}` {'double' if name == SCORE else 'long'}" for name in places)
    return _in_python(only(packed, kind), task, schema)


def totals(packed: DataFrame, width: int) -> Longs:
    """Bring the rows of counts to the driver: one from each shard or block."""
    found = only(packed, Kind.TOTAL).select(DATA).collect()
    return np.frombuffer(b"".join(row[0] for row in found), np.int64).reshape(-1, width)
