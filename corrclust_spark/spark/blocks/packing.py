"""Rows of BIGINTs as a Python task sees them: arrays, packed many to one of Spark's rows.

Spark spends far more on a row than on its bytes, so packed rows shuffle many times as fast. A row
of Spark's holds [address, kind, width, bytes, data]: rows of `width` integers, each of 8 `bytes`,
or of 4 where all fit. A task gets all rows of an address, kind by kind.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from enum import IntEnum, auto
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from corrclust_spark.kernels.types import Longs

ADDRESS, KIND, WIDTH, BYTES, DATA = "address", "kind", "width", "bytes", "data"
SCHEMA = f"{ADDRESS} long, {KIND} byte, {WIDTH} byte, {BYTES} byte, {DATA} binary"
# Spark sends Python 10,000 rows at a time, whatever their size. These make 40 MB.
PACK_BYTES = 4096
# Rows are handled this many at a time, which stay near the CPU's cache.
_CHUNK_ROWS = 1 << 18
_MIX = np.uint64(0x9E3779B97F4A7C15)


class Kind(IntEnum):
    """The kinds of row, in the order of their arrival: tables to look in come before streams."""

    PLAN = auto()
    CLUSTER = auto()
    HOLD = auto()
    MEMBER = auto()
    PREVIOUS = auto()
    GROUP = auto()
    TAG = auto()
    NOMINATION = auto()
    LINK = auto()
    EDGE = auto()
    TOTAL = auto()


class Parcel(NamedTuple):
    """Rows that a task sends: to the shards of the keys `by`, or else `to` given addresses."""

    kind: Kind
    values: Longs
    by: Longs | None = None
    to: Longs | int = 0

    @classmethod
    def total(cls, *counts: int | np.integer) -> Parcel:
        """Make a row of counts for the driver."""
        return cls(Kind.TOTAL, np.array([counts], np.int64))


def columns(*values: Longs | int) -> Longs:
    """Set columns side by side. A number stands for a whole column, though not for the first."""
    rows = np.empty((np.size(values[0]), len(values)), np.int64)
    for place, column in enumerate(values):
        rows[:, place] = column
    return rows


def pair_keys(rows: Longs) -> Longs:
    """Mix the first two columns into a key that spreads even a hub's pairs over all shards."""
    return rows[:, 0] * 0x2545F4914F6CDD1D + rows[:, 1]


def shard_of(keys: Longs, shards: int) -> Longs:
    """Spread keys evenly over the addresses from 0 to `shards` - 1."""
    mixed = keys.view(np.uint64) * _MIX
    mixed ^= mixed >> np.uint64(32)
    mixed *= _MIX
    return (((mixed >> np.uint64(32)) * np.uint64(shards)) >> np.uint64(32)).view(np.int64)


def _batch(kind: Kind, values: Longs, addresses: Longs) -> pa.RecordBatch:
    count, width = values.shape
    narrow = values.astype(np.int32)
    size = 4 if kind != Kind.TOTAL and (narrow == values).all() else 8
    data = np.ascontiguousarray(narrow if size == 4 else values)
    least, span = addresses.min(), np.ptp(addresses)
    if span:
        order = np.argsort((addresses - least).astype(np.min_scalar_type(span)), kind="stable")
        data, addresses = data.take(order, axis=0), addresses[order]
    changes = np.flatnonzero(addresses[1:] != addresses[:-1]) + 1
    cuts = np.union1d(changes, np.arange(0, count, PACK_BYTES // (size * width)))
    offsets = (np.append(cuts, count) * size * width).astype(np.int32)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
    return pa.record_batch(
        {
            ADDRESS: addresses[cuts],
            KIND: np.full(len(cuts), kind, np.int8),
            WIDTH: np.full(len(cuts), width, np.int8),
            BYTES: np.full(len(cuts), size, np.int8),
            DATA: pa.Array.from_buffers(pa.binary(), len(cuts), buffers),
        }
    )


def pack(rows: Parcel, shards: int) -> Iterator[pa.RecordBatch]:
    """Turn rows into batches for Spark."""
    given = np.broadcast_to(np.asarray(rows.to, np.int64), len(rows.values))
    step = max(_CHUNK_ROWS, 256 * shards)
    for start in range(0, len(given), step):
        part = slice(start, start + step)
        addresses = given[part] if rows.by is None else shard_of(rows.by[part], shards)
        yield _batch(rows.kind, rows.values[part], addresses)


class Chunk(NamedTuple):
    """Rows of one address and kind, as they arrive."""

    address: int
    kind: int
    values: Longs


def unpack(batches: Iterable[pa.RecordBatch]) -> Iterator[Chunk]:
    """Cut Spark's batches into arrays, each of one address and kind."""
    for batch in filter(len, batches):
        heads = columns(*(batch[name].to_numpy() for name in (ADDRESS, KIND, WIDTH, BYTES)))
        data = batch[DATA].cast(pa.binary())
        offsets = np.frombuffer(data.buffers()[1], np.int32)[data.offset :]
        changes = np.flatnonzero((heads[1:] != heads[:-1]).any(axis=1)) + 1
        for start, end in pairwise([0, *changes, len(batch)]):
            address, kind, width, size = heads[start].tolist()
            values = np.frombuffer(data.buffers()[2][offsets[start] : offsets[end]], f"i{size}")
            for at in range(0, len(values), width * _CHUNK_ROWS):
                rows = values[at : at + width * _CHUNK_ROWS].reshape(-1, width)
                yield Chunk(address, kind, rows.astype(np.int64, copy=False))


class Inbox:
    """The rows of one address. They must be read in the order of `Kind`, and none be skipped."""

    def __init__(self, address: int, chunks: Iterator[Chunk]) -> None:
        self.address, self._chunks, self._next = address, chunks, next(chunks, None)

    def chunks(self, kind: Kind) -> Iterator[Longs]:
        """Stream the rows of one kind, however many they are."""
        assert self._next is None or self._next.kind >= kind, f"Rows before {kind!r} went unread."
        while self._next is not None and self._next.kind == kind:
            yield self._next.values
            self._next = next(self._chunks, None)

    def whole(self, kind: Kind, width: int) -> Longs:
        """Gather the rows of one kind in memory."""
        return np.concatenate([np.zeros((0, width), np.int64), *self.chunks(kind)])


def inboxes(batches: Iterable[pa.RecordBatch]) -> Iterator[Inbox]:
    """Yield the addresses of a sorted partition, one at a time."""
    for address, chunks in groupby(unpack(batches), key=lambda chunk: chunk.address):
        yield Inbox(address, chunks)
