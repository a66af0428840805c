"""The order of the vertices on Arrow."""

from hashlib import sha256

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.arrays.layouts import TEXT
from corrclust_spark.arrays.operations import as_integer
from corrclust_spark.core.ranks import salts, text_ranks
from corrclust_spark.kernels.hashing import hash_longs
from corrclust_spark.kernels.numbering import invert_permutation
from corrclust_spark.kernels.types import Ints, Longs

# So many ids at a time become objects of Python.
_RUN = 1 << 18


def ranks_of(ids: pa.Array, seed: int) -> Longs:
    """Rank each BIGINT or text id. Text that spells an integer ranks as that integer."""
    numbers = as_integer(ids) if ids.type == TEXT else ids
    ranks = hash_longs(seed, numbers.fill_null(0).to_numpy())
    others = np.flatnonzero(numbers.is_null().to_numpy(zero_copy_only=False))
    for start in range(0, len(others), _RUN):
        some = others[start : start + _RUN]
        keys = ids.take(some).cast(pa.large_binary()).to_pylist()
        ranks[some] = np.array(text_ranks(keys, seed), np.uint64).view(np.int64)
    return ranks


def salted_ranks(ids: pa.Array, seed: int, salt: int) -> Longs:
    """Hash each text id anew, as `core.ranks.salts` says."""
    keys = (sha256(f"{salt}:{each}".encode()).hexdigest().encode() for each in ids)
    return np.array(text_ranks(keys, seed), np.uint64).view(np.int64)


def kernel_numbering(ids: pa.Array, seed: int) -> Ints:
    """Number the vertices for a kernel as Spark does: by hashes, salted until none tie."""
    for salt in salts():
        ranks = salted_ranks(ids, seed, salt) if salt else ranks_of(ids, seed)
        order = np.argsort(ranks).astype(np.int32)
        if np.diff(ranks[order]).all():
            break
    return invert_permutation(order)


def sort_vertices(ids: pa.Array, *keys: Longs | pa.Array) -> Ints:
    """Sort the vertices by these keys, with ties to the smaller id."""
    table = pa.table({str(i): key for i, key in enumerate((*keys, ids))})
    by_all = pc.sort_indices(table, [(name, "ascending") for name in table.column_names])
    return np.array(by_all, np.int32)


def given_order(ids: pa.Array, number: pa.Array, *whole: pa.Array) -> Ints:
    """Sort the vertices by the `RANK_PARTS` that were given."""
    return sort_vertices(ids, pc.add(number, 0.0), *whole)  # The sum turns -0.0 to 0.0.
