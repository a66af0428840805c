"""Checks the values of options. Each check returns the value to use, or raises."""

import math
import os
import re
from numbers import Integral
from typing import Any

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.names import DATASET_SEPARATOR
from corrclust_spark.core.objective.guarantee import MAX_ROUNDS, rounds_for
from corrclust_spark.core.options.declarations import is_number, whole_number
from corrclust_spark.core.progress import log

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


def check_share(name: str, value: Any) -> float:
    """Accept a number from 0 to 1."""
    if not (is_number(value) and 0 <= value <= 1):
        raise InputError(f"{name} must be a share from 0 to 1, such as 0.05 for 5%; not {value!r}.")
    return float(value)


def check_finite(name: str, value: Any) -> float:
    """Accept any finite number."""
    if not is_number(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    return float(value)


def check_column_name(_: str, value: Any) -> str:
    """Accept text."""
    if not isinstance(value, str):
        raise InputError(f"A column is given by its name, as text; not as {value!r}.")
    return value


def check_path(name: str, value: Any) -> str:
    """Accept text, or an object such as a `Path`."""
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} must be a path, as text or a Path; not {value!r}.")
    return os.fsdecode(value)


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


def split_names(text: str) -> tuple[str, ...]:
    """Split text with commas into the names that it lists."""
    return tuple(part.strip() for part in text.split(","))


def check_key_cols(name: str, value: Any) -> tuple[tuple[str, ...], ...]:
    """Turn "A,B", or a list of such texts or of lists, into the columns of each kind of key."""
    given = value if isinstance(value, list | tuple) else [value]
    kinds = [split_names(each) if isinstance(each, str) else each for each in given]
    for kind in kinds or [()]:
        is_list = isinstance(kind, list | tuple)
        if not (is_list and kind and all(isinstance(part, str) and part for part in kind)):
            raise InputError(f"{name} must name some columns, as in band,hash; not {value!r}.")
    if len(given) > 1 and all(isinstance(each, str) and "," not in each for each in given):
        log.warning(
            f"{name} {list(given)} makes {len(given)} kinds of key, so records that share any one "
            f"are similar. For one key of them all, give {','.join(given)!r}. To confirm the "
            f"kinds, give {[[each] for each in given]}."
        )
    return tuple(dict.fromkeys(map(tuple, kinds)))


def check_values(name: str, value: Any) -> tuple[str, ...]:
    """Turn text with commas, or a list of text or integers, into the values that it lists."""
    parts = split_names(value) if isinstance(value, str) else value
    is_list = isinstance(parts, list | tuple | set | frozenset)
    if not (is_list and parts and all(isinstance(p, str | Integral) and p != "" for p in parts)):
        raise InputError(f"{name} must list some values, as in A,B; not {value!r}.")
    return tuple(
        sorted({str(part).lower() if isinstance(part, bool) else str(part) for part in parts})
    )
