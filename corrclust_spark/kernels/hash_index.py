"""Finds BIGINTs or texts among distinct ones. Arrow's `index_in` hashes those anew in each call."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.kernels.buffers import TEXTS, rough_hash, taking_from, text_buffers
from corrclust_spark.kernels.hashing import hash_longs, hash_texts
from corrclust_spark.kernels.numbering import factorize, sliced
from corrclust_spark.kernels.threads import in_threads
from corrclust_spark.kernels.types import Ints, Longs

# So many values are hashed at a time, which keeps the steps in the CPU's cache.
_PIECE_VALUES = 1 << 15
# So few are left to Arrow.
_FEW_VALUES = 1 << 12


def _slots(level: int, bits: int, values: pa.Array) -> Longs:
    """Hash quickly for the first two tables, and by all bytes for the others."""
    if level < 2:
        return rough_hash(values, bits)
    if values.type in TEXTS:
        return hash_texts(level, *text_buffers(values)) & ((1 << bits) - 1)
    return hash_longs(level, np.asarray(values)) & ((1 << bits) - 1)


class HashIndex:
    """A chain of hash tables, each of the values that lost their slot in the one before.

    A slot holds a place among the `distinct` values, or -1. No value may be null.
    """

    def __init__(self, distinct: pa.Array) -> None:
        self._take, self._tables = taking_from(distinct), list[Ints]()
        left, places = distinct, np.arange(len(distinct), dtype=np.int32)
        while len(left) > _FEW_VALUES:
            bits = (3 * len(left)).bit_length()
            hashed = partial(_slots, len(self._tables), bits)
            slots = np.concatenate(list(in_threads(hashed, sliced([left], _PIECE_VALUES))))
            table = np.full(1 << bits, -1, np.int32)
            table[slots] = places
            places = places[table.take(slots) != places]
            left = self._take(places)
            self._tables.append(table)
        self._few, self._places_of_few = left, np.append(places, np.int32(-1))

    def places(self, values: pa.Array, level: int = 0) -> Ints:
        """Give each value's place among the distinct ones, or -1."""
        if level == len(self._tables) or not len(values):
            among_few: Ints = pc.index_in(values, self._few).fill_null(-1).to_numpy()
            return self._places_of_few[among_few]
        table = self._tables[level]

        def looks() -> Iterator[tuple[Ints, pa.Array]]:
            for some in sliced([values], _PIECE_VALUES):
                found = table.take(_slots(level, len(table).bit_length() - 1, some))
                yield found, pc.not_equal(some, self._take(found))

        found, differ = zip(*looks(), strict=True)
        places = np.concatenate(found)
        others = np.flatnonzero(pa.concat_arrays(differ).to_numpy(False) & (places >= 0))
        places[others] = self.places(values.take(others), level + 1)
        return places


def number_after(known: pa.Array, arrays: Sequence[pa.Array]) -> tuple[pa.Array, Ints]:
    """Do as `factorize` with the distinct `known` values first, but number only the `arrays`."""
    if len(known) <= _FEW_VALUES:
        distinct, numbers = factorize([known, *arrays])
        return distinct, numbers[len(known) :]
    index = HashIndex(known)

    def find(values: pa.Array) -> tuple[Ints, pa.Array]:
        places = index.places(values)
        return places, values.filter(places < 0)

    pieces = known[:0], *sliced(arrays, 8 * _PIECE_VALUES)
    places, unknown = zip(*in_threads(find, pieces), strict=True)
    numbers, (new, following) = np.concatenate(places), factorize(unknown)
    numbers[numbers < 0] = following + len(known)
    return pa.concat_arrays([known, new]), numbers
