"""Works on the buffers of Arrow's BIGINTs and texts, where Arrow has no function as quick."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from corrclust_spark.kernels.types import Longs

TEXTS = pa.large_string(), pa.large_binary()
_MIX = np.uint64(0x9E3779B97F4A7C15)


def text_buffers(text: pa.Array) -> tuple[Longs, NDArray[np.uint8]]:
    """View a `large_string` array as bytes, and as the places where its values start and end."""
    _, starts, data = text.buffers()
    bounds = np.frombuffer(starts, np.int64, len(text) + 1, 8 * text.offset)
    return bounds, np.frombuffer(data or b"", np.uint8)


def _as_rows(values: pa.Array) -> NDArray[np.uint8] | None:
    """View texts as the rows of a matrix, if all have one length of eight bytes or more."""
    if values.type not in TEXTS or not len(values):
        return None
    bounds, data = text_buffers(values)
    length = bounds[1] - bounds[0]
    if length < 8 or (np.diff(bounds) != length).any():
        return None
    return data[bounds[0] : bounds[-1]].reshape(-1, length)


def _folded(text: pa.Array) -> NDArray[np.uint64]:
    """Fold the first, middle and last eight bytes of each text into one word."""

    def fold(word_at: Callable[[Any], Any], last: Any) -> NDArray[np.uint64]:
        folded: NDArray[np.uint64] = (word_at(0) * _MIX + word_at(last >> 1)) * _MIX + word_at(last)
        return folded

    if (rows := _as_rows(text)) is not None:
        return fold(lambda at: rows[:, at : at + 8].view("<u8")[:, 0], rows.shape[1] - 8)
    bounds, data = text_buffers(text)
    padded = np.concatenate([data[bounds[0] : bounds[-1]], np.zeros(8, np.uint8)])
    words: NDArray[np.uint64] = np.ndarray(len(padded) - 7, "<u8", padded, strides=1)
    starts, beyond = bounds[:-1] - bounds[0], np.diff(bounds) - 8
    last = np.maximum(beyond, 0)
    folded = fold(lambda at: words[starts + at], last)
    # A short text's word runs on into its neighbours, whose bytes reach only the higher bits.
    folded <<= (8 * (last - beyond)).astype(np.uint64)
    return folded


def rough_hash(values: pa.Array, bits: int) -> Longs:
    """Hash one or more values to so many bits. Long texts that are much alike may all collide."""
    words = _folded(values) if values.type in TEXTS else np.asarray(values).view(np.uint64)
    return (((words ^ (words >> np.uint64(32))) * _MIX) >> np.uint64(64 - bits)).view(np.int64)


def taking_from(values: pa.Array) -> Callable[[NDArray[np.integer]], pa.Array]:
    """Give a `take` that is thrice as quick for texts of one length. The place -1 takes any."""
    if (rows := _as_rows(values)) is None:
        return lambda places: values.take(np.maximum(places, 0))
    whole = rows.view(f"V{rows.shape[1]}")[:, 0]

    def take(places: NDArray[np.integer]) -> pa.Array:
        parts = np.arange(len(places) + 1) * whole.itemsize, whole.take(places).view(np.uint8)
        return pa.Array.from_buffers(values.type, len(places), [None, *map(pa.py_buffer, parts)])

    return take
