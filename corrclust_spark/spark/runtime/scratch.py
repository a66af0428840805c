"""Where a run stores its tables, which cuts their lineage."""

import uuid
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from pyspark.sql import Column, DataFrame, Row, SparkSession
from pyspark.sql import functions as F

from corrclust_spark.core.errors import InputError, check_read_back
from corrclust_spark.core.progress import log
from corrclust_spark.core.reporter import warn
from corrclust_spark.files.filesystem import LocalFiles
from corrclust_spark.spark.runtime.hadoop import escape_glob, files_for, is_classic
from corrclust_spark.spark.runtime.probes import prove_shared, write_and_observe
from corrclust_spark.spark.runtime.settings import heap_kib, is_local
from corrclust_spark.spark.runtime.shuffles import Shuffles

# How many rows of BIGINTs a row of a large table counts as.
LARGE_ROW = 8
PREFIX = "corrclust-"
_ROWS = "stored_rows"

# ORC with these options is the quickest of Spark's own formats to write and read back.
_FILE_OPTIONS = {"compression": "none", "orc.dictionary.key.threshold": "0"}


def folders_of(spark: SparkSession, checkpoint_dir: str, owner: str) -> list[str]:
    """List the URLs of the scratch folders that runs of this owner have, or have left."""
    files, path = files_for(checkpoint_dir, spark)
    names = [name for name, _ in files.children(path)] if files.is_folder(path) else []
    return [files.url(f"{path}/{name}") for name in names if name.startswith(f"{PREFIX}{owner}-")]


def _url_of_folder(spark: SparkSession, checkpoint_dir: str) -> str:
    if not checkpoint_dir.strip():
        raise InputError("The checkpoint folder's name is empty. Name one, or leave it out.")
    if not is_classic(spark):
        return checkpoint_dir.rstrip("/")
    files, path = files_for(checkpoint_dir, spark)
    if files.exists(path) and not files.is_folder(path):
        raise InputError(f"The checkpoint folder {checkpoint_dir} is a file. Name a folder.")
    return files.url(path)


def aggregate(table: DataFrame, aggregates: Mapping[str, Column]) -> Row:
    """Compute named aggregates over all rows."""
    return table.agg(*(each.alias(name) for name, each in aggregates.items())).collect()[0]


class Scratch:
    """The stored tables of one run.

    With a `checkpoint_dir`, every table is a folder of files under it, which outlives any executor
    and needs neither `cache` nor `checkpoint`. Without one, local mode puts a large graph's in
    Spark's own temporary folder, and all else is a `localCheckpoint`. No table stays in a `cache`:
    a lost cache is silently recomputed, and the caller's DataFrame may then give other rows.

    A `checkpoint_dir` is first proved to be shared, and each table in it is counted twice: as it is
    written, and as it is read back.
    """

    def __init__(self, spark: SparkSession, checkpoint_dir: str | None, owner: str = "") -> None:
        self.spark = spark
        self.shuffles = Shuffles(spark)
        self._stored: dict[int, tuple[DataFrame, str | None]] = {}
        self._written = 0
        self._folder = None
        self._is_shared = checkpoint_dir is not None
        self._memory_rows = -1
        name = f"{PREFIX}{owner}-{uuid.uuid4().hex}"
        if checkpoint_dir is not None:
            self._folder = f"{_url_of_folder(spark, checkpoint_dir).rstrip('/')}/{name}"
            self._written = 1
            try:
                prove_shared(spark, f"{self._folder}/1", f"the checkpoint folder {checkpoint_dir}")
            except BaseException:
                self.release()
                raise
        elif is_local(spark):
            from pyspark import SparkFiles

            self._folder = f"file:{Path(SparkFiles.getRootDirectory(), name).as_posix()}"
            self._memory_rows = 2 * heap_kib(spark, "driver")
        elif not is_classic(spark) and spark.version.startswith("3."):
            raise InputError("Spark Connect 3.5 has no checkpoints. Give checkpoint_dir=.")
        else:
            warn(
                "With no --checkpoint-dir (checkpoint_dir=), the run keeps its tables on the "
                "executors and fails if one is lost or removed. Name a folder that all can reach."
            )

    def set_graph_size(self, rows: int) -> None:
        """Say how large the graph is. Local mode then keeps in memory the tables that fit."""
        self.shuffles.graph_rows = rows

    def store(self, table: DataFrame, large: bool = False) -> DataFrame:
        """Evaluate a table once and return the stored copy. `large`: it has text, or all edges."""
        if self._is_shared or self._in_memory(large):
            return self.store_and_count(table, large)[0]
        return self._write(table, {})[0]

    def store_and_count(self, table: DataFrame, large: bool = False) -> tuple[DataFrame, int]:
        """Store a table, and return the copy with its number of rows."""
        stored, found = self.store_and_aggregate(table, {}, large)
        return stored, found[_ROWS]

    def store_with_stats(self, table: DataFrame) -> tuple[DataFrame, int]:
        """Do as `store_and_count`, and let Spark learn the true size: for a loop of joins.

        Joins multiply size estimates and a checkpoint keeps them (SPARK-39834), until planning is
        all arithmetic on huge numbers. Files reset the estimate, and so does a filled cache.
        """
        if not self._in_memory(large=False):
            return self.store_and_count(table)
        table.persist()
        try:
            rows = table.count()
            return self.store(table), rows
        finally:
            table.unpersist()

    def store_and_count_if(
        self, table: DataFrame, conditions: Sequence[Column]
    ) -> tuple[DataFrame, list[int]]:
        """Store a table, and count all its rows, then those that meet each condition."""
        counts = {f"met_{i}": F.count(F.when(test, 1)) for i, test in enumerate(conditions)}
        stored, found = self.store_and_aggregate(table, counts)
        return stored, [found[name] for name in (_ROWS, *counts)]

    def store_and_aggregate(
        self, table: DataFrame, aggregates: Mapping[str, Column], large: bool = False
    ) -> tuple[DataFrame, Row]:
        """Store a table, and compute these numbers from all its rows, in the same job."""
        aggregates, found = {_ROWS: F.count(F.lit(1)), **aggregates}, None
        if self._in_memory(large):
            # Fresh aliases: a checkpoint that shares its source's attributes upsets joins with it.
            stored = table.toDF(*table.columns).localCheckpoint(eager=False)
            self._stored[id(stored)] = (stored, None)  # Before the job, which may fail half done.
        elif large and not self._is_shared:  # A scan is quicker than to observe so many rows.
            stored = self._write(table, {})[0]
        else:
            stored, found = self._write(table, aggregates)
        return stored, Row(**found) if found else aggregate(stored, aggregates)

    def drop(self, *tables: DataFrame | None) -> None:
        """Free those of these tables that are stored copies."""
        for table in tables:
            stored, path = self._stored.pop(id(table), (None, None))
            if path is not None:
                self._delete(path)
            elif stored is not None and is_classic(self.spark):
                # `unpersist` does not reach a checkpoint. Spark Connect frees it with its last use.
                plan: Any = stored._jdf.queryExecution().logical()
                plan.rdd().unpersist(False)

    def release(self) -> None:
        """Free everything. Never raises, as it also runs while another error is on its way up."""
        for table in [table for table, path in self._stored.values() if path is None]:
            with suppress(Exception):  # The session may be gone, and its checkpoints with it.
                self.drop(table)
        self._stored.clear()
        if self._folder is not None and self._written:
            self._written = 0
            try:
                self._delete(self._folder)
            except Exception as error:
                log.warning(f"Could not delete {self._folder}: {error}")

    def _in_memory(self, large: bool) -> bool:
        rows = self.shuffles.graph_rows * (LARGE_ROW if large else 1)
        return self._folder is None or rows <= self._memory_rows

    def _write(
        self, table: DataFrame, aggregates: Mapping[str, Column]
    ) -> tuple[DataFrame, dict[str, Any] | None]:
        """Return the copy in files, and the aggregates if there are any and Spark reports them."""
        self._written += 1
        path, found = f"{self._folder}/{self._written}", None

        def write(rows: DataFrame) -> None:
            # Rows with packed data are large, so an index that skips them pays for itself.
            is_packed = any(data_type == "binary" for _, data_type in table.dtypes)
            stride = {"orc.row.index.stride": "1000" if is_packed else "0"}
            rows.write.options(**_FILE_OPTIONS, **stride).orc(path)

        if aggregates:
            found = write_and_observe(table, write, aggregates)
        else:
            write(table)
        reader = self.spark.read.schema(table.schema)
        stored = reader.options(ignoreMissingFiles=False, ignoreCorruptFiles=False).orc(
            escape_glob(path)
        )
        self._stored[id(stored)] = (stored, path)
        if self._is_shared:  # No other machine writes to the temporary folder of local mode.
            self._check_read_back(stored, path, found)
        return stored, found

    def _check_read_back(self, stored: DataFrame, path: str, found: dict[str, Any] | None) -> None:
        if found:
            check_read_back(f"The stored table {path}", found[_ROWS], stored.count())
        else:
            warn("Spark did not report the size of a stored table, so it went unchecked.")

    def _delete(self, path: str) -> None:
        if is_classic(self.spark):
            files, path = files_for(path, self.spark)
            files.delete(path)
            return
        # Spark Connect has no call that deletes; overwriting with no rows leaves an empty folder.
        nothing = self.spark.range(0).withColumn("part", F.lit(0))
        nothing.write.option("partitionOverwriteMode", "static").orc(path, "overwrite", "part")
        local = LocalFiles.path_of(path)
        if local is not None:
            LocalFiles().delete(local)
