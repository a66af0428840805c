"""The type of a column, in terms that both engines share."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

from corrclust_spark.core.rows.bad_rows import EXACT_FLOATS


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
