"""Numbers the distinct values of Arrow arrays from 0, by hashing."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.kernels.types import Ints


def factorize(arrays: Sequence[pa.Array]) -> tuple[pa.Array, Ints]:
    """Return the distinct values, and the number of each value of the arrays laid end to end."""
    encoded = pa.chunked_array(arrays).dictionary_encode()
    if not len(encoded):
        return arrays[0], np.zeros(0, np.int32)
    numbers = np.concatenate([chunk.indices.to_numpy() for chunk in encoded.chunks])
    return encoded.chunks[-1].dictionary, numbers


def invert_permutation(order: Ints) -> Ints:
    """Return the place of each number in an order of them all."""
    place = np.empty(len(order), np.int32)
    place[order] = np.arange(len(order), dtype=np.int32)
    return place


def take_or_null(values: pa.Array, places: Ints) -> pa.Array:
    """Take the values at these places, and a null for the place -1."""
    return values.take(pa.array(places, mask=places < 0))


def sorted_numbers(values: pa.Array) -> tuple[pa.Array, Ints]:
    """Return the distinct values in order, and each value's place among them."""
    distinct, numbers = factorize([values])
    order = np.array(pc.sort_indices(distinct), np.int32)
    return distinct.take(order), invert_permutation(order)[numbers]
