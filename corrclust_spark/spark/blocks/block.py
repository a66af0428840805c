"""A block as its Python task sees it: from Spark's Arrow batches to arrays, and back."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from corrclust_spark.core.names import BLOCK, CLUSTER_ID, EDGE_ROW, ID, KIND, VALUE
from corrclust_spark.kernels.hashing import hash_longs
from corrclust_spark.kernels.numbering import factorize, invert_permutation
from corrclust_spark.kernels.types import Ints, Longs

_BATCH_ROWS = 1 << 17


@dataclass(frozen=True)
class Block:
    """Edges on the vertices 0 to n - 1, in rank order. `keys` are Spark's for the vertices.

    `values` lie beside the edges, if the rows have any. `others` are the rows of other kinds.
    """

    first: Ints
    second: Ints
    values: Longs | None
    keys: Longs
    others: pa.RecordBatch

    def rows(self, kind: int) -> pa.RecordBatch:
        """Return the rows of one kind, other than edges."""
        return self.others.filter(self.others[KIND].to_numpy() == kind)

    def labels(self, kind: int) -> Ints:
        """Turn the rows of one kind, a table of members, into a label for each vertex."""
        labels, members = np.arange(len(self.keys), dtype=np.int32), self.rows(kind)
        labels[members[ID].to_numpy()] = members[CLUSTER_ID].to_numpy()
        return labels


class Rows(NamedTuple):
    """Rows of one kind that go back to Spark."""

    kind: int
    first: Longs
    second: Longs

    @classmethod
    def of_counts(cls, kind: int, first: int, second: int = 0) -> Rows:
        """Make a single row, which carries one or two counts."""
        return cls(kind, np.array([first], np.int64), np.array([second], np.int64))


def _runs(batches: Iterable[pa.RecordBatch]) -> Iterator[tuple[int, pa.RecordBatch]]:
    """Cut the batches where the block changes."""
    for batch in filter(len, batches):
        blocks = batch[BLOCK].to_numpy()
        cuts = [0, *(np.flatnonzero(blocks[1:] != blocks[:-1]) + 1), len(blocks)]
        for start, end in pairwise(cuts):
            yield blocks[start], batch.slice(start, end - start)


def _block(runs: Iterable[tuple[int, pa.RecordBatch]], hash_seed: int | None) -> Block:
    """Gather one block's rows, and number its vertices in rank order."""
    kinds, firsts, seconds, values = [], [], [], []
    for _, run in runs:
        kinds.append(run[KIND].to_numpy())
        values += [run[VALUE].to_numpy()] if VALUE in run.schema.names else []
        firsts.append(run[ID])
        seconds.append(run[CLUSTER_ID])
    distinct, numbers = factorize(firsts + seconds)
    del firsts, seconds
    keys, kind = distinct.to_numpy(), np.concatenate(kinds)
    order = np.argsort(keys if hash_seed is None else hash_longs(hash_seed, keys)).astype(np.int32)
    first, second = np.split(invert_permutation(order)[numbers], 2)
    is_edge, value = kind == EDGE_ROW, np.concatenate(values) if values else None
    columns = {KIND: kind, ID: first, CLUSTER_ID: second} | (
        {} if value is None else {VALUE: value}
    )
    others = pa.record_batch({name: column[~is_edge] for name, column in columns.items()})
    edge_values = None if value is None else value[is_edge]
    return Block(first[is_edge], second[is_edge], edge_values, keys[order], others)


def blocks_in(batches: Iterable[pa.RecordBatch], hash_seed: int | None) -> Iterator[Block]:
    """Yield the blocks of one partition, one at a time. A seed turns keys that are ids to ranks."""
    for _, runs in groupby(_runs(batches), key=lambda run: run[0]):
        block = _block(runs, hash_seed)
        pa.default_memory_pool().release_unused()
        yield block


def as_batches(rows: Rows) -> Iterator[pa.RecordBatch]:
    """Turn rows into Arrow batches of [kind, id, cluster_id]."""
    kind = np.full(len(rows.first), rows.kind, np.int8)
    table = pa.table({KIND: kind, ID: rows.first, CLUSTER_ID: rows.second})
    yield from table.to_batches(_BATCH_ROWS)
