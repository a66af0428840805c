"""The `Engine` on NumPy and Arrow, for one machine."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pyarrow as pa

from corrclust_spark.arrays.scratch import MemoryBudget
from corrclust_spark.core.errors import KERNEL_MODULES, require
from corrclust_spark.core.machine import memory_cap
from corrclust_spark.core.options.clustering import ScratchOptions
from corrclust_spark.core.progress import log
from corrclust_spark.core.reporter import Reporter
from corrclust_spark.core.results.summary import TableRead
from corrclust_spark.core.rows.answers import AnswerRow, check_answer_count
from corrclust_spark.core.rows.inputs import Inputs
from corrclust_spark.core.rows.role import Role
from corrclust_spark.files.filesystem import LocalFiles
from corrclust_spark.files.inputs import Input
from corrclust_spark.files.publish import Publication
from corrclust_spark.kernels.threads import thread_count
from corrclust_spark.pipeline.update.tables import Bounds
from corrclust_spark.stream.around import StreamSurroundings
from corrclust_spark.stream.evaluate.counts import count, lower_bound
from corrclust_spark.stream.lakes.catalog import IcebergCatalog
from corrclust_spark.stream.load import Loaded, load
from corrclust_spark.stream.read.files import open_input
from corrclust_spark.stream.read.rows import RowReader
from corrclust_spark.stream.read.table import ArrowTable
from corrclust_spark.stream.solve import solve
from corrclust_spark.stream.stores import files_for
from corrclust_spark.stream.update import StreamTables
from corrclust_spark.stream.weigh import Weighed
from corrclust_spark.stream.write import check_output, write_folder


def _load_kernels() -> None:
    from corrclust_spark.arrays.refine import load_kernels  # It imports Numba.

    load_kernels()


class StreamEngine:
    """Pairs past the memory budget wait in the checkpoint folder, if that is on this machine."""

    name = "stream"
    weigh = staticmethod(Weighed)
    solve = staticmethod(solve)
    count = staticmethod(count)
    lower_bound = staticmethod(lower_bound)
    around = staticmethod(StreamSurroundings)
    files_for = staticmethod(files_for)

    def __init__(self, options: ScratchOptions) -> None:
        folder = options.checkpoint_dir and LocalFiles.path_of(options.checkpoint_dir)
        if options.checkpoint_dir and folder is None:
            log.warning(f"{options.checkpoint_dir} is not on this machine, so TMPDIR is used.")
        self.reporter, self._budget = Reporter(), MemoryBudget(options.memory, folder)
        self._copies: dict[str, str] = {}
        self.catalog = IcebergCatalog()

    @contextmanager
    def running(self) -> Iterator[StreamEngine]:
        """Run steps in the block, and then delete their files."""
        with self.reporter.listening(), self._budget.files:
            yield self

    def require_kernels(self, purpose: str) -> None:
        require(purpose, "refine", *KERNEL_MODULES)
        # They load, or compile, while the input is read. Any failure recurs when they are used,
        # but under a cap on memory a second try can hang.
        if thread_count() > 1 and not memory_cap():
            pa.array([])  # This imports pandas, which must not wait its turn with Numba.
            self._budget.files.enter_context(ThreadPoolExecutor(1)).submit(_load_kernels)

    def load(self, inputs: Inputs[ArrowTable], seed: int | None) -> Loaded:
        return load(inputs, seed, self._budget)

    def whole_tables(self, inputs: Inputs[ArrowTable], bounds: Bounds) -> StreamTables:
        return StreamTables(inputs, bounds)

    def fetch_answers(self, role: Role[ArrowTable]) -> tuple[list[AnswerRow], TableRead]:
        reader = RowReader(role)
        columns, read = reader.whole().values(), reader.report()
        check_answer_count(reader.name, read.used)
        return list(zip(*(own.to_pylist() for own in columns), strict=True)), read

    def open(self, given: Input) -> ArrowTable:
        if given.table is not None:
            return self.catalog.open(given.table)
        return open_input(given, self._budget, self._copies)

    def check_output(self, target: Publication, file_format: str) -> None:
        check_output(target.files, target.path, file_format)

    def write(self, table: pa.Table, folder: str, file_format: str, spreadsheet_safe: bool) -> int:
        return write_folder(table, *files_for(folder), file_format, spreadsheet_safe)
