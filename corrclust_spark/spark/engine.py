"""The `Engine` on Spark."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING

from pyspark.sql import DataFrame, SparkSession

from corrclust_spark.core.names import PLACE
from corrclust_spark.core.options.clustering import ScratchOptions
from corrclust_spark.core.results.summary import TableRead
from corrclust_spark.core.rows.answers import AnswerRow, check_answer_count
from corrclust_spark.core.rows.inputs import Inputs
from corrclust_spark.core.rows.role import Role
from corrclust_spark.files.filesystem import Files
from corrclust_spark.files.inputs import Input, table_name
from corrclust_spark.files.publish import Publication
from corrclust_spark.spark.catalog import SparkCatalog
from corrclust_spark.spark.evaluate.counts import count
from corrclust_spark.spark.load import Loaded, load
from corrclust_spark.spark.read.checks import store_in_order
from corrclust_spark.spark.read.files import open_input
from corrclust_spark.spark.read.table import SparkTable
from corrclust_spark.spark.runtime.hadoop import files_for
from corrclust_spark.spark.runtime.probes import check_executors, prove_output_shared
from corrclust_spark.spark.runtime.progress import reporter_for
from corrclust_spark.spark.runtime.scratch import Scratch, folders_of
from corrclust_spark.spark.solve import solve
from corrclust_spark.spark.weigh import Weighed, weigh
from corrclust_spark.spark.write import check_format, write_folder

if TYPE_CHECKING:
    from corrclust_spark.pipeline.update.tables import Bounds
    from corrclust_spark.spark.around import SparkSurroundings
    from corrclust_spark.spark.update import SparkTables


class SparkEngine:
    """Scratch folders are named for any `output`, so that a run can clear those of a killed one."""

    name = "spark"
    weigh = staticmethod(weigh)
    solve = staticmethod(solve)
    count = staticmethod(count)

    def __init__(self, spark: SparkSession, options: ScratchOptions, output: str = "") -> None:
        self.spark, self.reporter = spark, reporter_for(spark)
        self.catalog = SparkCatalog(spark)
        owner = output and (table_name(output) or self.files_for(output)[1])
        self._owner = owner and hashlib.sha256(owner.encode(errors="replace")).hexdigest()[:16]
        self._folder = options.checkpoint_dir
        self._scratch: Scratch | None = None
        # Listed before the output is claimed, so that none of them is a later run's.
        self._earlier = (
            folders_of(spark, self._folder, self._owner) if owner and self._folder else []
        )

    @contextmanager
    def running(self, keeps_tables: bool = False) -> Iterator[SparkEngine]:
        """Run steps in the block, and then free their tables, unless it succeeds and keeps them."""
        with self.reporter.listening(), ExitStack() as stack:
            stack.callback(self.release)
            yield self
            if keeps_tables:
                stack.pop_all()

    def release(self) -> None:
        """Free the stored tables and the scratch files."""
        if self._scratch is not None:
            self._scratch.release()

    def require_kernels(self, purpose: str) -> None:
        check_executors(self.spark, purpose)

    def _started_scratch(self) -> Scratch:
        if self._scratch is None:
            for url in self._earlier:
                files, path = self.files_for(url)
                with suppress(OSError):  # Its run is still writing, and will delete it itself.
                    files.delete(path)
            self._scratch = Scratch(self.spark, self._folder, self._owner)
        return self._scratch

    def load(self, inputs: Inputs[SparkTable], seed: int | None) -> Loaded:
        return load(inputs, seed, self._started_scratch())

    def fetch_answers(self, role: Role[SparkTable]) -> tuple[list[AnswerRow], TableRead]:
        rows, read = store_in_order(role, self._started_scratch())
        check_answer_count(role.table.name, read.used)
        found = sorted(rows.collect(), key=lambda row: row[PLACE])
        return [(src, dst, word) for src, dst, word, _ in found], read

    def lower_bound(self, weighed: Weighed, is_plain: bool, edges: int, block_edges: int) -> int:
        from corrclust_spark.spark.evaluate.bound import lower_bound  # It imports NumPy.

        return lower_bound(weighed, is_plain, edges, block_edges)

    def around(self, loaded: Loaded) -> SparkSurroundings:
        from corrclust_spark.spark.around import SparkSurroundings  # It imports Arrow.

        return SparkSurroundings(loaded)

    def whole_tables(self, inputs: Inputs[SparkTable], bounds: Bounds) -> SparkTables:
        from corrclust_spark.spark.update import SparkTables  # It imports Arrow.

        return SparkTables(inputs, bounds, self._started_scratch())

    def files_for(self, location: str) -> tuple[Files, str]:
        return files_for(location, self.spark)

    def open(self, given: Input) -> SparkTable:
        return open_input(self.spark, given)

    def check_output(self, target: Publication, file_format: str) -> None:
        check_format(self.spark, file_format)
        prove_output_shared(self.spark, target)

    def write(self, table: DataFrame, folder: str, file_format: str, spreadsheet_safe: bool) -> int:
        return write_folder(table, folder, file_format, spreadsheet_safe)
