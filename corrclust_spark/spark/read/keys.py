"""Parses a table of records and keys on Spark. Each part of a key becomes a BIGINT or bytes."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

from pyspark.sql import Column, DataFrame, Row
from pyspark.sql import functions as F
from pyspark.sql import types as T

from corrclust_spark.core.names import LATER, SRC
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.rows.bad_rows import BAD_ROW
from corrclust_spark.core.rows.buckets import part_as_text
from corrclust_spark.core.schema.key_columns import KEYS, two_arrays_error
from corrclust_spark.spark.graph import union_of
from corrclust_spark.spark.read.cells import is_plain, parse_record, value_as_text
from corrclust_spark.spark.read.pairs import Pairs
from corrclust_spark.spark.read.table import Check, Table, cell
from corrclust_spark.spark.runtime.scratch import Scratch, aggregate

KIND = "kind"


def _matches(pattern: str) -> Callable[[Column], Column]:
    return lambda text: text.rlike(pattern)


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
            value = value_as_text(value, self.data_type)
        return F.when(F.octet_length(value) > 0, value.cast("binary"))

    def checks(self, table: Table) -> list[tuple[str, Callable[[Column], Column]]]:
        """List the reasons for which a cell or an item may stand for several keys, with tests."""
        if isinstance(self.data_type, T.FloatType | T.DoubleType):
            limit = bad_rows.EXACT_FLOATS[32 if isinstance(self.data_type, T.FloatType) else 64]
            return [
                (bad_rows.INEXACT_KEY, lambda x: F.abs(F.nanvl(self._own(x), F.lit(0))) >= limit)
            ]
        faults = bad_rows.TEXT_KEY_FAULTS if table.is_untyped(self.column) else ()
        return [(why, _matches(pattern)) for why, pattern in faults]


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
            name, data_type = table.frame.columns[position], table.type_of(position)
            if isinstance(data_type, T.ArrayType):
                arrays.append(position)
                data_type = data_type.elementType
            fields = [(each.name, each.dataType) for each in getattr(data_type, "fields", [])]
            for field, own in fields or [(None, data_type)]:
                if not (is_plain(own) or isinstance(own, T.BinaryType)):
                    raise table.type_error(position, KEYS)
                whole = name if field is None else f"{name}.{field}"
                parts.append(Part(whole, len(parts), position, field is not None, own))
        if len(arrays) > 1:
            raise two_arrays_error(table.name, [table.frame.columns[i] for i in arrays])
        return cls(number, parts, arrays[0] if arrays else None)

    @property
    def items(self) -> str:
        """The column that holds the parsed array."""
        return f"items_{self.number}"

    def parse(self, table: Table) -> tuple[dict[str, Column], list[Check]]:
        """Read the cells, inside `Table.select`. Also returns the checks that they must pass."""
        inner = [part for part in self.parts if part.column == self.array]
        outer = [part for part in self.parts if part.column != self.array]
        values = {f"{part.slot}_{self.number}": part.parse(cell(part.column)) for part in outer}
        checks = [(why, test(cell(p.column))) for p in outer for why, test in p.checks(table)]
        if self.array is not None:
            items = cell(self.array)
            if inner[0].is_field:  # Names may repeat, as after arrays_zip.
                fields = [T.StructField(part.slot, part.data_type) for part in inner]
                items = items.cast(T.ArrayType(T.StructType(fields)))
            values[self.items] = F.transform(
                items, lambda item: F.struct(*(p.parse(item).alias(p.slot) for p in inner))
            )
            checks += [(why, F.exists(items, test)) for p in inner for why, test in p.checks(table)]
        return values, checks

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


@dataclass(frozen=True)
class KeyTable(Pairs):
    """A table of records and keys, and how to read it. Its rows have the one end `src`.

    It `is_final` if those are BIGINTs already, which need no join and no hash.
    """

    is_final: bool = False

    @cached_property
    def kinds(self) -> list[KeyFormat]:
        """The kinds of key."""
        return [KeyFormat.of(self.table, *each) for each in enumerate(self.columns.keys)]

    def rows(self, integer: bool) -> DataFrame:
        """Parse the table into [src, BAD_ROW], and the columns that `keys` reads."""
        record, checks = parse_record(self.table, self.columns.src, integer)
        values = {SRC: record}
        for kind in self.kinds:
            own_values, own_checks = kind.parse(self.table)
            values, checks = values | own_values, checks + own_checks
        return self.table.select(checks, self.columns.used, **values)

    def store(self, rows: DataFrame, joins_two: Column, scratch: Scratch) -> tuple[DataFrame, Row]:
        """Tally the rows. They are stored, unless it is quicker to read their files again."""
        if self.table.rereadable and self.is_final:
            return rows, aggregate(rows, self.tally(joins_two))
        return super().store(rows, joins_two, scratch)

    def tally(self, joins_two: Column) -> dict[str, Column]:
        """Name the aggregates of a tally, in which `edges` counts the rows of `keys`."""
        counts = [
            F.lit(1) if k.array is None else F.greatest(F.size(k.items), F.lit(1))
            for k in self.kinds
        ]
        return {
            "total": F.count(F.lit(1)),
            "good": F.count(F.when(F.col(BAD_ROW).isNull(), 1)),
            "edges": F.coalesce(F.sum(reduce(operator.add, counts)), F.lit(0)),
        }

    def keys(self, rows: DataFrame) -> DataFrame:
        """List [later, ...] for each key of these rows. The other columns are the key, exactly.

        If one of them is null, the row only names its record.
        """
        if len(self.kinds) == 1:
            return self.kinds[0].keys(rows)
        unused = {
            part.slot: F.lit(0).cast("long") if part.is_number else F.lit("").cast("binary")
            for kind in self.kinds
            for part in kind.parts
        }

        def in_all_slots(kind: KeyFormat) -> DataFrame:
            values = unused | {part.slot: F.col(part.slot) for part in kind.parts}
            named = (value.alias(slot) for slot, value in values.items())
            return kind.keys(rows).select(LATER, F.lit(kind.number).alias(KIND), *named)

        return union_of(map(in_all_slots, self.kinds))
