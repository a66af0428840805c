"""How a run joins and shuffles its tables, given their sizes."""

import math

from pyspark.sql import DataFrame, SparkSession

from corrclust_spark.spark.runtime.settings import broadcast_rows, setting

# How many rows of BIGINTs a row with text or structs counts as.
WIDE_ROW = 16
# A row of BIGINTs takes so many bytes or more in a hash table.
ROW_BYTES = 40
# A hash table of this many rows stays near the CPU's cache. Past so many pieces, Spark's shuffle
# sorts its rows (spark.shuffle.sort.bypassMergeThreshold), which costs more than it gains.
PIECE_ROWS = 100_000
MAX_PIECES = 200
# In a table of keys, several rows of a piece take one entry.
KEY_PIECE_ROWS = 250_000
# The most rows in a piece of a join.
MAX_HASHED_ROWS = 600_000


class Shuffles:
    """Chooses joins and partitions. `graph_rows` is the size of the graph, once that is known."""

    def __init__(self, spark: SparkSession) -> None:
        self._broadcast_rows = broadcast_rows(spark)
        tasks = setting(spark, "spark.sql.shuffle.partitions", "")
        self._tasks = int(tasks) if tasks.isdigit() else None
        self.graph_rows: float = math.inf

    def broadcasts(self, rows: int, wide: bool = False) -> bool:
        """Tell whether a table of so many rows fits a broadcast."""
        return rows * (WIDE_ROW if wide else 1) <= self._broadcast_rows

    def hint_join(self, table: DataFrame, rows: int, wide: bool = False) -> DataFrame:
        """Mark a table of at most `rows` rows for a join by its first column, which has no repeats.

        It is broadcast if it fits. Otherwise it is hashed in pieces, or sorted if it is `wide`.
        """
        if self.broadcasts(rows, wide):
            return table.hint("broadcast")
        if wide or self._tasks is None:
            return table.hint("merge")
        # A hash table cannot spill, and Spark does not coalesce partitions whose number is given.
        pieces = max(
            self._tasks, min(rows // (2 * PIECE_ROWS), MAX_PIECES), rows // MAX_HASHED_ROWS
        )
        return table.repartition(pieces, table.columns[0]).hint("shuffle_hash")

    def in_pieces(self, table: DataFrame, *keys: str, rows: int = PIECE_ROWS) -> DataFrame:
        """Shuffle a table that is about as large as the graph, for an aggregate by these keys.

        Aggregating before the shuffle, as Spark would, removes few rows and misses the cache.
        """
        pieces = self._pieces(rows) or self._pieces()
        return table.repartition(pieces, *keys) if pieces else table.repartition(*keys)

    def in_tasks(self, table: DataFrame) -> DataFrame:
        """Let each task take several pieces of an aggregate. A join would keep all its tables."""
        return table.coalesce(self._tasks) if self._tasks and self._pieces() else table

    def distinct(self, table: DataFrame, by: str | None = None) -> DataFrame:
        """Drop the repeats of such a table. Rows that agree in the column `by` share a task."""
        keys = table.columns if by is None else [by]
        return self.in_tasks(self.in_pieces(table, *keys).distinct())

    def _pieces(self, rows: int = PIECE_ROWS) -> int:
        """Count the pieces, or return 0 where Spark's own partitions are small enough."""
        pieces = int(min(self.graph_rows / rows, MAX_PIECES))
        return pieces - pieces % self._tasks if self._tasks and pieces >= 2 * self._tasks else 0
