"""Sends each block's edges, members and rules to a Python task, through Arrow."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from itertools import starmap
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
    GROUP_ROW,
    ID,
    KIND,
    LATER,
    LATER_CLUSTER,
    MEMBER_ROW,
    PREVIOUS_ROW,
    TAG,
    TAG_ROW,
    VALUE,
    WEIGHT,
)
from corrclust_spark.spark.blocks.cluster_graph import ClusterGraph
from corrclust_spark.spark.blocks.numbered_graph import NumberedGraph
from corrclust_spark.spark.graph import union_of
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


def _rows(edges: DataFrame, tables: Mapping[int, DataFrame]) -> DataFrame:
    """Stack the edges, and tables of other kinds, as [block, kind, id, cluster_id].

    The last two hold an edge's ends. A further column [value] holds any weight or tag.
    """
    parts = {EDGE_ROW: edges.withColumnsRenamed({EARLIER: ID, LATER: CLUSTER_ID}), **tables}
    has_values = WEIGHT in edges.columns or TAG_ROW in parts

    def rows(kind: int, table: DataFrame) -> DataFrame:
        value = next((F.col(name) for name in (WEIGHT, TAG) if name in table.columns), F.lit(0))
        return table.select(
            BLOCK,
            F.lit(kind).cast("byte").alias(KIND),
            ID,
            F.col(ID if kind == TAG_ROW else CLUSTER_ID).alias(CLUSTER_ID),
            *([value.cast("long").alias(VALUE)] if has_values else []),
        )

    return union_of(starmap(rows, parts.items()))


def rows_of_one_block(
    graph: NumberedGraph, members: DataFrame | None = None, previous: DataFrame | None = None
) -> DataFrame:
    """Gather the rows of a graph that fits in a single block into one partition."""
    block = F.lit(0).cast("byte")
    tables = {
        MEMBER_ROW: members,
        PREVIOUS_ROW: previous,
        GROUP_ROW: graph.groups,
        TAG_ROW: graph.tags,
    }
    placed = {
        kind: each.withColumn(BLOCK, block) for kind, each in tables.items() if each is not None
    }
    # A shuffle, not a coalesce, or one task would also scan all the rows below the threshold.
    return _rows(graph.edges.withColumn(BLOCK, block), placed).repartition(1)


def rows_by_block(
    graph: NumberedGraph, cluster_graph: ClusterGraph, plan: DataFrame, limit: int, scratch: Scratch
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
    tables = {MEMBER_ROW: cluster_graph.members.join(blocks, CLUSTER_ID, how="inner")}
    if graph.groups is not None:
        # A group's first vertex names it, so all those that have a row here are members too.
        tables[GROUP_ROW] = graph.groups.join(tables[MEMBER_ROW].select(ID, BLOCK), ID, how="inner")
    if cluster_graph.tags is not None:
        tables[TAG_ROW] = cluster_graph.tags.join(blocks, CLUSTER_ID, how="inner")
    rows = _rows(edges.where(inside).unionByName(between), tables)
    # Several tasks for each block, so that few blocks meet in one.
    tasks = min(6 * (graph.rows // limit + 1), graph.rows // _EDGES_PER_TASK + 2)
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
