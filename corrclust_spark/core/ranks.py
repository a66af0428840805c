"""The order of the vertices in plain Python: XXH64, chained as Spark's `xxhash64(seed, key)`."""

import re
import struct
from collections.abc import Iterator

from corrclust_spark.core.errors import RunError
from corrclust_spark.core.rows.bad_rows import INTEGER

Id = int | str
SPARK_SEED = 42


def as_bigint(text: str) -> int | None:
    """Return the BIGINT that some text spells canonically, or None."""
    return int(text) if re.fullmatch(INTEGER, text) and -(2**63) <= int(text) < 2**63 else None


def rank(vertex: Id, seed: int) -> int:
    """Compute the rank of an id, as a signed 64-bit number."""
    from xxhash import xxh64_intdigest  # An extra, which neither engine needs.

    number = as_bigint(str(vertex))
    key = str(vertex).encode() if number is None else struct.pack("<q", number)
    unsigned = xxh64_intdigest(key, xxh64_intdigest(struct.pack("<q", seed), SPARK_SEED))
    return unsigned - (unsigned >> 63 << 64)


def salts() -> Iterator[int]:
    """Count the tries at hashes under which no two ids tie. Salt 0 stands for the ranks.

    Any other salt hashes the SHA-256 of `SALT:ID`. Another seed would not do: 8 letters and the
    integer with the same bytes tie under every seed.
    """
    yield from range(8)
    raise RunError("Two ids have the same hash under every salt. Try another --seed.")
