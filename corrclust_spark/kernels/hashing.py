"""Spark's xxhash64 on arrays, and so the ranks. The xxhash package takes one value a call."""

from collections.abc import Iterator
from functools import reduce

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


def _round(state: _Words | np.uint64, words: _Words) -> _Words:
    return _rotate(state + words * _P2, 31) * _P1


def _with_word(state: _Words, words: _Words) -> _Words:
    return _rotate(state ^ _round(np.uint64(0), words), 27) * _P1 + _P4


def _avalanche(state: _Words) -> Longs:
    state = (state ^ (state >> np.uint64(33))) * _P2
    state = (state ^ (state >> np.uint64(29))) * _P3
    return (state ^ (state >> np.uint64(32))).view(np.int64)


def hash_longs(seed: int, *columns: Longs) -> Longs:
    """Compute Spark's `xxhash64(seed, *columns)` for BIGINTs. No column gives one value."""
    state = np.array([SPARK_SEED], np.int64)
    for values in (np.array([seed], np.int64), *columns):
        state = _avalanche(
            _with_word(state.view(np.uint64) + _P5 + np.uint64(8), values.view(np.uint64))
        )
    return state


def hash_texts(seed: int, bounds: Longs, data: NDArray[np.uint8]) -> Longs:
    """Compute Spark's `xxhash64(seed, text)` for the bytes between each two `bounds`."""
    padded = np.concatenate([data[bounds[0] : bounds[-1]], np.zeros(8, np.uint8)])
    words: _Words = np.ndarray(len(padded) - 7, "<u8", padded, strides=1)  # One at every byte.
    at, lengths, start = bounds[:-1] - bounds[0], np.diff(bounds), hash_longs(seed).view(np.uint64)
    ends, state = at + lengths, np.repeat(start + _P5, len(at))

    def having(size: int) -> Iterator[tuple[Longs, Longs]]:
        """Step through the texts that have so many bytes left, and yield them with their places."""
        some = np.flatnonzero(ends - at >= size)
        while len(some):
            yield some, at[some]
            at[some] += size
            some = some[ends[some] - at[some] >= size]

    lanes = [
        np.repeat(own, len(at)) for own in (start + _P1 + _P2, start + _P2, start, start - _P1)
    ]
    for some, places in having(32):
        for number, lane in enumerate(lanes):
            lane[some] = _round(lane[some], words[places + 8 * number])
    merged = reduce(np.add, map(_rotate, lanes, (1, 7, 12, 18)))
    for lane in lanes:
        merged = (merged ^ _round(np.uint64(0), lane)) * _P1 + _P4
    state = np.where(lengths < 32, state, merged) + lengths.view(np.uint64)
    for some, places in having(8):
        state[some] = _with_word(state[some], words[places])
    for some, places in having(4):
        half = words[places] & np.uint64(0xFFFFFFFF)
        state[some] = _rotate(state[some] ^ half * _P1, 23) * _P2 + _P3
    for some, places in having(1):
        state[some] = _rotate(state[some] ^ padded[places].astype(np.uint64) * _P5, 11) * _P1
    return _avalanche(state)
