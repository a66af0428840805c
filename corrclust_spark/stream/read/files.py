"""Opens the files of an input for the stream engine."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.arrays.layouts import TEXT, Leaf, leaves_of
from corrclust_spark.arrays.scratch import MemoryBudget
from corrclust_spark.core.errors import InputError
from corrclust_spark.core.progress import ReportProgress
from corrclust_spark.core.rows.bad_rows import DAMAGED_FILE, MISMATCHED_FILES
from corrclust_spark.core.schema.header import Header, normalise_name
from corrclust_spark.files.filesystem import LocalFiles
from corrclust_spark.files.iceberg import ICEBERG
from corrclust_spark.files.inputs import Input, pipe_at, spooled
from corrclust_spark.files.source import (
    COLUMNAR_FORMATS,
    TEXT_FORMATS,
    Source,
    find_source,
)
from corrclust_spark.files.table_logs import is_delta
from corrclust_spark.files.text.layout import Layout, detect_layout
from corrclust_spark.stream.lakes.delta import open_delta
from corrclust_spark.stream.lakes.iceberg import open_folder
from corrclust_spark.stream.read.table import BATCH_ROWS, ArrowTable, BadRows, Batch, hints_of
from corrclust_spark.stream.read.text import TEXTS, read_cells
from corrclust_spark.stream.stores import as_os_errors, files_for, open_file, read_ahead

_FORMATS = (*COLUMNAR_FORMATS, *TEXT_FORMATS, "delta", ICEBERG)


@contextmanager
def _as_input_errors(path: str) -> Iterator[None]:
    try:
        with as_os_errors(path):
            yield
    except (OSError, pa.ArrowException) as error:
        if getattr(error, "errno", None) or isinstance(error, MemoryError):
            raise  # The system failed, and not the file's content.
        cause = str(error).splitlines()[0][:300]
        raise InputError(f"Cannot read {path}: {cause}\n{DAMAGED_FILE}") from error


def _with_partition(
    source: Source, path: str, own: int, positions: Sequence[int], batch: Batch, rows: int
) -> Batch:
    """Add to a batch the wanted columns that its file's folders give, which follow its `own`."""
    values = list(source.partition(path).values())
    given = {i: pa.repeat(pa.scalar(values[i - own], TEXT), rows) for i in positions if i >= own}
    return {i: column for i, column in batch.items() if i in positions} | given


def _text_table(source: Source, layout: Layout) -> ArrowTable:
    own = len(layout.names)

    def read(positions: Sequence[int], bad: BadRows, advance: ReportProgress) -> Iterator[Batch]:
        inner = [i for i in positions if i < own] or [0]
        dialects = {path: dialect for dialect, paths in layout.groups.items() for path in paths}
        for path in filter(dialects.__contains__, source.paths):
            dialect = dialects[path]
            places = layout.positions(dialect) if dialect.splitter else range(own)
            wanted = [places[i] for i in inner]
            with _as_input_errors(path):
                for cells in read_cells(source.files, path, dialect, layout, wanted, bad, advance):
                    if layout.spreadsheet_safe:
                        cells = [
                            pc.replace_substring_regex(each, "^'", "", max_replacements=1)
                            for each in cells
                        ]
                    batch = dict(zip(inner, cells, strict=True))
                    yield _with_partition(source, path, own, positions, batch, len(cells[0]))

    details = layout.describe(source)
    types = [TEXTS if name in layout.hints.lists else TEXT for name in details["names"]]
    size = sum(open_file(source.files, path).size() for path in source.paths)
    return ArrowTable(arrow_type=types.__getitem__, read=read, size=size, **details)


class _Columnar:
    """One Parquet or ORC file."""

    def __init__(self, source: Source, path: str) -> None:
        self.path, self.is_orc = path, source.format == "orc"
        file = open_file(source.files, path)
        self.size = file.size()
        if self.is_orc:
            from pyarrow.orc import ORCFile

            self.file = ORCFile(file)
            self.schema, self.rows = self.file.schema, self.file.nrows
        else:
            from pyarrow.parquet import ParquetFile

            self.file = ParquetFile(file, pre_buffer=False, buffer_size=read_ahead(source.files))
            self.schema, self.rows = self.file.schema_arrow, self.file.metadata.num_rows
        self.leaves = leaves_of(self.schema)

    def read(self, leaves: Sequence[Leaf]) -> Iterator[list[pa.Array]]:
        """Yield the values of these columns or fields, in batches."""
        columns = [self.schema.names[leaf.column] for leaf in leaves]
        if self.is_orc:
            batches = (self.file.read_stripe(i, [*{*columns}]) for i in range(self.file.nstripes))
        else:
            batches = self.file.iter_batches(BATCH_ROWS, columns=[leaf.name for leaf in leaves])
        for rows in batches:
            yield [leaf.values(rows[name]) for leaf, name in zip(leaves, columns, strict=True)]

    def find(self, wanted: Leaf) -> Leaf:
        """Find a column of the table in this file, and refuse another type in it."""
        header = Header(self.path, [leaf.name for leaf in self.leaves])
        leaf = self.leaves[header.require(wanted.name, MISMATCHED_FILES)]
        if [*map(normalise_name, header.names)].count(normalise_name(wanted.name)) > 1:
            raise header.error("has two columns of one name", MISMATCHED_FILES)
        own, first = leaf.type, wanted.type
        narrower = (
            all(map(pa.types.is_signed_integer, (own, first))) and own.bit_width < first.bit_width
        )
        if own != first and not narrower and own != pa.null():
            raise InputError(
                f'Column "{wanted.name}" holds {own} in {self.path}, and {first} in another file.\n'
                f"{MISMATCHED_FILES}"
            )
        return leaf


def _columnar_table(source: Source) -> ArrowTable:
    keys = list(source.partition(source.paths[0]))
    widest: dict[str, Leaf] = {}
    files_with: Counter[tuple[str, pa.DataType]] = Counter()
    size = 0
    for path in source.paths:
        with _as_input_errors(path):
            file = _Columnar(source, path)
        leaves, size = file.leaves, size + file.size
        uses = Counter(normalise_name(leaf.name) for leaf in leaves)
        files_with.update(
            (own.name, own.type) for own in leaves if uses[normalise_name(own.name)] == 1
        )
        for leaf in leaves:
            known = widest.setdefault(normalise_name(leaf.name), leaf).type
            if known != leaf.type and all(map(pa.types.is_signed_integer, (known, leaf.type))):
                widest[normalise_name(leaf.name)] = leaf._replace(type=pa.int64())
    own = [leaf for leaf in widest.values() if leaf.name not in keys]
    types = [*(leaf.type for leaf in own), *(TEXT for _ in keys)]

    def read(positions: Sequence[int], _: BadRows, advance: ReportProgress) -> Iterator[Batch]:
        inner = [i for i in positions if i < len(own)] or [0]
        for path in source.paths:
            with _as_input_errors(path):
                file = _Columnar(source, path)
                for columns in file.read([file.find(own[i]) for i in inner]):
                    batch = {i: each.cast(types[i]) for i, each in zip(inner, columns, strict=True)}
                    rows = len(columns[0])
                    yield _with_partition(source, path, len(own), positions, batch, rows)
                    advance(file.size * rows / max(file.rows, 1))

    names = [*(leaf.name for leaf in own), *keys]
    return ArrowTable(
        name=source.name,
        names=names,
        arrow_type=types.__getitem__,
        read=read,
        size=size,
        untyped=frozenset(keys),
        hints=hints_of(own),
        fragile=frozenset(
            leaf.name for leaf in own if files_with[leaf.name, leaf.type] < len(source.paths)
        ),
        warnings=source.stream_warnings(),
    )


def open_input(given: Input, budget: MemoryBudget, copies: dict[str, str]) -> ArrowTable:
    """Open the files of an input, without reading their rows. `copies` keeps those of pipes."""
    if pipe := pipe_at(given.location):
        if pipe not in copies:
            copies[pipe] = budget.files.enter_context(spooled(pipe, budget.folder))
        source = find_source(pipe, LocalFiles(), copies[pipe], given.options)
    else:
        source = given.source(files_for)
    if is_delta(source.format) or source.format == ICEBERG:
        if len(source.roots) > 1 or (source.format != ICEBERG and source.roots != (source.base,)):
            raise InputError(f"{source.name} is not a table's root folder. Name that.")
        return open_folder(source) if source.format == ICEBERG else open_delta(source)
    if source.format in TEXT_FORMATS:
        return _text_table(source, detect_layout(source, given))
    if source.format in COLUMNAR_FORMATS:
        return _columnar_table(source)
    raise InputError(
        f"Only Spark reads the format {source.format} of {source.name}.\n"
        f"Use --engine spark, or one of: {', '.join(_FORMATS)}."
    )
