"""Turns Arrow columns into ids and numbers, and spots the bad ones, as the Spark engine does."""

from __future__ import annotations

import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.names import DATASET_SEPARATOR
from corrclust_spark.core.objective.threshold import HUNDREDTHS, NO, PERCENT, PERCENT_SIGN, YES
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.schema.columns import Record
from corrclust_spark.stream.read.layouts import TEXT
from corrclust_spark.stream.read.table import Batch, Table

# A reason for a row to be bad, and the rows that have it.
Check = tuple[str, pa.Array]
Checked = tuple[pa.Array, list[Check]]


def _only(condition: pa.Array, values: pa.Array) -> pa.Array:
    return pc.if_else(condition, values, pa.scalar(None, values.type))


def _spells(text: pa.Array, pattern: str) -> pa.Array:
    return pc.match_substring_regex(text, rf"\A(?:{pattern})\z")


def as_integer(text: pa.Array) -> pa.Array:
    """Cast each text to the BIGINT that it spells canonically, else to null."""
    text = _only(_spells(text, bad_rows.INTEGER), text)
    if (pc.max(pc.binary_length(text)).as_py() or 0) < 19:
        return text.cast(pa.int64())
    wide = text.cast(pa.decimal128(19, 0))
    least, most = (pa.scalar(end, pa.int64()).cast(wide.type) for end in (-(2**63), 2**63 - 1))
    return _only(pc.and_(pc.greater_equal(wide, least), pc.less_equal(wide, most)), text).cast(
        pa.int64()
    )


def holds_integers(data_type: pa.DataType) -> bool:
    """Tell whether every good id of this type fits a BIGINT."""
    if pa.types.is_decimal(data_type):
        return bool(data_type.precision - data_type.scale <= 18)
    fits = pa.types.is_integer(data_type) and data_type != pa.uint64()
    return bool(fits or pa.types.is_floating(data_type) or pa.types.is_null(data_type))


def is_exact(data_type: pa.DataType) -> bool:
    """Tell whether a type holds whole numbers only."""
    return bool(
        pa.types.is_integer(data_type) or (pa.types.is_decimal(data_type) and data_type.scale == 0)
    )


def parse_id(table: Table, position: int, batch: Batch, integer: bool) -> Checked:
    """Read a column of ids as BIGINT or as text. Also returns the checks that they must pass."""
    data_type, value = table.type_of(position), batch[position]
    checks = [(bad_rows.NULL_ID, value.is_null())]
    if data_type in (pa.float32(), pa.float64()):
        small = pc.less(pc.abs(value), float(bad_rows.EXACT_FLOATS[data_type.bit_width]))
        exact = pc.and_(small, pc.equal(value, pc.floor(value)))
        checks.append((bad_rows.FRACTIONAL_ID, pc.invert(exact)))
        value = _only(exact, value).cast(pa.int64())
    elif pa.types.is_decimal(data_type):
        whole = value.cast(pa.decimal256(40, 0), safe=False)
        checks.append((bad_rows.FRACTIONAL_ID, pc.not_equal(whole.cast(data_type), value)))
        value = whole
    elif data_type == TEXT:
        lengths = pc.binary_length(value)
        checks.append((bad_rows.NULL_ID, pc.equal(lengths, 0)))
        if (pc.max(lengths).as_py() or 0) > bad_rows.MAX_ID_LENGTH:
            checks.append(
                (bad_rows.LONG_ID, pc.greater(pc.utf8_length(value), bad_rows.MAX_ID_LENGTH))
            )
        if table.is_untyped(position) and b"\xef" in bytes(value.buffers()[2] or b""):
            checks.append((bad_rows.UNDECODED_ID, pc.match_substring(value, "\ufffd")))
        if table.names[position] in table.floats:
            value = pc.replace_substring_regex(value, rf"\A{bad_rows.WHOLE_FLOAT}\z", r"\1")
            checks.append((bad_rows.ODD_FLOAT, as_integer(value).is_null()))
    elif not (pa.types.is_integer(data_type) or pa.types.is_null(data_type)):
        raise table.type_error(position, "ids: integers or text")

    if not integer:
        return value.cast(TEXT), checks
    if holds_integers(data_type):
        return value.cast(pa.int64()), checks
    value = as_integer(value.cast(TEXT))
    return value, [*checks, (bad_rows.NOT_INTEGER, value.is_null())]


def parse_record(table: Table, record: Record, batch: Batch, integer: bool) -> Checked:
    """Read a record as one id: its own, or its dataset and its own joined as text."""
    value, checks = parse_id(table, record.id, batch, integer)
    if not record.has_dataset:
        return value, checks
    if record.dataset is None:
        dataset = pa.repeat(pa.scalar(record.dataset_name, TEXT), len(value))
    else:
        dataset = batch[record.dataset].cast(TEXT)
    joined = pc.binary_join_element_wise(
        dataset, value.cast(TEXT), pa.scalar(DATASET_SEPARATOR, TEXT)
    )
    astray = pc.not_equal(pc.find_substring(joined, DATASET_SEPARATOR), pc.binary_length(dataset))
    absent = pc.fill_null(pc.equal(pc.binary_length(dataset), 0), True)
    return joined, [*checks, (bad_rows.BAD_DATASET, pc.or_kleene(absent, astray))]


def parse_number(table: Table, position: int, batch: Batch) -> pa.Array:
    """Read a column of numbers as doubles, with null where a cell is not a number."""
    data_type, value = table.type_of(position), batch[position]
    if data_type == TEXT:
        text = pc.ascii_trim(value, " ")
        text = pc.replace_substring(_only(_spells(text, bad_rows.NUMBER), text), ",", ".")
        return pc.ascii_ltrim(text, "+").cast(pa.float64())
    if pa.types.is_decimal(data_type):
        return value.cast(TEXT).cast(pa.float64())  # The direct cast is not correctly rounded.
    if not (holds_integers(data_type) or data_type == pa.uint64()):
        raise table.type_error(position, "numbers")
    value = value.cast(pa.float64(), safe=False)
    return _only(pc.invert(pc.is_nan(value)), value)


def parse_score(table: Table, position: int, batch: Batch) -> pa.Array:
    """Do as `parse_number`, and also read a percentage as hundredths and a verdict as 1 or 0."""
    if table.type_of(position) == pa.bool_():
        return batch[position].cast(pa.float64())
    numbers = parse_number(table, position, batch)
    if table.type_of(position) != TEXT or not numbers.null_count:
        return numbers
    text = pc.ascii_lower(pc.ascii_trim(batch[position], " "))
    spelled = pc.replace_substring_regex(
        _only(_spells(text, PERCENT), text), PERCENT_SIGN, HUNDREDTHS
    )
    word = pc.index_in(text, value_set=pa.array([*YES, *NO], TEXT))
    verdicts = pc.less(word, len(YES)).cast(pa.float64())
    return pc.coalesce(numbers, parse_number(table, position, {position: spelled}), verdicts)


def holds_values(table: Table, position: int) -> bool:
    """Tell whether a column has a plain type, such as text, numbers or dates."""
    try:
        data_type = table.type_of(position)
    except InputError:  # A column of pandas that mixes types.
        return False
    return is_plain(data_type)


def is_plain(data_type: pa.DataType) -> bool:
    """Tell whether a type is plain, such as text, numbers or dates."""
    is_scalar = pa.types.is_primitive(data_type) or pa.types.is_decimal(data_type)
    return not pa.types.is_interval(data_type) and (is_scalar or data_type in (TEXT, pa.null()))


def as_text(value: pa.Array) -> pa.Array:
    """Cast plain values to text. 2.0 reads as 2, and NaN as null."""
    if not pa.types.is_floating(value.type):
        return value.cast(TEXT)
    value = value.cast(pa.float64())
    value = _only(pc.invert(pc.is_nan(value)), value)
    is_whole = pc.and_(pc.equal(value, pc.floor(value)), pc.less(pc.abs(value), 2.0**53))
    return pc.coalesce(_only(is_whole, value).cast(pa.int64()).cast(TEXT), value.cast(TEXT))


def parse_value(table: Table, position: int, batch: Batch) -> pa.Array:
    """Read a column of any plain type as text, which is empty for a null."""
    if not holds_values(table, position):
        raise table.type_error(position, bad_rows.VALUES)
    return as_text(batch[position]).fill_null("")
