"""Checks the values of options. Each check returns the value to use, or raises."""

from __future__ import annotations

import math
import re
from numbers import Integral
from typing import Any

from corrclust_spark.core.declarations import is_number, whole_number
from corrclust_spark.core.errors import InputError
from corrclust_spark.core.guarantee import MAX_ROUNDS, rounds_for
from corrclust_spark.core.names import DATASET_SEPARATOR

MEMORY = "2g"


def check_epsilon(name: str, value: Any) -> float:
    """Accept an ε above 0 whose rounds are within the limit."""
    if not (is_number(value) and value > 0):
        raise InputError(f"{name} must be a number above 0, such as 0.5; not {value!r}.")
    if rounds_for(float(value)) > MAX_ROUNDS:
        raise InputError(
            f"{name} {float(value)} needs more than the limit of {MAX_ROUNDS:,} rounds.\n"
            "Use 0.00001 or more."
        )
    return float(value)


def check_resolution(name: str, value: Any) -> float:
    """Accept a number strictly between 0 and 1."""
    if not (is_number(value) and 0 < value < 1):
        raise InputError(f"{name} must lie between 0 and 1, both excluded; not {value!r}.")
    return float(value)


def check_finite(name: str, value: Any) -> Any:
    """Accept any finite number."""
    if not is_number(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    return value


def check_column_name(_: str, value: Any) -> str:
    """Accept text."""
    if not isinstance(value, str):
        raise InputError(f"A column is given by its name, as text; not as {value!r}.")
    return value


def check_dataset(name: str, value: Any) -> str:
    """Accept a name that can be told from the id that it is joined to."""
    if (
        not isinstance(value, str)
        or not value
        or f"{value}{DATASET_SEPARATOR}".index(DATASET_SEPARATOR) < len(value)
    ):
        raise InputError(
            f"{name} must be a name, with no {DATASET_SEPARATOR} in it; not {value!r}."
        )
    return value


def check_memory(name: str, value: Any) -> int:
    """Turn a number of bytes, or text such as 512m, into bytes."""
    if not isinstance(value, str):
        return int(whole_number(1, 2**60)(name, value))
    size = re.fullmatch(r"([0-9]{1,15}(?:\.[0-9]+)?) ?([kmgt])i?b?", (value or MEMORY).lower())
    if not size or not float(size[1]):
        raise InputError(f"{name} must be a size with its unit, as in 512m or 4g; not {value!r}.")
    return math.ceil(float(size[1]) * (1 << 10 * " kmgt".index(size[2])))


def check_values(name: str, value: Any) -> tuple[str, ...]:
    """Turn text with commas, or a list of text or integers, into the values that it lists."""
    parts = [part.strip() for part in value.split(",")] if isinstance(value, str) else value
    is_list = isinstance(parts, list | tuple | set | frozenset)
    if not (is_list and parts and all(isinstance(p, str | Integral) and p != "" for p in parts)):
        raise InputError(f"{name} must list some values, as in A,B; not {value!r}.")
    return tuple(
        sorted({str(part).lower() if isinstance(part, bool) else str(part) for part in parts})
    )
