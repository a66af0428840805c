"""The operations that `core/rows/` reads with, on Arrow arrays."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.arrays.layouts import TEXT, is_list, items_of, lists_of, value_type
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.rows.table import VECTOR_FIELDS, ColumnType, Operations


def column_type(native: pa.DataType) -> ColumnType:
    """Describe one of Arrow's types, given as its `value_type`."""
    name = str(native)
    if pa.types.is_integer(native):
        return ColumnType("integer", name, native, np.iinfo(name).min, np.iinfo(name).max)
    if pa.types.is_decimal(native):
        return ColumnType.of_decimal(name, native)
    if pa.types.is_floating(native):
        return ColumnType.of_float(name, native, native.bit_width)
    if native == TEXT:
        return ColumnType("text", name, native)
    if native in (pa.bool_(), pa.null()):
        return ColumnType("null" if native == pa.null() else "boolean", name, native)
    if pa.types.is_date(native) or pa.types.is_timestamp(native):
        return ColumnType("date", name, native)
    if is_list(native):
        return ColumnType("list", name, native, item=column_type(value_type(native.value_type)))
    if pa.types.is_struct(native):
        is_vector = [field.name for field in native] == VECTOR_FIELDS
        item = column_type(pa.float64()) if is_vector else None
        return ColumnType("vector" if is_vector else "struct", name, native, item=item)
    is_plain = pa.types.is_primitive(native) and not pa.types.is_interval(native)
    return ColumnType("time" if is_plain else "other", name, native)


def _only(condition: pa.Array, values: pa.Array) -> pa.Array:
    if not condition.true_count:  # As it is for nearly all signs.
        return pa.nulls(len(values), values.type)
    return pc.if_else(condition, values, pa.scalar(None, values.type))


def _or_else(values: pa.Array, other: Callable[[], Any]) -> pa.Array:
    if not values.null_count:
        return values
    others = other()
    is_all = values.null_count == len(values) and isinstance(others, pa.Array)
    return others if is_all else values.fill_null(others)


def _as_text(values: pa.Array) -> pa.Array:
    return pa.nulls(len(values), TEXT) if values.null_count == len(values) else values.cast(TEXT)


def _is_among(values: pa.Array, numbers: Sequence[int]) -> pa.Array:
    least, most = pc.min_max(values).as_py().values()
    inside = [each for each in numbers if least is not None and least <= each <= most]
    if not inside:
        return pa.nulls(len(values), pa.bool_())
    return pc.is_in(values, pa.array(inside, pa.int64()))


def as_integer(text: pa.Array) -> pa.Array:
    """Cast each text to the BIGINT that it spells canonically, else to null."""
    if (pc.min(pc.binary_length(text)).as_py() or 0) > len(str(-(2**63))):
        return pa.nulls(len(text), pa.int64())
    text = _only(pc.match_substring_regex(text, rf"\A(?:{bad_rows.INTEGER})\z"), text)
    if (pc.max(pc.binary_length(text)).as_py() or 0) < 19:
        return text.cast(pa.int64())
    wide = text.cast(pa.decimal128(19, 0))
    least, most = (pa.scalar(end, pa.int64()).cast(wide.type) for end in (-(2**63), 2**63 - 1))
    return _only(pc.and_(pc.greater_equal(wide, least), pc.less_equal(wide, most)), text).cast(
        pa.int64()
    )


def _is_longer(text: pa.Array, most: int) -> pa.Array:
    # Counting bytes is free and counting characters is not.
    has_bytes = pc.greater(pc.binary_length(text), most)
    return pc.greater(pc.utf8_length(text), most) if has_bytes.true_count else has_bytes


def _contains(text: pa.Array, part: str) -> pa.Array:
    # One search of all the bytes is far quicker than one of each value, and mostly finds nothing.
    if part.encode() in bytes(text.buffers()[2] or b""):
        return pc.match_substring(text, part)
    return pa.nulls(len(text), pa.bool_())


def _concat(*texts: pa.Array | str) -> pa.Array:
    parts = (pa.scalar(each, TEXT) if isinstance(each, str) else each for each in (*texts, ""))
    return pc.binary_join_element_wise(*parts)


def _as_double(values: pa.Array) -> pa.Array:
    if pa.types.is_decimal(values.type):
        return values.cast(TEXT).cast(pa.float64())  # The direct cast is not correctly rounded.
    values = values.cast(pa.float64(), safe=False)
    return _only(pc.invert(pc.is_nan(values)), values)


def _as_whole(values: pa.Array, own: ColumnType) -> pa.Array:
    if own.kind == "decimal":
        whole = values.cast(pa.decimal256(40, 0), safe=False)
        return _only(pc.equal(whole.cast(values.type), values), whole)
    values = values.cast(pa.float64())
    is_small = pc.less_equal(pc.abs(values), float(own.most))
    return _only(pc.and_(is_small, pc.equal(values, pc.floor(values))), values).cast(pa.int64())


def _for_output(values: pa.Array, own: ColumnType) -> pa.Array:
    native = pa.int64() if own.native is None else own.native
    if own.kind == "text":  # Text past 2 GB stays `large_string`.
        native = TEXT if values.nbytes >= 2**31 else pa.string()
    return (values.cast(TEXT) if pa.types.is_decimal(native) else values).cast(native)


def _part(text: pa.Array, separator: str, which: int) -> pa.Array:
    return pc.list_element(pc.split_pattern(text, separator, max_splits=1), which)


def _parse_double(text: pa.Array) -> pa.Array:
    return pc.ascii_ltrim(pc.replace_substring(text, ",", "."), "+").cast(pa.float64())


def _is_word(text: pa.Array, words: Sequence[str]) -> pa.Array:
    is_short = pc.less_equal(pc.binary_length(text), max(map(len, words)))
    if not is_short.true_count:
        return is_short
    return pc.is_in(pc.ascii_lower(text), pa.array(words, TEXT))


def _as_micros(values: pa.Array, own: ColumnType) -> pa.Array:
    if own.kind == "date":
        moments = pa.timestamp("us", getattr(own.native, "tz", None))
        return values.cast(moments, safe=False).cast(pa.int64())
    values = pc.replace_substring_regex(values, r"(\.[0-9]{6})[0-9]+", r"\1")
    with suppress(pa.ArrowInvalid):
        return values.cast(pa.timestamp("us", "UTC")).cast(pa.int64())
    if len(values) == 1:  # A day or an hour that does not exist.
        return pa.nulls(1, pa.int64())
    halves = values[: len(values) // 2], values[len(values) // 2 :]
    return pa.concat_arrays([_as_micros(half, own) for half in halves])


def _length(lists: pa.Array) -> pa.Array:
    lengths = pc.list_value_length(lists).cast(pa.int64())
    return _only(pc.greater(lengths, 0), lengths)


def _map_items(lists: pa.Array, change: Callable[[pa.Array], pa.Array]) -> pa.Array:
    rows, items = items_of(lists)
    return lists_of(change(items), rows, len(lists))


def _numbered(lists: pa.Array) -> pa.Array:
    rows, items = items_of(lists)
    positions = pa.array(np.arange(len(rows)) - np.searchsorted(rows, rows))
    structs = pa.StructArray.from_arrays([positions, items], ["position", "item"])
    return lists_of(structs, rows, len(lists))


def _joined(lists: pa.Array) -> pa.Array:
    return _only(_length(lists).is_valid(), pc.binary_join(lists, pa.scalar(",", TEXT)))


OPERATIONS = Operations(
    is_null=lambda values: values.is_null(),
    is_present=lambda values: _only(values.is_valid(), values.is_valid()),
    is_equal=pc.equal,
    is_outside=lambda values, low, high: pc.or_(pc.less(values, low), pc.greater(values, high)),
    is_in=lambda text, words: pc.is_in(text, pa.array(words, TEXT)),
    is_among=_is_among,
    is_word=_is_word,
    is_empty=lambda text: pc.equal(pc.binary_length(text), 0),
    is_longer=_is_longer,
    contains=_contains,
    matches=pc.match_substring_regex,
    only=_only,
    or_else=_or_else,
    trim=lambda text: pc.ascii_trim(text, " "),
    replace=pc.replace_substring_regex,
    prefix=lambda text, length: pc.utf8_slice_codeunits(text, 0, length),
    concat=_concat,
    part=_part,
    as_text=_as_text,
    as_long=lambda values: values.cast(pa.int64()),
    as_double=_as_double,
    as_whole=_as_whole,
    parse_integer=as_integer,
    parse_double=_parse_double,
    as_micros=_as_micros,
    turned=lambda values, whole: pc.bit_wise_not(values) if whole else pc.subtract(0.0, values),
    for_output=_for_output,
    length=_length,
    map_items=_map_items,
    numbered=_numbered,
    joined=_joined,
    of_vector=lambda vectors, _, part: pc.struct_field(vectors, part),
)


def as_ids(values: pa.Array, integer: bool) -> pa.Array:
    """Turn ids into BIGINTs, with a null for text that spells none; or else into text."""
    if integer:
        return as_integer(values) if values.type == TEXT else values
    return values.cast(TEXT)
