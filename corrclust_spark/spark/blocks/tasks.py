"""Sends each block's edges and members to a Python task, through Arrow."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from corrclust_spark.core.errors import KERNEL_MODULES, InputError, require
from corrclust_spark.core.names import (
    BLOCK,
    CLUSTER_ID,
    EARLIER,
    EARLIER_CLUSTER,
    EDGE_ROW,
    ID,
    KIND,
    LATER,
    LATER_CLUSTER,
    MEMBER_ROW,
)
from corrclust_spark.spark.blocks.cluster_graph import ClusterGraph
from corrclust_spark.spark.scratch import Scratch

if TYPE_CHECKING:
    from corrclust_spark.spark.blocks.block import Block, Rows

# A task costs about as much to start as this many edges do to search.
_EDGES_PER_TASK = 50_000


def check_executors(spark: SparkSession, purpose: str) -> None:
    """Refuse, before the work, if the driver or an executor lacks what the kernels import."""
    require(purpose, "refine", "pandas", "pyarrow")
    wanted = (*KERNEL_MODULES, "pandas", "corrclust_spark")

    # Nested, so that it travels by value and runs where this package is missing.
    def lacking(_: int) -> list[str]:
        from importlib import import_module

        missing = []
        for name in wanted:
            try:
                import_module(name)
            except ImportError:
                missing.append(name)
        return missing

    probe = F.udf(lacking, "array<string>", useArrow=False)
    found = spark.range(2, numPartitions=2).select(probe("id")).collect()
    missing = sorted({name for row in found for name in row[0]})
    if missing:
        raise InputError(
            f"{purpose} runs Python on the executors, which cannot import {', '.join(missing)}.\n"
            "Install corrclust-spark[refine] in the executors' Python (PYSPARK_PYTHON). "
            "The package itself can also be shipped with --py-files corrclust_spark.zip."
        )


def _rows(edges: DataFrame, members: DataFrame) -> DataFrame:
    """Stack members and edges as [block, kind, id, cluster_id]. The last two hold an edge."""
    as_members = members.select(BLOCK, F.lit(MEMBER_ROW).cast("byte").alias(KIND), ID, CLUSTER_ID)
    return as_members.union(edges.select(BLOCK, F.lit(EDGE_ROW).cast("byte"), EARLIER, LATER))


def rows_of_one_block(edges: DataFrame, members: DataFrame) -> DataFrame:
    """Gather the rows of a graph that fits in a single block into one partition."""
    parts = (part.withColumn(BLOCK, F.lit(0).cast("byte")) for part in (edges, members))
    # A shuffle, not a coalesce, or one task would also scan all the rows below the threshold.
    return _rows(*parts).repartition(1)


def rows_by_block(
    cluster_graph: ClusterGraph, plan: DataFrame, limit: int, scratch: Scratch
) -> DataFrame:
    """Gather the rows of each block of a plan side by side. Edges between blocks are left out."""
    blocks = scratch.hint_join(plan, cluster_graph.count)
    edges = cluster_graph.edges.join(
        blocks.toDF(EARLIER_CLUSTER, BLOCK), EARLIER_CLUSTER, how="inner"
    )
    inside = F.col(EARLIER_CLUSTER) == F.col(LATER_CLUSTER)
    between = edges.where(~inside).join(
        blocks.toDF(LATER_CLUSTER, BLOCK), [LATER_CLUSTER, BLOCK], how="left_semi"
    )
    members = cluster_graph.members.join(blocks, CLUSTER_ID, how="inner")
    rows = _rows(edges.where(inside).unionByName(between), members)
    # Several tasks for each block, so that few blocks meet in one.
    tasks = min(
        6 * (cluster_graph.cost.edges // limit + 1), cluster_graph.cost.edges // _EDGES_PER_TASK + 2
    )
    return rows.repartition(tasks, BLOCK).sortWithinPartitions(BLOCK)


def run_blocks(
    rows: DataFrame, hash_seed: int | None, work: Callable[[Block], Iterator[Rows]]
) -> DataFrame:
    """Run `work` on each block in a Python task. Returns its rows as [kind, id, cluster_id]."""

    def task(batches: Any) -> Any:
        from corrclust_spark.spark.blocks.block import as_batches, blocks_in

        for block in blocks_in(batches, hash_seed):
            for result in work(block):
                yield from as_batches(result)

    return rows.mapInArrow(task, f"{KIND} byte, {ID} long, {CLUSTER_ID} long")
