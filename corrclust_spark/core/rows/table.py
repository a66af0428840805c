"""What an engine supplies for reading: its tables, their columns' types, and a few operations."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple, TypeVar

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.rows.bad_rows import EXACT_FLOATS, column_type_error
from corrclust_spark.core.rows.declared_size import DeclaredSize
from corrclust_spark.core.schema.header import NO_HINTS, Header, Hints

# A Spark column or an Arrow array.
Values = Any
AnyTable = TypeVar("AnyTable", bound="Table")


@dataclass(frozen=True)
class ColumnType:
    """`name` and `native` are the engine's own. A "time" is any other plain value, such as a date.

    The whole numbers from `least` to `most` are exact in it.
    """

    kind: Literal["integer", "decimal", "float", "text", "boolean", "null", "time", "other"]
    name: str
    native: Any = None
    least: int = 0
    most: int = 0

    @classmethod
    def of_decimal(cls, name: str, native: Any) -> ColumnType:
        """Describe a type with a `precision` and a `scale`. With no places, it holds integers."""
        most = 10 ** max(native.precision - native.scale, 0) - 1
        return cls("decimal" if native.scale else "integer", name, native, -most, most)

    @classmethod
    def of_float(cls, name: str, native: Any, bits: int) -> ColumnType:
        """Describe a floating-point type."""
        return cls("float", name, native, 1 - EXACT_FLOATS[bits], EXACT_FLOATS[bits] - 1)

    @property
    def holds_numbers(self) -> bool:
        """Whether its values, if there are any, are numbers."""
        return self.kind in ("integer", "decimal", "float", "null")

    @property
    def holds_integers(self) -> bool:
        """Whether every good id of this type fits a BIGINT."""
        return self.holds_numbers and self.most < 2**63

    @property
    def is_plain(self) -> bool:
        """Whether it is a plain type, such as text, numbers or dates."""
        return self.kind != "other"

    @property
    def is_single(self) -> bool:
        """Whether it is a float of 32 bits."""
        return self.kind == "float" and self.most == EXACT_FLOATS[32] - 1


BIGINT = ColumnType("integer", "bigint", None, -(2**63), 2**63 - 1)
STRING = ColumnType("text", "string")


class Operations(NamedTuple):
    """Each gives null for a null, but for `is_null`. Patterns mean the same to Java and RE2."""

    is_null: Callable[[Values], Values]
    is_outside: Callable[[Values, float, float], Values]
    is_in: Callable[[Values, Sequence[str]], Values]
    is_empty: Callable[[Values], Values]
    is_longer: Callable[[Values, int], Values]
    contains: Callable[[Values, str], Values]
    matches: Callable[[Values, str], Values]
    # The values where a test holds, else null; and the values, else others that are made if needed.
    only: Callable[[Values, Values], Values]
    or_else: Callable[[Values, Callable[[], Values]], Values]
    trim: Callable[[Values], Values]
    lower: Callable[[Values], Values]
    replace: Callable[[Values, str, str], Values]
    prefix: Callable[[Values, int], Values]
    concat: Callable[..., Values]
    # Part 0 or 1 of text that is split at the first of some separator.
    part: Callable[[Values, str, int], Values]
    as_text: Callable[[Values], Values]
    as_long: Callable[[Values], Values]
    # NaN becomes null.
    as_double: Callable[[Values], Values]
    # The integer that a float or a decimal equals, if it is exact in that type; else null.
    as_whole: Callable[[Values, ColumnType], Values]
    # The BIGINT that text spells canonically, else null; and the double that a NUMBER spells.
    parse_integer: Callable[[Values], Values]
    parse_double: Callable[[Values], Values]
    for_output: Callable[[Values, ColumnType], Values]


@dataclass(frozen=True, kw_only=True)
class Table(ABC):
    """An input that is open but unread. `name` stands for it in messages.

    The `untyped` columns come from text, and those in `floats` hold integers written like 12.0.
    `warnings` are about the guesses that opened it, and `paths` are the files or folders behind it.
    """

    operations: ClassVar[Operations]
    name: str
    names: Sequence[str]
    untyped: frozenset[str] = frozenset()
    floats: frozenset[str] = frozenset()
    declared: DeclaredSize | None = None
    hints: Hints = NO_HINTS
    warnings: tuple[str, ...] = ()
    paths: tuple[str, ...] = ()

    @abstractmethod
    def type_of(self, position: int) -> ColumnType:
        """Return the type of a column."""

    @abstractmethod
    def declared_vertices(self: AnyTable, size: DeclaredSize) -> AnyTable:
        """Make the table [id] of the vertices that a file declares, unless they are too many."""

    @property
    def header(self) -> Header:
        """The names of the user's columns."""
        return Header(self.name, self.names, self.hints)

    def is_untyped(self, position: int) -> bool:
        """Tell whether a column is text only because its file has no types."""
        return self.names[position] in self.untyped

    def holds_values(self, position: int) -> bool:
        """Tell whether a column has a plain type, such as text, numbers or dates."""
        try:
            return self.type_of(position).is_plain
        except InputError:  # A column of pandas that mixes types.
            return False

    def type_error(self, position: int, wanted: str) -> InputError:
        """Make the error for a column of the wrong type."""
        found = self.type_of(position).name
        return column_type_error(self.name, self.names[position], found, wanted)
