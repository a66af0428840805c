"""The search of each block in its Python task, and what comes back from it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import astuple, dataclass, fields

import numpy as np
from pyspark.sql import DataFrame

from corrclust_spark.arrays.passes import Start, search_in_passes
from corrclust_spark.arrays.sorting import sorted_distinct
from corrclust_spark.core.objective.cost import Cost
from corrclust_spark.kernels.partition import holds_of
from corrclust_spark.kernels.search.local_search import Search, SearchResult
from corrclust_spark.kernels.types import Ints, Longs
from corrclust_spark.spark.blocks.packing import Kind, Parcel, columns
from corrclust_spark.spark.blocks.shards import totals
from corrclust_spark.spark.blocks.tasks import Block
from corrclust_spark.spark.runtime.scratch import Scratch


def _holds(block: Block, labels: Ints) -> Longs:
    """List the HOLD rows of the clusters with several members. No edge may be repeated."""
    least = holds_of(block.first, block.second, block.weights, labels)
    several = np.bincount(labels, minlength=len(labels)) > 1
    return columns(block.keys[several], least[several].astype(np.int64))


def search_from(labels: Ints, search: Search, previous: Kind | None, block: Block) -> SearchResult:
    """Search a block. For a warm start, rows of the kind `previous` hold the clusters that stay."""
    start = Start(labels, block.rules(), None if previous is None else block.labels(previous))
    return search_in_passes(sorted_distinct(block.pairs(), len(labels), np.maximum), start, search)


def search_block(search: Search, previous: Kind | None, block: Block) -> Iterator[Parcel]:
    """Improve the members that came with a block."""
    found = search_from(block.labels(Kind.MEMBER), search, previous, block)
    members = columns(block.keys, block.keys[found.labels])
    members = members[members[:, 0] != members[:, 1]]
    yield Parcel(Kind.MEMBER, members, by=members[:, 0])
    yield Parcel.total(*astuple(found.before), *astuple(found.after))
    if search.all_pairs is not None:
        holds = _holds(block, found.labels)
        yield Parcel(Kind.HOLD, holds, by=holds[:, 0])


@dataclass(frozen=True)
class PassResult:
    """The stored, packed members after a pass, and the cost within its blocks."""

    members: DataFrame
    before: Cost
    after: Cost

    @classmethod
    def of(cls, results: DataFrame, scratch: Scratch) -> PassResult:
        """Run the searches, and add up their figures."""
        stored = scratch.store(results)
        before, after = totals(stored, 2 * len(fields(Cost))).sum(axis=0).reshape(2, -1).tolist()
        return cls(stored, Cost(*before), Cost(*after))
