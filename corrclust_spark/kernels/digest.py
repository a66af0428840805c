"""Compares two long lists of ids in any order, far more quickly than a join."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from corrclust_spark.kernels.buffers import text_buffers
from corrclust_spark.kernels.compiled import compiled
from corrclust_spark.kernels.hashing import hash_longs
from corrclust_spark.kernels.types import Bools, Longs


@compiled
def _hash_text(starts: Longs, text: NDArray[np.uint8]) -> Longs:
    """Hash each string by FNV-1a."""
    hashes = np.empty(len(starts) - 1, np.uint64)
    for i in range(len(hashes)):
        state = np.uint64(0xCBF29CE484222325)
        for at in range(starts[i], starts[i + 1]):
            state = (state ^ text[np.uint64(at)]) * np.uint64(0x100000001B3)
        hashes[i] = state
    return hashes.view(np.int64)


def digest_of(ids: pa.Array, among: Bools) -> tuple[int, int]:
    """Count the marked ones of some BIGINT or `large_string` ids, and XOR their hashes."""
    if pa.types.is_integer(ids.type) or not len(ids):
        values = np.array(ids, np.int64)
    else:
        values = _hash_text(*text_buffers(ids))
    return int(among.sum()), int(np.bitwise_xor.reduce(hash_longs(0, values[among])))
