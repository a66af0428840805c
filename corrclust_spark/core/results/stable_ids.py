"""The rules that keep cluster ids stable under `--previous`, which both engines follow.

Each old id is offered to the new cluster that holds most of its members. A new cluster takes the
offer of greatest overlap. Ties go to the smaller name. Any other cluster tries its own name, and
then names derived from it, until one is neither an old id nor in use.
"""

from __future__ import annotations

from collections.abc import Iterator

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.rows import bad_rows

# So much of a text name is kept, which leaves room for the suffix within the limit on ids.
MAX_STEM_LENGTH = bad_rows.MAX_ID_LENGTH - 10


def suffix(attempt: int) -> str:
    """Return what is appended to a text name that is taken."""
    return f"~{attempt}"


def hash_modulus(largest: int) -> int:
    """Return the bound on the hash that replaces a taken integer name. A double still holds it."""
    return min(largest, 2**53)


def attempts() -> Iterator[int]:
    """Count the attempts at a free name, of which the first is the cluster's own name."""
    yield from range(100)
    raise InputError("The ids' type has no cluster ids left. Use --id-type bigint.")


def wide_id_type_error(data_type: object) -> InputError:
    """Make the error for an id type that is sure to hold neither derived integers nor text."""
    return InputError(
        f"--previous cannot derive cluster ids of the type {data_type}, which is wider than "
        "BIGINT.\nPin the ids with --id-type bigint or --id-type string (id_type=)."
    )
