"""The order of the vertices on Arrow."""

from hashlib import sha256

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.arrays.layouts import TEXT
from corrclust_spark.arrays.operations import as_integer
from corrclust_spark.core.ranks import salts
from corrclust_spark.kernels.buffers import text_buffers
from corrclust_spark.kernels.hashing import hash_longs, hash_texts
from corrclust_spark.kernels.numbering import invert_permutation, sort_into_bins
from corrclust_spark.kernels.threads import in_threads
from corrclust_spark.kernels.types import Ints, Longs

# The hashes of so many ids stay near the CPU's cache.
_RUN = 1 << 16


def ranks_of(ids: pa.Array, seed: int) -> Longs:
    """Rank each BIGINT or text id. Text that spells an integer ranks as that integer."""

    def rank(some: pa.Array) -> Longs:
        numbers = as_integer(some) if some.type == TEXT else some
        ranks = hash_longs(seed, numbers.fill_null(0).to_numpy())
        if not numbers.null_count:
            return ranks
        return np.where(numbers.is_null(), hash_texts(seed, *text_buffers(some)), ranks)

    runs = (ids[at : at + _RUN] for at in range(0, len(ids) or 1, _RUN))
    return np.concatenate(list(in_threads(rank, runs)))


def order_by(ranks: Longs) -> Ints:
    """Sort the vertices by their ranks, a range of hashes at a time."""
    bits = min((len(ranks) // _RUN).bit_length(), 8)
    order, cuts = sort_into_bins((ranks >> 56) + 128 >> 8 - bits, 1 << bits)
    ranges = np.split(order.astype(np.int32), cuts[1:-1])
    return np.concatenate(list(in_threads(lambda own: own[np.argsort(ranks[own])], ranges)))


def salted_ranks(ids: pa.Array, seed: int, salt: int) -> Longs:
    """Hash each text id anew, as `core.ranks.salts` says."""
    keys = (sha256(f"{salt}:{each}".encode()).hexdigest() for each in ids)
    return hash_texts(seed, *text_buffers(pa.array(keys, TEXT)))


def kernel_numbering(ids: pa.Array, seed: int) -> Ints:
    """Number the vertices for a kernel as Spark does: by hashes, salted until none tie."""
    for salt in salts():
        ranks = salted_ranks(ids, seed, salt) if salt else ranks_of(ids, seed)
        order = order_by(ranks)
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
