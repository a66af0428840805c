"""A block as its Python task sees it: a graph on arrays."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from corrclust_spark.kernels.numbering import factorize, invert_permutation
from corrclust_spark.kernels.rules import Rules
from corrclust_spark.kernels.types import Ints, Longs
from corrclust_spark.spark.blocks.contraction import ranks_of
from corrclust_spark.spark.blocks.packing import Kind

TABLES = Kind.MEMBER, Kind.PREVIOUS, Kind.GROUP, Kind.TAG


@dataclass(frozen=True)
class Block:
    """Edges on the vertices 0 to n - 1, in rank order. `keys` are Spark's for the vertices.

    `weights` lie beside the edges, if the rows have any. Vertex `holders[i]` has `tags[i]`.
    """

    first: Ints
    second: Ints
    weights: Longs | None
    keys: Longs
    tables: Mapping[Kind, tuple[Ints, Ints]]
    holders: Ints
    tags: Longs

    @classmethod
    def of(
        cls, tables: Mapping[Kind, Longs], chunks: Iterable[Longs], hash_seed: int | None
    ) -> Block:
        """Number the vertices of the `TABLES` and the edges. A seed turns keys into ranks."""
        holders, tags = tables[Kind.TAG].T
        tables = {kind: rows for kind, rows in tables.items() if kind != Kind.TAG}
        firsts, seconds, weights = [], [], []
        for edges in chunks:
            firsts.append(pa.array(edges[:, 0]))
            seconds.append(pa.array(edges[:, 1]))
            weights += [column.copy() for column in edges.T[2:]]
        others = [holders, *(column for rows in tables.values() for column in rows.T)]
        ends = np.cumsum([sum(map(len, firsts))] * 2 + [*map(len, others)])
        distinct, numbers = factorize([*firsts, *seconds, *map(pa.array, others)])
        del firsts, seconds
        pa.default_memory_pool().release_unused()

        keys = distinct.to_numpy()
        order = np.argsort(ranks_of(keys, hash_seed)).astype(np.int32)
        first, second, numbered_holders, *rest = np.split(
            invert_permutation(order)[numbers], ends[:-1]
        )
        numbered = dict(zip(tables, zip(rest[::2], rest[1::2], strict=True), strict=True))
        weight = np.concatenate(weights) if weights else None
        return cls(first, second, weight, keys[order], numbered, numbered_holders, tags)

    def rules(self) -> Rules | None:
        """Gather the block's rules, if it has any."""
        if not (len(self.tags) or len(self.tables[Kind.GROUP][0])):
            return None
        return Rules(self.labels(Kind.GROUP), self.holders, factorize([pa.array(self.tags)])[1])

    def labels(self, kind: Kind) -> Ints:
        """Turn a table of members into a label for each vertex."""
        labels, (members, clusters) = np.arange(len(self.keys), dtype=np.int32), self.tables[kind]
        labels[members] = clusters
        return labels
