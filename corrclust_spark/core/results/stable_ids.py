"""The rules that keep cluster ids stable under `--previous`, which both engines follow.

Each old id is offered to the new cluster that holds most of its members. A new cluster takes the
offer of greatest overlap. Ties go to the smaller name. Any other cluster tries its own name, and
then names derived from it, until one is neither an old id nor in use.
"""

from collections.abc import Iterator

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.rows.table import Operations, Values

# So much of a text name is kept, which leaves room for the suffix within the limit on ids.
MAX_STEM_LENGTH = bad_rows.MAX_ID_LENGTH - 10


def derived_text(operations: Operations, names: Values, attempt: int) -> Values:
    """Derive what clusters try in this attempt, if their text names are taken."""
    return operations.concat(operations.prefix(names, MAX_STEM_LENGTH), f"~{attempt}")


def hash_modulus(largest: int) -> int:
    """Return the bound on the hash that replaces a taken integer name. A double still holds it."""
    return min(largest, 2**53)


def attempts() -> Iterator[int]:
    """Count the attempts at a free name, of which the first is the cluster's own name."""
    yield from range(100)
    raise InputError("The ids' type has no cluster ids left. Use --id-type bigint.")
