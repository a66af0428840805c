"""Parses a table of records and keys on Spark. Each part of a key becomes a BIGINT or bytes."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

from pyspark.sql import Column, DataFrame, Row
from pyspark.sql import functions as F
from pyspark.sql import types as T

from corrclust_spark.core.names import LATER
from corrclust_spark.core.rows.buckets import part_as_text
from corrclust_spark.core.rows.cells import Cells, Check, Checked, key_faults, value_as_text
from corrclust_spark.core.rows.inputs import Inputs
from corrclust_spark.core.rows.table import Table
from corrclust_spark.core.schema.key_columns import KEYS, two_arrays_error
from corrclust_spark.spark.graph import union_of
from corrclust_spark.spark.read.operations import OPERATIONS, column_type

KIND = "kind"


@dataclass(frozen=True)
class Part:
    """The part at `place` in a key: a column, or an array's item, or a field of such an item."""

    name: str
    place: int
    column: int
    is_field: bool
    data_type: T.DataType

    @property
    def is_number(self) -> bool:
        """Whether it is read as a BIGINT, and not as bytes."""
        return isinstance(self.data_type, T.IntegralType)

    @property
    def slot(self) -> str:
        """Its column in the rows of keys, which the kinds of key share."""
        return f"{'number' if self.is_number else 'bytes'}_{self.place}"

    def _own(self, value: Column) -> Column:
        return value.getField(self.slot) if self.is_field else value

    def parse(self, value: Column) -> Column:
        """Read a cell or an item. What is empty is null."""
        value = self._own(value)
        if self.is_number:
            return value.cast("long")
        if isinstance(self.data_type, T.TimestampType):
            # With no offset, the two hours at the end of summer time would read alike.
            value = F.date_format(value, "yyyy-MM-dd HH:mm:ss.SSSSSSXXX")
        elif not isinstance(self.data_type, T.BinaryType):
            value = value_as_text(OPERATIONS, value, column_type(self.data_type))
        return F.when(F.octet_length(value) > 0, value.cast("binary"))

    def checks(self, table: Table, value: Column) -> list[Check]:
        """Check a cell or an item."""
        return key_faults(table, self.column, column_type(self.data_type), self._own(value))


def _on_any(items: Column, parts: Sequence[Part], table: Table) -> list[Check]:
    """Check an array, which fails where one of its items does."""

    def checks(item: Column) -> list[Check]:
        return [check for part in parts for check in part.checks(table, item)]

    def fails(which: int) -> Column:
        return F.exists(items, lambda item: checks(item)[which][1])

    return [(why, fails(which)) for which, (why, _) in enumerate(checks(items[0]))]


@dataclass(frozen=True)
class KeyFormat:
    """One kind of key, of whose columns one may be an `array`."""

    number: int
    parts: Sequence[Part]
    array: int | None

    @classmethod
    def of(cls, table: Table, number: int, positions: Sequence[int]) -> KeyFormat:
        """Describe the key that these columns make, and refuse a type that cannot be one."""
        parts: list[Part] = []
        arrays = []
        for position in positions:
            name, data_type = table.names[position], table.type_of(position).native
            if isinstance(data_type, T.ArrayType):
                arrays.append(position)
                data_type = data_type.elementType
            fields = [(each.name, each.dataType) for each in getattr(data_type, "fields", [])]
            for field, own in fields or [(None, data_type)]:
                if not (column_type(own).is_plain or isinstance(own, T.BinaryType)):
                    raise table.type_error(position, KEYS)
                whole = name if field is None else f"{name}.{field}"
                parts.append(Part(whole, len(parts), position, field is not None, own))
        if len(arrays) > 1:
            raise two_arrays_error(table.name, [table.names[i] for i in arrays])
        return cls(number, parts, arrays[0] if arrays else None)

    @property
    def items(self) -> str:
        """The column that holds the parsed array."""
        return f"items_{self.number}"

    def parse(self, cells: Cells) -> dict[str, Checked]:
        """Read the cells, each with the checks that it must pass."""
        inner, parsed = [part for part in self.parts if part.column == self.array], {}
        for part in (part for part in self.parts if part.column != self.array):
            value = cells.at(part.column)
            parsed[f"{part.slot}_{self.number}"] = (
                part.parse(value),
                part.checks(cells.table, value),
            )
        if self.array is not None:
            items = cells.at(self.array)
            if inner[0].is_field:  # Names may repeat, as after arrays_zip.
                fields = [T.StructField(part.slot, part.data_type) for part in inner]
                items = items.cast(T.ArrayType(T.StructType(fields)))
            value = F.transform(
                items, lambda item: F.struct(*(p.parse(item).alias(p.slot) for p in inner))
            )
            parsed[self.items] = value, _on_any(items, inner, cells.table)
        return parsed

    def keys(self, rows: DataFrame) -> DataFrame:
        """List [later, and the slots] for each key of some parsed rows, or a row of nulls."""
        values = [
            F.col(f"{p.slot}_{self.number}").alias(p.slot)
            for p in self.parts
            if p.column != self.array
        ]
        items = [] if self.array is None else [F.inline_outer(self.items)]
        return rows.select(LATER, *values, *items)

    @property
    def order(self) -> list[Column]:
        """What keys of this kind are sorted by."""
        order = []
        for part in self.parts:
            slot = F.col(part.slot)
            order += [slot] if part.is_number else [F.length(slot), slot]
        return order

    def spell(self, row: Row) -> list[str]:
        """Turn a row's slots back into the text of the key's parts."""
        return [part_as_text(row[p.slot], p.data_type != T.BinaryType()) for p in self.parts]


def key_formats(inputs: Inputs[Any]) -> list[KeyFormat]:
    """Describe each kind of key in the table "edges". A table of pairs has none."""
    return [KeyFormat.of(inputs.tables["edges"], *each) for each in enumerate(inputs.ends.keys)]


def count_keys(kinds: Sequence[KeyFormat]) -> Column:
    """Aggregate some parsed rows to the number of rows that `key_rows` makes of them."""
    counts = [F.lit(1) if k.array is None else F.greatest(F.size(k.items), F.lit(1)) for k in kinds]
    return F.coalesce(F.sum(reduce(operator.add, counts)), F.lit(0))


def key_rows(rows: DataFrame, kinds: Sequence[KeyFormat]) -> DataFrame:
    """List [later, ...] for each key of these rows. The other columns are the key, exactly.

    If one of them is null, the row only names its record.
    """
    if len(kinds) == 1:
        return kinds[0].keys(rows)
    unused = {
        part.slot: F.lit(0).cast("long") if part.is_number else F.lit("").cast("binary")
        for kind in kinds
        for part in kind.parts
    }

    def in_all_slots(kind: KeyFormat) -> DataFrame:
        values = unused | {part.slot: F.col(part.slot) for part in kind.parts}
        named = (value.alias(slot) for slot, value in values.items())
        return kind.keys(rows).select(LATER, F.lit(kind.number).alias(KIND), *named)

    return union_of(map(in_all_slots, kinds))
