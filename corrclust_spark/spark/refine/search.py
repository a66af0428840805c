"""The search of each block in its Python task, and what comes back from it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import astuple, dataclass, fields

import numpy as np
from pyspark.sql import DataFrame

from corrclust_spark.core.objective.cost import Cost
from corrclust_spark.kernels.search.local_search import Problem, Search, local_search
from corrclust_spark.kernels.types import Ints, Longs
from corrclust_spark.spark.blocks.packing import Kind, Parcel, columns
from corrclust_spark.spark.blocks.shards import totals
from corrclust_spark.spark.blocks.tasks import Block
from corrclust_spark.spark.runtime.scratch import Scratch


def _holds(block: Block, labels: Ints) -> Longs:
    """List the HOLD rows of the clusters with several members. No edge may be repeated."""
    inside = labels[block.first] == labels[block.second]
    weights = None if block.weights is None else block.weights[inside]
    held = sum(
        np.bincount(end[inside], weights, len(labels)) for end in (block.first, block.second)
    )
    least = np.full(len(labels), np.inf)
    np.minimum.at(least, labels, np.asarray(held, np.float64))
    several = np.bincount(labels, minlength=len(labels)) > 1
    return columns(block.keys[several], least[several].astype(np.int64))


def search_block(search: Search, previous_kind: Kind | None, block: Block) -> Iterator[Parcel]:
    """Search one block. For a warm start, rows of `previous_kind` hold the clusters that stay."""
    previous = None if previous_kind is None else block.labels(previous_kind)
    start = block.labels(Kind.MEMBER)
    found = local_search(
        Problem(block.first, block.second, start, block.weights, block.rules(), previous), search
    )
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
