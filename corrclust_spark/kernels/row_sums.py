"""Merges the rows of an array that agree in their first columns, by hashing."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from corrclust_spark.kernels.compiled import compiled
from corrclust_spark.kernels.types import Longs

# Rows wait until they outnumber the merged ones by this many.
_WAITING_ROWS = 2_000_000


@compiled
def _merge(rows: Longs, keys: int, greatest: bool) -> int:
    bits = 2 + int(np.log2(len(rows) + 1))
    slots, mask, count = np.full(1 << bits, -1, np.int32), (1 << bits) - 1, 0
    for i in range(len(rows)):
        first, last = rows[i, 0], rows[i, keys - 1]
        mixed = first * 0x2545F4914F6CDD1D + last
        slot = (((mixed ^ (mixed >> 32)) * 0x5851F42D4C957F2D) >> (64 - bits)) & mask
        at = slots[slot]
        while at >= 0 and (rows[at, 0] != first or rows[at, keys - 1] != last):
            slot = (slot + 1) & mask
            at = slots[slot]
        if at < 0:
            for column in range(rows.shape[1]):
                rows[count, column] = rows[i, column]
            slots[slot], count = count, count + 1
            continue
        for column in range(keys, rows.shape[1]):
            old, new = rows[at, column], rows[i, column]
            rows[at, column] = max(old, new) if greatest else old + new
    return count


def merge_rows(chunks: Iterable[Longs], width: int, keys: int, greatest: bool = False) -> Longs:
    """Keep a row for each value of the first one or two columns, and add up the other columns.

    With `greatest`, their maxima are kept instead. Memory grows with the result, not the input.
    """

    def merged(parts: list[Longs]) -> Longs:
        rows = np.ascontiguousarray(np.concatenate(parts))
        return rows[: _merge(rows, keys, greatest)]

    parts, waiting = [np.zeros((0, width), np.int64)], 0
    for chunk in chunks:
        parts.append(chunk)
        waiting += len(chunk)
        if waiting > len(parts[0]) + _WAITING_ROWS:
            parts, waiting = [merged(parts)], 0
    return merged(parts)
