"""What an engine supplies for reading: its tables, their columns' types, and a few operations."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, NamedTuple, NoReturn, TypeVar, get_args

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.rows.bad_rows import EXACT_FLOATS, column_type_error
from corrclust_spark.core.rows.declared_size import DeclaredSize
from corrclust_spark.core.rows.lines import Lines
from corrclust_spark.core.schema.header import NO_HINTS, Header, Hints

# A Spark column or an Arrow array.
Values = Any
AnyTable = TypeVar("AnyTable", bound="Table")
Plain = Literal["integer", "decimal", "float", "text", "boolean", "null", "date", "time"]
# How Spark ML stores a vector.
VECTOR_FIELDS = ["type", "size", "indices", "values"]
Kind = Plain | Literal["list", "vector", "struct", "other"]


@dataclass(frozen=True)
class ColumnType:
    """`name` and `native` are the engine's own. A "date" may have a time of day too.

    The whole numbers from `least` to `most` are exact in it. A "list", or a "vector" of Spark ML,
    has the type of an `item`.
    """

    kind: Kind
    name: str
    native: Any = None
    least: int = 0
    most: int = 0
    item: ColumnType | None = None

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
        return self.kind in get_args(Plain)

    @property
    def is_single(self) -> bool:
        """Whether it is a float of 32 bits."""
        return self.kind == "float" and self.most == EXACT_FLOATS[32] - 1


BIGINT = ColumnType("integer", "bigint", None, -(2**63), 2**63 - 1)
STRING = ColumnType("text", "string")


class Operations(NamedTuple):
    """Each gives null for a null, but for `is_null`. Patterns mean the same to Java and RE2."""

    is_null: Callable[[Values], Values]
    # True, or else null.
    is_present: Callable[[Values], Values]
    is_equal: Callable[[Values, Values], Values]
    is_outside: Callable[[Values, float, float], Values]
    is_in: Callable[[Values, Sequence[str]], Values]
    is_among: Callable[[Values, Sequence[int]], Values]
    # Whether text, in any case, is one of some short words in lower case.
    is_word: Callable[[Values, Sequence[str]], Values]
    is_empty: Callable[[Values], Values]
    is_longer: Callable[[Values, int], Values]
    contains: Callable[[Values, str], Values]
    matches: Callable[[Values, str], Values]
    # The values where a test holds, else null; and the values, else others that are made if needed.
    only: Callable[[Values, Values], Values]
    or_else: Callable[[Values, Callable[[], Values]], Values]
    trim: Callable[[Values], Values]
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
    # The microseconds since 1970 of a date, in UTC if it has no zone; or of text with a zone.
    as_micros: Callable[[Values, ColumnType], Values]
    # Doubles, or else BIGINTs, in the opposite order.
    turned: Callable[[Values, bool], Values]
    for_output: Callable[[Values, ColumnType], Values]
    # The length of each list, unless it is 0; and the lists with a function applied to their items.
    length: Callable[[Values], Values]
    map_items: Callable[[Values, Callable[[Values], Values]], Values]
    # Each item as the struct [position, item]; and lists of text joined by commas, if none is null.
    numbered: Callable[[Values], Values]
    joined: Callable[[Values], Values]
    # The lists of a vector's `indices`, which a dense one lacks, or of its `values`.
    of_vector: Callable[[Values, ColumnType, str], Values]


@dataclass(frozen=True, kw_only=True)
class Table(ABC):
    """An input that is open but unread. `name` stands for it in messages.

    The `untyped` columns come from text, and those in `floats` hold integers written like 12.0.
    `warnings` are about the guesses that opened it.
    To read one of the `fragile` columns may fail, as when its type differs from file to file.
    The vertices that a file declares make a table that was not given. A stream `is_one_pass`.
    The rows of a table in a catalog, or with a log, come in any order: it `is_unordered`.
    """

    operations: ClassVar[Operations]
    name: str
    names: Sequence[str]
    untyped: frozenset[str] = frozenset()
    floats: frozenset[str] = frozenset()
    declared: DeclaredSize | None = None
    hints: Hints = NO_HINTS
    warnings: tuple[str, ...] = ()
    fragile: frozenset[str] = frozenset()
    is_given: bool = True
    is_one_pass: bool = False
    is_unordered: bool = False
    lines: Lines = field(default_factory=Lines)

    @abstractmethod
    def type_of(self, position: int) -> ColumnType:
        """Return the type of a column."""

    @abstractmethod
    def declared_vertices(self: AnyTable, size: DeclaredSize) -> AnyTable:
        """Make the table [id] of the vertices that a file declares, unless they are too many."""

    @abstractmethod
    def mapped(self: AnyTable, position: int, change: Callable[[Values], Values]) -> AnyTable:
        """Apply a function to one column."""

    @abstractmethod
    def exploded(self: AnyTable, position: int) -> AnyTable:
        """Make a row of each item in a column of lists. A list with none gives one null."""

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

    def may_read(self, position: int) -> bool:
        """Tell whether a column that the user did not ask for can be read with no harm."""
        return self.names[position] not in self.fragile and self.holds_values(position)

    def check_as_key(self, position: int) -> None:  # noqa: B027
        """Refuse a column in which values that differ would be read as one key."""

    def type_error(self, position: int, wanted: str) -> InputError:
        """Make the error for a column of the wrong type."""
        found = self.type_of(position).name
        return column_type_error(self.name, self.names[position], found, wanted)


@dataclass(frozen=True, kw_only=True)
class AnswerList(Table):
    """Answers that a caller gave as tuples. They are on the driver, so no engine reads them."""

    rows: Sequence[Any]

    def _has_no_columns(self, *_: Any, **__: Any) -> NoReturn:
        raise NotImplementedError

    type_of = declared_vertices = mapped = exploded = _has_no_columns
