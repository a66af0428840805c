"""Takes a caller's table as an input: pandas, Polars, DuckDB or Arrow.

Only the columns in use are converted, so that the others may hold anything.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, time, timedelta
from functools import cache
from numbers import Integral, Number
from typing import Any
from uuid import UUID

import pyarrow as pa

from corrclust_spark.arrays.layouts import TEXT, plain, value_type
from corrclust_spark.core.errors import InputError
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.schema.header import Hints
from corrclust_spark.stream.read.plain import PLAIN_TYPES, of_plain
from corrclust_spark.stream.read.table import BATCH_ROWS, ArrowTable, Batch, of_batches

Keys = tuple[Any, ...]


def _library(data: Any) -> str:
    return str(type(data).__module__).partition(".")[0].lstrip("_")


def is_pandas(data: Any) -> bool:
    """Tell whether this is a pandas frame, series or index, or a frame that acts as one."""
    acts_so = hasattr(type(data), "iloc") and _library(data) != "pyspark"
    return acts_so or (_library(data) == "pandas" and hasattr(data, "to_frame"))


def _field(values: Any, keys: Keys) -> Any:
    """Take a field from a column whose cells are dicts; with no keys, the column itself."""
    for key in keys:
        cells = [cell.get(key) if isinstance(cell, dict) else None for cell in values]
        values = type(values)(cells, dtype=object)
    return values


def _fields_of(sample: Any, above: Keys = ()) -> Iterator[Keys]:
    """Yield the keys to each field of a column's first dict, or no keys if it has none."""
    values = _field(sample, above)
    first = next((cell for cell in values if isinstance(cell, dict)), None)
    if not first:
        yield above
        return
    for key in first:
        yield from _fields_of(sample, (*above, key))


def _times_in(value: Any) -> Iterator[date | time | timedelta]:
    """Yield the dates and times in a cell, or in its items. NaT is none."""
    if isinstance(value, date | time | timedelta):
        if value == value:
            yield value
    elif isinstance(value, Iterable) and not isinstance(value, str | bytes):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _times_in(item)


def _keeps_times(values: Any, array: pa.Array) -> bool:
    """Tell whether Arrow kept these whole. It fits objects to the first, and to microseconds."""
    if values.dtype != object or not re.search("date|time|duration", str(array.type)):
        return True
    given = list(_times_in(values))  # This leaves out NumPy's, which Arrow keeps whole.
    return not given or given == list(_times_in(array.to_pylist()))


def _is_list_with_no_float(cell: Any) -> bool:
    """Tell whether a cell is a list that Arrow would not cut to integers. NaN is no float."""
    return type(cell) is list and not any(
        isinstance(item, Number) and not isinstance(item, Integral) and item == item
        for item in cell
        if type(item) is not int  # Nearly all are, and the tests above are slow.
    )


def _to_arrow(values: Any, table: str, column: str) -> pa.ChunkedArray:
    try:
        array = pa.array(values, from_pandas=True)
    except UnicodeError as error:
        raise bad_rows.column_type_error(table, column, "broken text", "Unicode") from error
    except (pa.ArrowException, OverflowError) as error:
        if all(map(_is_list_with_no_float, values.dropna())):  # Perhaps of unsigned hashes.
            with suppress(pa.ArrowException, OverflowError):
                return pa.chunked_array([pa.array(values, pa.list_(pa.uint64()), from_pandas=True)])
        if not all(type(value) in (int, str, UUID) for value in values.dropna()):
            raise bad_rows.column_type_error(
                table, column, "mixed types", "integers or text"
            ) from error
        array = pa.array(values.map(str, na_action="ignore"), TEXT, from_pandas=True)
    if not _keeps_times(values, array):
        raise bad_rows.column_type_error(
            table, column, "times of mixed kinds, or objects with nanoseconds", "times of one dtype"
        )
    return array if hasattr(array, "chunks") else pa.chunked_array([array])


def _refuse_lookalikes(values: Any, table: str, column: str) -> None:
    """Refuse objects of different types that Arrow would make one, such as 1 and "1"."""
    values = values.cat.categories if hasattr(values, "cat") else values
    if values.dtype != object:
        return
    cells = (cell if isinstance(cell, list | tuple) else [cell] for cell in values)
    items = {item for cell in cells for item in cell if isinstance(item, str | bytes | int | UUID)}
    for item in (item for item in items if not isinstance(item, str)):
        text = item.decode(errors="surrogateescape") if isinstance(item, bytes) else str(item)
        if text in items:
            found = f"mixed types, such as {item!r:.80} and {text!r:.80}"
            raise bad_rows.column_type_error(table, column, found, "keys of one type")


def _of_pandas(frame: Any, name: str) -> ArrowTable:
    if not hasattr(frame, "columns"):
        frame = (
            frame.to_frame()
            if hasattr(frame, "iloc")
            else frame.to_frame(index=False, allow_duplicates=True)
        )
    index = frame.index
    # An index with no name only numbers the rows, unless it has the two levels of a pair.
    columns: list[tuple[str, Any, Keys]] = [
        (
            f"__index_level_{level}__" if label is None else str(label),
            index.get_level_values(level).to_series(),
            (),
        )
        for level, label in enumerate(index.names)
        if (index.nlevels == 2 if label is None else label not in frame)
    ]
    for i, label in enumerate(frame.columns):
        values = frame.iloc[:, i]
        for keys in _fields_of(values.iloc[:100]) if values.dtype.kind in "OV" else [()]:
            columns.append((".".join(map(str, (label, *keys))), values, keys))

    @cache
    def column(position: int) -> pa.ChunkedArray:
        label, values, keys = columns[position]
        return _to_arrow(_field(values, keys), name, label)

    def arrow_type(position: int) -> pa.DataType:
        return value_type(column(position).type)

    def read(positions: Sequence[int], *_: object) -> Iterator[Batch]:
        for batch in pa.table({str(i): column(i) for i in positions}).to_batches(BATCH_ROWS):
            yield dict(zip(positions, map(plain, batch.columns), strict=True))

    def check_key(position: int) -> None:
        label, values, keys = columns[position]
        _refuse_lookalikes(_field(values, keys), name, label)

    booleans = [label for label, values, _ in columns if values.dtype.kind == "b"]
    texts = [label for label, values, keys in columns if keys or values.dtype.kind in "OU"]
    names, hints = [label for label, *_ in columns], Hints.of_types(booleans, texts)
    return ArrowTable(
        name=name, names=names, arrow_type=arrow_type, read=read, hints=hints, check_key=check_key
    )


def _of_polars(frame: Any, name: str) -> ArrowTable:
    from polars import nth

    lazy = frame.lazy()
    schema, empty = lazy.collect_schema(), lazy.clear().collect()
    # Arrow has no such types.
    foreign = {
        label: kind for label, kind in schema.items() if re.search("Object|Int128", str(kind))
    }

    def field(label: str) -> pa.Field:
        kind = pa.null() if label in foreign else empty.get_column(label).to_arrow().type
        return pa.field(label, kind)

    def select(columns: list[int]) -> Iterable[pa.RecordBatch]:
        yield from lazy.select(nth(columns)).collect().to_arrow().to_batches()

    table = of_batches(name, [field(label) for label in schema], select)

    def arrow_type(position: int) -> pa.DataType:
        if (label := table.names[position]) in foreign:
            raise bad_rows.column_type_error(name, label, foreign[label], "text or smaller numbers")
        return table.arrow_type(position)

    return replace(table, arrow_type=arrow_type)


def _of_duckdb(relation: Any, name: str) -> ArrowTable:
    # A connection has one open result, so each is opened only when its turn comes.
    def select(columns: list[int]) -> Iterable[pa.RecordBatch]:
        yield from pa.RecordBatchReader.from_stream(
            relation.project(", ".join(f"#{i + 1}" for i in columns))
        )

    return of_batches(name, pa.table(relation.limit(0)).schema, select)


def as_table(data: Any, name: str) -> ArrowTable:
    """Take a frame, a relation, a list, an array, or anything with Arrow's stream interface."""
    if isinstance(data, ArrowTable):
        return data
    if isinstance(data, PLAIN_TYPES):
        return of_plain(data, name)
    if is_pandas(data):
        return _of_pandas(data, name)
    if _library(data) == "polars" and hasattr(data, "collect_schema") and hasattr(data, "lazy"):
        return _of_polars(data, name)
    if _library(data) == "duckdb" and hasattr(data, "project"):
        return _of_duckdb(data, name)
    try:
        reader = pa.RecordBatchReader.from_stream(None if _library(data) == "pyspark" else data)
    except (TypeError, pa.ArrowInvalid) as error:
        raise InputError(
            f"{name} must be an Arrow table, a pandas or Polars frame, a DuckDB relation, a list "
            f"or a NumPy array; not a {type(data).__name__}.\nThe pairs may also be a sparse "
            "matrix or a graph. A Spark DataFrame goes to cluster()."
        ) from error
    is_stored = isinstance(data, pa.Table | pa.RecordBatch)

    def select(columns: list[int]) -> Iterable[pa.RecordBatch]:
        batches = pa.RecordBatchReader.from_stream(data) if is_stored else reader
        return (batch.select(columns) for batch in batches)

    return replace(of_batches(name, reader.schema, select), is_one_pass=not is_stored)
