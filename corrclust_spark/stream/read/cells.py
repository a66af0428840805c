"""Turns Arrow columns into ids and numbers, and spots the bad ones, by Spark's side's rules."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.core import bad_rows as faults
from corrclust_spark.core.columns import DATASET_SEPARATOR, Record
from corrclust_spark.stream.progress import bar
from corrclust_spark.stream.read.table import TEXT, BadRows, Batch, Table

# A kind of fault, and the rows that have it.
Check = tuple[str, pa.Array]
Checked = tuple[pa.Array, list[Check]]


def _only(condition: pa.Array, values: pa.Array) -> pa.Array:
    return pc.if_else(condition, values, pa.scalar(None, values.type))


def _spells(text: pa.Array, pattern: str) -> pa.Array:
    return pc.match_substring_regex(text, rf"\A(?:{pattern})\z")


def as_integer(text: pa.Array) -> pa.Array:
    """The BIGINT that each text spells canonically, else null."""
    text = _only(_spells(text, faults.INTEGER), text)
    if (pc.max(pc.binary_length(text)).as_py() or 0) < 19:
        return text.cast(pa.int64())
    wide = text.cast(pa.decimal128(19, 0))
    least, most = (pa.scalar(end, pa.int64()).cast(wide.type) for end in (-(2**63), 2**63 - 1))
    return _only(pc.and_(pc.greater_equal(wide, least), pc.less_equal(wide, most)), text).cast(
        pa.int64()
    )


def holds_integers(kind: pa.DataType) -> bool:
    """Whether every good id of this type fits a BIGINT."""
    if pa.types.is_decimal(kind):
        return bool(kind.precision - kind.scale <= 18)
    fits = pa.types.is_integer(kind) and kind != pa.uint64()
    return bool(fits or pa.types.is_floating(kind) or pa.types.is_null(kind))


def is_exact(kind: pa.DataType) -> bool:
    """Whether a type holds whole numbers only."""
    return bool(pa.types.is_integer(kind) or (pa.types.is_decimal(kind) and kind.scale == 0))


def id_of(table: Table, position: int, batch: Batch, integer: bool) -> Checked:
    """A column of ids as BIGINT or as text, and the checks that they must pass."""
    kind, value = table.type_of(position), batch[position]
    checks = [(faults.NULL_ID, value.is_null())]
    if kind in (pa.float32(), pa.float64()):
        small = pc.less(pc.abs(value), float(faults.EXACT_FLOATS[kind.bit_width]))
        exact = pc.and_(small, pc.equal(value, pc.floor(value)))
        checks.append((faults.FRACTIONAL_ID, pc.invert(exact)))
        value = _only(exact, value).cast(pa.int64())
    elif pa.types.is_decimal(kind):
        whole = value.cast(pa.decimal256(40, 0), safe=False)
        checks.append((faults.FRACTIONAL_ID, pc.not_equal(whole.cast(kind), value)))
        value = whole
    elif kind == TEXT:
        lengths = pc.binary_length(value)
        checks.append((faults.NULL_ID, pc.equal(lengths, 0)))
        if (pc.max(lengths).as_py() or 0) > faults.MAX_ID_LENGTH:
            checks.append((faults.LONG_ID, pc.greater(pc.utf8_length(value), faults.MAX_ID_LENGTH)))
        if table.is_untyped(position) and b"\xef" in bytes(value.buffers()[2] or b""):
            checks.append((faults.UNDECODED_ID, pc.match_substring(value, "\ufffd")))
        if table.names[position] in table.floats:
            value = pc.replace_substring_regex(value, rf"\A{faults.WHOLE_FLOAT}\z", r"\1")
            checks.append((faults.ODD_FLOAT, as_integer(value).is_null()))
    elif not (pa.types.is_integer(kind) or pa.types.is_null(kind)):
        raise table.refuse_type(position, "ids: integers or text")

    if not integer:
        return value.cast(TEXT), checks
    if holds_integers(kind):
        return value.cast(pa.int64()), checks
    value = as_integer(value.cast(TEXT))
    return value, [*checks, (faults.NOT_INTEGER, value.is_null())]


def record_of(table: Table, record: Record, batch: Batch, integer: bool) -> Checked:
    """One id for a record: its own, or its dataset and its own joined as text."""
    value, checks = id_of(table, record.id, batch, integer)
    if record.dataset is None:
        return value, checks
    dataset = batch[record.dataset].cast(TEXT)
    joined = pc.binary_join_element_wise(
        dataset, value.cast(TEXT), pa.scalar(DATASET_SEPARATOR, TEXT)
    )
    astray = pc.not_equal(pc.find_substring(joined, DATASET_SEPARATOR), pc.binary_length(dataset))
    absent = pc.fill_null(pc.equal(pc.binary_length(dataset), 0), True)
    return joined, [*checks, (faults.BAD_DATASET, pc.or_kleene(absent, astray))]


def number_of(table: Table, position: int, batch: Batch) -> pa.Array:
    """A column of numbers as doubles, null where a cell is not a number."""
    kind, value = table.type_of(position), batch[position]
    if kind == TEXT:
        text = pc.ascii_trim(value, " ")
        text = pc.replace_substring(_only(_spells(text, faults.NUMBER), text), ",", ".")
        return pc.ascii_ltrim(text, "+").cast(pa.float64())
    if pa.types.is_decimal(kind):
        return value.cast(TEXT).cast(pa.float64())  # The direct cast is not correctly rounded.
    if not (holds_integers(kind) or kind == pa.uint64()):
        raise table.refuse_type(position, "numbers")
    value = value.cast(pa.float64(), safe=False)
    return _only(pc.invert(pc.is_nan(value)), value)


def reaches(table: Table, position: int, batch: Batch, threshold: float) -> pa.Array:
    """Whether a score is at least the threshold, null where it is not a number."""
    if table.type_of(position) == pa.float32():
        with np.errstate(over="ignore"):
            threshold = float(np.float32(threshold))  # As a double, the FLOAT 0.9 is below 0.9.
    return pc.greater_equal(number_of(table, position, batch), float(threshold))


def sifted(
    values: Sequence[pa.Array], checks: Sequence[Check], shown: Sequence[pa.Array], bad: BadRows
) -> list[pa.Array]:
    """The values without the rows that fail a check, which count under the first that they fail."""
    failed = None
    for kind, failing in checks:
        if not failing.true_count:
            continue
        fresh = (
            failing.fill_null(False)
            if failed is None
            else pc.and_not(failing.fill_null(False), failed)
        )
        failed = fresh if failed is None else pc.or_(failed, fresh)
        rows = zip(
            *(cells.filter(fresh)[: faults.EXAMPLES].to_pylist() for cells in shown), strict=True
        )
        texts = (
            ", ".join("null" if cell in (None, "") else str(cell) for cell in row) for row in rows
        )
        bad.add(kind, fresh.true_count, texts)
    return [value if failed is None else value.filter(pc.invert(failed)) for value in values]


def good_rows(
    table: Table,
    used: Sequence[int | None],
    convert: Callable[[Batch], Sequence[Checked]],
    bad: BadRows,
) -> Iterator[list[pa.Array]]:
    """The converted columns of the good rows, in batches of which the first is empty."""
    positions = list(dict.fromkeys(i for i in used if i is not None))
    yield [value for value, _ in convert({i: pa.array([], table.type_of(i)) for i in positions})]
    with bar(f"reading {faults.printable(table.name)}", table.size) as advance:
        for batch in table.read(positions, bad, advance):
            columns = convert(batch)
            checks = [check for _, own in columns for check in own]
            yield sifted(
                [value for value, _ in columns], checks, [batch[i] for i in positions], bad
            )


def all_good_rows(
    table: Table,
    used: Sequence[int | None],
    convert: Callable[[Batch], Sequence[Checked]],
    bad: BadRows,
) -> list[pa.Array]:
    """As `good_rows`, in one piece: for tables that have a row for each vertex."""
    batches = good_rows(table, used, convert, bad)
    return [pa.concat_arrays(chunks) for chunks in zip(*batches, strict=True)]
