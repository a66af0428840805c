"""Spark's xxhash64 on arrays of 64-bit integers, and so the ranks of integer ids."""

import numpy as np
from numpy.typing import NDArray

from corrclust_spark.core.ranks import SPARK_SEED
from corrclust_spark.kernels.types import Longs

_Words = NDArray[np.uint64]
_P1, _P2, _P3, _P4, _P5 = map(
    np.uint64,
    (
        0x9E3779B185EBCA87,
        0xC2B2AE3D27D4EB4F,
        0x165667B19E3779F9,
        0x85EBCA77C2B2AE63,
        0x27D4EB2F165667C5,
    ),
)


def _rotate(words: _Words, bits: int) -> _Words:
    return (words << np.uint64(bits)) | (words >> np.uint64(64 - bits))


def _xxh64(values: Longs, seeds: Longs) -> Longs:
    """Compute XXH64 of each value's 8 bytes. The xxhash package takes only one value a call."""
    state = seeds.view(np.uint64) + _P5 + np.uint64(8)
    state = _rotate(state ^ (_rotate(values.view(np.uint64) * _P2, 31) * _P1), 27) * _P1 + _P4
    state = (state ^ (state >> np.uint64(33))) * _P2
    state = (state ^ (state >> np.uint64(29))) * _P3
    return (state ^ (state >> np.uint64(32))).view(np.int64)


def hash_longs(seed: int, *columns: Longs) -> Longs:
    """Compute Spark's `xxhash64(seed, *columns)` for BIGINTs. No column gives one value."""
    state = np.array([SPARK_SEED], np.int64)
    for values in (np.array([seed], np.int64), *columns):
        state = _xxh64(values, state)
    return state
