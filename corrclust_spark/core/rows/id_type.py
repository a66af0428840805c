"""Chooses the type of a run's ids. Each engine describes its own types to this rule."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar

from corrclust_spark.core.errors import printable

Type = TypeVar("Type")


def narrowest_type(
    data_types: Sequence[Type | None],
    id_type: str,
    bigint: Type,
    text: Type,
    is_exact: Callable[[Type], bool],
    holds_integers: Callable[[Type], bool],
) -> Type | None:
    """Choose the type that holds the ids of all these columns unaltered, in one engine's terms.

    None stands for a column of a text file, and as the result for "it depends on the values".
    """
    if id_type != "auto":
        return bigint if id_type == "bigint" else text
    typed = [data_type for data_type in data_types if data_type is not None]
    all_typed = len(typed) == len(data_types)
    if all_typed and is_exact(typed[0]) and all(data_type == typed[0] for data_type in typed):
        return typed[0]
    if not all(map(holds_integers, typed)):
        return text
    return bigint if all_typed else None


def are_few_odd_ids(odd: int, total: int) -> bool:
    """Tell whether so many distinct ids that are no integers look like slips among integers."""
    return 0 < odd <= min(total - odd, max(10, total // 20))


def odd_ids_warning(odd: int, total: int, examples: Sequence[str]) -> str:
    """Word the warning for such ids, of which `examples` are the least."""
    shown = ", ".join(f'"{printable(example[:80])}"' for example in examples)
    return (
        f"All but {odd:,} of the {total:,} ids are plain integers. The rest, such as {shown}, "
        "count as records of their own, and make all ids text. To drop their rows, add --id-type "
        "bigint --skip-bad-rows. If they are real ids, add --id-type string."
    )
