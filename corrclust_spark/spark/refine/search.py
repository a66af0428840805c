"""The search of each block in its Python task, and what comes back from it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.cost import Cost
from corrclust_spark.core.names import (
    AFTER_ROW,
    BEFORE_ROW,
    CLUSTER_ID,
    COUNT_ROW,
    GROUP_ROW,
    ID,
    KIND,
    LOST_WEIGHT_ROW,
    MEMBER_ROW,
    TAG_ROW,
    VALUE,
)
from corrclust_spark.spark.scratch import Scratch

if TYPE_CHECKING:
    from corrclust_spark.spark.blocks.block import Block, Rows


@dataclass(frozen=True)
class BlockSearch:
    """Searches a block. For a warm start, rows of `previous_kind` hold the clusters that stay."""

    penalty: float
    effort: str
    seed: int
    has_weights: bool
    previous_kind: int | None
    all_pairs: int | None = None

    def __call__(self, block: Block) -> Iterator[Rows]:
        """Search one block. This runs on an executor, which alone imports the kernel."""
        from corrclust_spark.kernels.local_search import Problem, Search, local_search
        from corrclust_spark.kernels.numbering import factorize
        from corrclust_spark.kernels.rules import Rules
        from corrclust_spark.spark.blocks.block import Rows

        tags, rules = block.rows(TAG_ROW), None
        if len(tags) or len(block.rows(GROUP_ROW)):
            numbers = factorize([tags[VALUE if len(tags) else ID]])[1]
            rules = Rules(block.labels(GROUP_ROW), tags[ID].to_numpy(), numbers)
        problem = Problem(
            block.first,
            block.second,
            block.labels(MEMBER_ROW),
            block.values if self.has_weights else None,
            rules,
            None if self.previous_kind is None else block.labels(self.previous_kind),
        )
        found = local_search(problem, Search(self.penalty, self.effort, self.seed, self.all_pairs))
        clusters = block.keys[found.labels]
        member = clusters != block.keys
        yield Rows(MEMBER_ROW, block.keys[member], clusters[member])
        yield Rows.of_counts(COUNT_ROW, found.before.edges, int(member.sum()))
        yield Rows.of_counts(LOST_WEIGHT_ROW, found.before.lost_weight, found.after.lost_weight)
        for kind, cost in ((BEFORE_ROW, found.before), (AFTER_ROW, found.after)):
            yield Rows.of_counts(kind, cost.cut_edges, cost.missing_pairs)


@dataclass(frozen=True)
class PassResult:
    """The stored result of a pass, and the cost within its blocks."""

    stored: DataFrame
    member_rows: int
    before: Cost
    after: Cost

    @classmethod
    def of(cls, results: DataFrame, scratch: Scratch) -> PassResult:
        """Run the searches, and add up their figures."""
        stored = scratch.store(results)
        figures = stored.where(F.col(KIND) != MEMBER_ROW).groupBy(KIND).sum(ID, CLUSTER_ID)
        sums = {kind: (first, second) for kind, first, second in figures.collect()}
        (edges, members), before, after, lost = (
            sums.get(kind, (0, 0)) for kind in (COUNT_ROW, BEFORE_ROW, AFTER_ROW, LOST_WEIGHT_ROW)
        )
        return cls(stored, members, Cost(edges, *before, lost[0]), Cost(edges, *after, lost[1]))

    def members(self) -> DataFrame:
        """List the members of the clusters in the blocks."""
        return self.stored.where(F.col(KIND) == MEMBER_ROW).drop(KIND)
