"""Numbers the distinct values of Arrow arrays from 0, by hashing."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from corrclust_spark.kernels.buffers import TEXTS, rough_hash, taking_from
from corrclust_spark.kernels.threads import in_threads, thread_count
from corrclust_spark.kernels.types import Bools, Ints, Longs

# More than so many values are numbered shard by shard. A shard's hash table then stays near
# the CPU's cache, and each thread has shards of its own.
SHARDED_VALUES = 1 << 20
_SHARD_BITS, _PIECE_VALUES = 6, 1 << 18


def sort_into_bins(bins: NDArray[np.integer], count: int) -> tuple[Longs, Longs]:
    """Order rows by their bins, stably. Also says where each of so many bins starts and ends."""
    bins = bins.astype(np.min_scalar_type(count), copy=False)  # These sort in linear time.
    order = np.argsort(bins, kind="stable")
    return order, np.searchsorted(bins.take(order), np.arange(count + 1, dtype=bins.dtype))


def sliced(arrays: Iterable[pa.Array], size: int) -> list[pa.Array]:
    """Cut arrays into pieces of at most this size. None of them is empty."""
    return [values[at : at + size] for values in arrays for at in range(0, len(values), size)]


class _Piece(NamedTuple):
    """Values by shard: shard s has those between two `cuts`. They came from these `places`."""

    values: pa.Array
    places: Ints
    cuts: list[int]
    numbers: Ints

    @classmethod
    def of(cls, values: pa.Array) -> "_Piece":
        order, cuts = sort_into_bins(rough_hash(values, _SHARD_BITS), 1 << _SHARD_BITS)
        places = order.astype(np.int32)
        return cls(taking_from(values)(order), places, cuts.tolist(), np.empty_like(places))


def _encode(arrays: Sequence[pa.Array], own: pa.DataType) -> tuple[pa.Array, Ints]:
    encoded = pa.chunked_array(arrays, own).dictionary_encode()
    if not len(encoded):
        return pa.array([], own), np.zeros(0, np.int32)
    numbers = np.concatenate([chunk.indices.to_numpy() for chunk in encoded.chunks])
    return encoded.chunks[-1].dictionary, numbers


def _number_in_shards(arrays: Sequence[pa.Array]) -> tuple[Bools, Ints]:
    """Mark where each value first occurs, and number all as `factorize` does."""
    own, given = arrays[0].type, sliced(arrays, _PIECE_VALUES)
    pieces, offsets = list(in_threads(_Piece.of, given)), np.cumsum([0, *map(len, given)])
    is_first, numbers = np.zeros(offsets[-1], np.bool_), np.empty(offsets[-1], np.int32)

    def encode(shard: int) -> Longs:
        """Number a shard's values among themselves, and find where each was first given."""
        parts = [(piece, slice(*piece.cuts[shard : shard + 2])) for piece in pieces]
        found = _encode([piece.values[part] for piece, part in parts], own)[1]
        ends = np.cumsum([part.stop - part.start for _, part in parts])
        for (piece, part), some in zip(parts, np.split(found, ends[:-1]), strict=True):
            piece.numbers[part] = some
        # Numbers are given out in order, so a value is new where their maximum rises.
        new = np.flatnonzero(np.diff(np.maximum.accumulate(found), prepend=np.int32(-1)))
        firsts: Longs = offsets[np.searchsorted(ends, new, side="right")]
        firsts += np.concatenate([piece.places[part] for piece, part in parts])[new]
        is_first[firsts] = True
        return firsts

    firsts = list(in_threads(encode, range(1 << _SHARD_BITS)))
    lowest = np.cumsum([0, *map(len, firsts[:-1])], dtype=np.int32)
    numbers[is_first] = np.arange(sum(map(len, firsts)), dtype=np.int32)
    number = np.concatenate(list(in_threads(numbers.take, firsts)))

    def renumber(at: int) -> None:
        piece = pieces[at]
        found = number.take(piece.numbers + np.repeat(lowest, np.diff(piece.cuts)))
        numbers[offsets[at] : offsets[at + 1]][piece.places] = found

    list(in_threads(renumber, range(len(pieces))))
    return is_first, numbers


def _suit_shards(arrays: Sequence[pa.Array]) -> bool:
    own, count = arrays[0].type, sum(map(len, arrays))
    # Integers hash so quickly that a single thread gains only where their table would be huge.
    least = SHARDED_VALUES * (32 if own == pa.int64() and thread_count() == 1 else 1)
    return own in (*TEXTS, pa.int64()) and count > least and not any(v.null_count for v in arrays)


def factorize(arrays: Sequence[pa.Array]) -> tuple[pa.Array, Ints]:
    """Return the distinct values as they first occur, and the numbers of all, laid end to end."""
    if not _suit_shards(arrays):
        return _encode(arrays, arrays[0].type)
    is_first, numbers = _number_in_shards(arrays)
    marks = np.split(is_first, np.cumsum([*map(len, arrays[:-1])], dtype=np.int64))
    new = [own if are.all() else own.filter(are) for own, are in zip(arrays, marks, strict=True)]
    return pa.concat_arrays(new) if new[1:] else new[0], numbers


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
