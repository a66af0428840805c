"""Opens the local files of an input for the stream engine."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.core.bad_rows import DAMAGED_FILE, MISMATCHED_FILES
from corrclust_spark.core.errors import InputError
from corrclust_spark.core.header import Header, normalise_name
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.files.layout import Layout, detect_layout
from corrclust_spark.files.options import FileOptions
from corrclust_spark.files.sniff import ExpectedTable
from corrclust_spark.files.source import COLUMNAR_FORMATS, TEXT_FORMATS, Source
from corrclust_spark.stream.progress import ReportProgress
from corrclust_spark.stream.read.table import BATCH_ROWS, TEXT, BadRows, Batch, Table, value_type
from corrclust_spark.stream.read.text import read_cells


@contextmanager
def _as_input_errors(path: str) -> Iterator[None]:
    try:
        yield
    except (PermissionError, MemoryError):
        raise
    except (OSError, pa.ArrowException) as error:
        cause = str(error).splitlines()[0][:300]
        raise InputError(f"Cannot read {path}: {cause}\n{DAMAGED_FILE}") from error


def _with_partition(
    source: Source, path: str, own: int, positions: Sequence[int], batch: Batch, rows: int
) -> Batch:
    """Add to a batch the wanted columns that its file's folders give, which follow its `own`."""
    values = list(source.partition(path).values())
    given = {i: pa.repeat(pa.scalar(values[i - own], TEXT), rows) for i in positions if i >= own}
    return {i: column for i, column in batch.items() if i in positions} | given


def _text_table(source: Source, layout: Layout, size: int) -> Table:
    own = len(layout.names)

    def read(positions: Sequence[int], bad: BadRows, advance: ReportProgress) -> Iterator[Batch]:
        inner = [i for i in positions if i < own] or [0]
        for dialect, paths in layout.groups.items():
            places = layout.positions(dialect) if dialect.splitter else range(own)
            wanted = [places[i] for i in inner]
            for path in paths:
                with _as_input_errors(path):
                    for cells in read_cells(path, dialect, layout.names, wanted, bad, advance):
                        if layout.spreadsheet_safe:
                            cells = [
                                pc.replace_substring_regex(each, "^'", "", max_replacements=1)
                                for each in cells
                            ]
                        batch = dict(zip(inner, cells, strict=True))
                        yield _with_partition(source, path, own, positions, batch, len(cells[0]))

    names = [*layout.names, *source.partition(source.paths[0])]
    untyped = frozenset(names)
    return Table(
        source.name, names, lambda _: TEXT, read, size, untyped, layout.floats, layout.declared
    )


class _Columnar:
    """One Parquet or ORC file."""

    def __init__(self, path: str, file_format: str) -> None:
        self.path, self.is_orc = path, file_format == "orc"
        if self.is_orc:
            from pyarrow.orc import ORCFile

            self.file = ORCFile(pa.OSFile(path))
            self.schema, self.rows = self.file.schema, self.file.nrows
        else:
            from pyarrow.parquet import ParquetFile

            self.file = ParquetFile(pa.OSFile(path), pre_buffer=False, buffer_size=1 << 20)
            self.schema, self.rows = self.file.schema_arrow, self.file.metadata.num_rows

    def batches(self, names: list[str]) -> Iterator[pa.RecordBatch]:
        if self.is_orc:
            yield from (self.file.read_stripe(i, names) for i in range(self.file.nstripes))
        else:
            yield from self.file.iter_batches(BATCH_ROWS, columns=names)

    def name_of(self, wanted: pa.Field) -> str:
        """Return this file's name for a column of the table, and refuse another type in it."""
        position = Header(self.path, self.schema.names).require(wanted.name, MISMATCHED_FILES)
        own, first = value_type(self.schema.types[position]), value_type(wanted.type)
        narrower = (
            all(map(pa.types.is_signed_integer, (own, first))) and own.bit_width < first.bit_width
        )
        if own != first and not narrower and own != pa.null():
            raise InputError(
                f'Column "{wanted.name}" holds {own} in {self.path}, and {first} in another file.\n'
                f"{MISMATCHED_FILES}"
            )
        return str(self.schema.names[position])


def _columnar_table(source: Source, size: int) -> Table:
    keys = list(source.partition(source.paths[0]))
    widest: dict[str, pa.Field] = {}
    for path in source.paths:
        with _as_input_errors(path):
            schema = _Columnar(path, source.format).schema
        if len(set(map(normalise_name, schema.names))) < len(schema):
            raise Header(path, schema.names).error("has two columns of one name", MISMATCHED_FILES)
        for field in schema:
            known = widest.setdefault(normalise_name(field.name), field).type
            if known != field.type and all(map(pa.types.is_signed_integer, (known, field.type))):
                widest[normalise_name(field.name)] = field.with_type(pa.int64())
    fields = [field for field in widest.values() if field.name not in keys]
    types = [*(value_type(field.type) for field in fields), *(TEXT for _ in keys)]

    def read(positions: Sequence[int], _: BadRows, advance: ReportProgress) -> Iterator[Batch]:
        inner = [i for i in positions if i < len(fields)] or [0]
        for path in source.paths:
            with _as_input_errors(path):
                file = _Columnar(path, source.format)
                names = {i: file.name_of(fields[i]) for i in inner}
                for rows in file.batches(list(names.values())):
                    batch = {i: rows[name].cast(types[i]) for i, name in names.items()}
                    yield _with_partition(source, path, len(fields), positions, batch, len(rows))
                    advance(os.path.getsize(path) * len(rows) / max(file.rows, 1))

    names = [*(field.name for field in fields), *keys]
    return Table(source.name, names, types.__getitem__, read, size, frozenset(keys))


def read_files(
    source: Source, options: FileOptions, expected: ExpectedTable, id_type: str, run_log: RunLog
) -> Table:
    """Open the files of an input, without reading their rows."""
    size = sum(map(os.path.getsize, source.paths))
    if source.format in TEXT_FORMATS:
        return _text_table(source, detect_layout(source, options, expected, id_type, run_log), size)
    if source.format in COLUMNAR_FORMATS:
        return _columnar_table(source, size)
    raise InputError(
        f"Only Spark reads the format {source.format} of {source.name}.\n"
        f"Use --engine spark, or one of: {', '.join((*COLUMNAR_FORMATS, *TEXT_FORMATS))}."
    )
