"""Brings Arrow's many layouts of a column down to plain values."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.kernels.types import Longs

TEXT = pa.large_string()


class Leaf(NamedTuple):
    """A column that is no struct, or a field of one: the position of its column, and the way in."""

    name: str
    column: int
    keys: tuple[str, ...]
    type: pa.DataType

    def values(self, column: pa.Array) -> pa.Array:
        """Take this leaf's plain values from its column."""
        return plain(pc.struct_field(column, list(self.keys)) if self.keys else column)


def _is_uuid(data_type: pa.DataType) -> bool:
    return getattr(data_type, "extension_name", None) == "arrow.uuid"


def value_type(data_type: pa.DataType) -> pa.DataType:
    """Return the type of the values themselves, however they are laid out. A UUID is text."""
    if pa.types.is_dictionary(data_type) or pa.types.is_run_end_encoded(data_type):
        return value_type(data_type.value_type)
    return (
        TEXT if _is_uuid(data_type) or data_type in (pa.string(), pa.string_view()) else data_type
    )


def _uuid_text(uuids: pa.Array) -> pa.Array:
    raw, rows = uuids.storage, len(uuids)
    digits = raw.buffers()[1].slice(16 * raw.offset, 16 * rows).hex().lower()
    dashed = np.insert(
        np.frombuffer(digits, np.uint8).reshape(rows, 32), [8, 12, 16, 20], ord("-"), 1
    )
    buffers = [
        None,
        pa.py_buffer(36 * np.arange(rows + 1, dtype=np.int64)),
        pa.py_buffer(dashed.tobytes()),
    ]
    return pc.if_else(raw.is_valid(), pa.Array.from_buffers(TEXT, rows, buffers), None)


def plain(values: pa.Array) -> pa.Array:
    """Return the values in their `value_type`."""
    if not len(values):
        return pa.array([], value_type(values.type))
    if pa.types.is_dictionary(values.type):
        return plain(values.dictionary).take(values.indices)
    if pa.types.is_run_end_encoded(values.type):
        return plain(pc.run_end_decode(values))
    return _uuid_text(values) if _is_uuid(values.type) else values.cast(value_type(values.type))


def is_list(data_type: pa.DataType) -> bool:
    """Tell whether a type is one of Arrow's kinds of list."""
    return hasattr(data_type, "value_field") and not pa.types.is_map(data_type)


def items_of(lists: pa.Array) -> tuple[Longs, pa.Array]:
    """Return the row of each item of some lists, and the plain items."""
    lengths = pc.list_value_length(lists).fill_null(0).to_numpy()
    return np.repeat(np.arange(len(lists)), lengths), plain(pc.list_flatten(lists))


def lists_of(items: pa.Array, rows: Longs, count: int) -> pa.Array:
    """Put the items back into so many lists, given the row of each."""
    return pa.LargeListArray.from_arrays(np.searchsorted(rows, np.arange(count + 1)), items)


def _leaves(leaf: Leaf) -> Iterator[Leaf]:
    if not pa.types.is_struct(leaf.type) or not leaf.type.num_fields:
        yield leaf._replace(type=value_type(leaf.type))
        return
    for field in leaf.type:
        inner = Leaf(f"{leaf.name}.{field.name}", leaf.column, (*leaf.keys, field.name), field.type)
        yield from _leaves(inner)


def leaves_of(fields: Iterable[pa.Field]) -> list[Leaf]:
    """List these columns, with each struct replaced by its fields, called `column.field`."""
    columns = [Leaf(field.name, i, (), field.type) for i, field in enumerate(fields)]
    taken = {column.name for column in columns}
    return [
        leaf for own in columns for leaf in _leaves(own) if not leaf.keys or leaf.name not in taken
    ]
