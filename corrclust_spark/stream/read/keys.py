"""Parses a table of records and keys on Arrow. Each key becomes bytes that no other key has."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.arrays.layouts import Leaf, is_list, items_of, leaves_of, lists_of
from corrclust_spark.arrays.operations import OPERATIONS, column_type
from corrclust_spark.core.names import KEY
from corrclust_spark.core.rows.buckets import part_as_text
from corrclust_spark.core.rows.cells import Cells, Checked, key_faults, value_as_text
from corrclust_spark.core.schema.key_columns import KEYS, two_arrays_error
from corrclust_spark.kernels.types import Longs
from corrclust_spark.stream.read.table import ArrowTable

BYTES = pa.large_binary()
_SIGN = np.uint64(1 << 63)


def _is_bytes(data_type: pa.DataType) -> bool:
    kinds = pa.binary(), BYTES, pa.binary_view()
    return data_type in kinds or bool(pa.types.is_fixed_size_binary(data_type))


def _is_number(data_type: pa.DataType) -> bool:
    return bool(pa.types.is_signed_integer(data_type))


def _big_endian(numbers: Longs, width: int) -> pa.Array:
    """Write unsigned numbers in so many bytes each, which sort as the numbers do."""
    raw = pa.py_buffer(numbers.astype(f">u{width}").view(np.uint8))
    return pa.Array.from_buffers(pa.binary(width), len(numbers), [None, raw]).cast(BYTES)


def _encode(part: pa.Array) -> list[pa.Array]:
    """Write a number in 8 bytes, and anything else after its length. What is empty is null."""
    if _is_number(part.type):
        numbers = part.cast(pa.int64()).fill_null(0).to_numpy().view(np.uint64) ^ _SIGN
        raw = _big_endian(numbers, 8)
        return [pc.if_else(part.is_valid(), raw, None) if part.null_count else raw]
    own = column_type(part.type)
    raw = (part if _is_bytes(part.type) else value_as_text(OPERATIONS, part, own)).cast(BYTES)
    lengths = pc.binary_length(raw).fill_null(0).to_numpy()
    return [_big_endian(lengths, 4), raw if lengths.all() else pc.if_else(lengths > 0, raw, None)]


@dataclass(frozen=True)
class KeyFormat:
    """One kind of key. Each part is a column, or if that is the `array`, a leaf of its items."""

    number: int
    parts: Sequence[Leaf]
    array: int | None

    @classmethod
    def of(cls, table: ArrowTable, number: int, positions: Sequence[int]) -> KeyFormat:
        """Describe the key that these columns make, and refuse a type that cannot be one."""
        parts, arrays = [], []
        for position in positions:
            name, data_type = table.names[position], table.arrow_type(position)
            if is_list(data_type):
                arrays.append(position)
                data_type = data_type.value_type
            for leaf in leaves_of([pa.field(name, data_type)]):
                if (
                    not (column_type(leaf.type).is_plain or _is_bytes(leaf.type))
                    or len(leaf.keys) > 1
                ):
                    raise table.type_error(position, KEYS)
                parts.append(leaf._replace(column=position))
        if len(arrays) > 1:
            raise two_arrays_error(table.name, [table.names[i] for i in arrays])
        return cls(number, parts, arrays[0] if arrays else None)

    def parse(self, given: Cells) -> dict[str, Checked]:
        """Give each row its key, or with an array a list of them. A null matches nothing."""
        cells = {leaf.column: given.at(leaf.column) for leaf in self.parts}
        count = len(cells[self.parts[0].column])
        if self.array is not None:
            rows, items = items_of(cells.pop(self.array))
            cells = {i: each.take(rows) for i, each in cells.items()} | {self.array: items}
        pieces, checks = [pa.scalar(self.number.to_bytes(2, "big"), BYTES)], []
        for leaf in self.parts:
            values = leaf.values(cells[leaf.column])
            pieces += _encode(values)
            checks += key_faults(given.table, leaf.column, column_type(leaf.type), values)
        keys = pc.binary_join_element_wise(*pieces, pa.scalar(b"", BYTES))
        if self.array is None:
            return {f"{KEY}_{self.number}": (keys, checks)}
        failing = ((why, rows[np.asarray(test.fill_null(False))]) for why, test in checks)
        by_row = [(why, pa.array(np.bincount(own, minlength=count) > 0)) for why, own in failing]
        return {f"{KEY}_{self.number}": (lists_of(keys, rows, count), by_row)}

    def spell(self, key: bytes) -> list[str]:
        """Turn a key back into the text of its parts."""
        texts, at = [], 2
        for leaf in self.parts:
            part: int | bytes
            if _is_number(leaf.type):
                part, at = int.from_bytes(key[at : at + 8], "big") - 2**63, at + 8
            else:
                end = at + 4 + int.from_bytes(key[at : at + 4], "big")
                part, at = key[at + 4 : end], end
            texts.append(part_as_text(part, is_text=not _is_bytes(leaf.type)))
        return texts
