"""Refines a graph that fits one block, whose task then runs r-Pivot too, on arrays.

The start is the same as on DataFrames. There it takes a dozen jobs, and here under a second.
"""

import time
from collections.abc import Iterator
from dataclasses import astuple
from functools import partial

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.arrays import graph as on_arrays
from corrclust_spark.arrays.rounds import r_pivot
from corrclust_spark.arrays.scratch import EdgeBuffer, MemoryBudget
from corrclust_spark.core.names import CLUSTER_ID, ID, SCORE, WEIGHT
from corrclust_spark.core.objective.cost import Cost, Sizes
from corrclust_spark.core.options.clustering import ClusterOptions, RefineOptions
from corrclust_spark.core.reporter import spend
from corrclust_spark.core.results.figures import Refinement, Rounds
from corrclust_spark.kernels.search.local_search import Search
from corrclust_spark.spark.blocks.numbered_graph import NumberedGraph
from corrclust_spark.spark.blocks.packing import Kind, Parcel, columns
from corrclust_spark.spark.blocks.shards import totals, unpacked
from corrclust_spark.spark.blocks.tasks import Block, run_one_block
from corrclust_spark.spark.graph import Labels, ends
from corrclust_spark.spark.refine.search import search_from
from corrclust_spark.spark.refine.start import previous_members
from corrclust_spark.spark.rules import Rules
from corrclust_spark.spark.weigh import Weighed


def fits_one_block(weighed: Weighed, rules: Rules, refinement: RefineOptions) -> bool:
    """Tell whether one block takes the rows of pairs, all further vertices, and the tags.

    Its task knows neither of buckets nor of any order but that of the hashes.
    """
    graph, figures, limit = weighed.graph, weighed.loaded.figures, refinement.block_edges
    rows = figures.scores.rows + figures.scores.loops
    further = figures.listed + 2 * sum(figures.links.values())
    is_plain = figures.buckets is None and not graph.keys.wide
    return is_plain and rows > 0 and max(rows, further, rules.tag_rows) <= limit


def _solve(rounds: int, search: Search, previous: Kind | None, block: Block) -> Iterator[Parcel]:
    """Send back each vertex's label, and three small tables of counts, whose rows are numbered."""
    order = np.arange(len(block.keys), dtype=np.int32)
    graph = on_arrays.Graph(
        pa.array(block.keys), order, order, EdgeBuffer(MemoryBudget()), np.zeros(0, np.bool_)
    )
    if block.weights is None:
        labels, done, _ = r_pivot(graph.with_edges([(block.first, block.second)]), rounds)
    else:
        labels, done, _ = r_pivot(graph.with_similar(block.pairs(), search.penalty), rounds)
    found = search_from(labels, search, previous, block)
    yield Parcel(Kind.MEMBER, columns(block.keys, block.keys[found.labels]))
    steps = [(r.live_edges, r.pivots, r.unsettled, round(1000 * r.seconds)) for r in done]
    histogram = [(*own, 0, 0) for own in on_arrays.histogram_of(found.labels).items()]
    tables = [astuple(found.before), astuple(found.after)], steps, histogram
    counts = [(n, at, *row) for n, rows in enumerate(tables) for at, row in enumerate(rows)]
    yield Parcel(Kind.TOTAL, np.array(counts, np.int64))


def _vertices(weighed: Weighed) -> DataFrame:
    """List the key of each vertex as [id]."""
    graph, loaded = weighed.graph, weighed.loaded
    if graph.names is not None:
        return graph.names.drop(ID).toDF(ID)
    if "vertices" in loaded.records:
        return loaded.named.select(ID)
    return loaded.scratch.shuffles.distinct(graph.pairs.select(ends().alias(ID)))


def solve_whole(
    weighed: Weighed, rules: Rules, previous: DataFrame | None, options: ClusterOptions
) -> tuple[Labels, Rounds, Refinement]:
    """Do as `r_pivot` and `refine`, for a graph that `fits_one_block`."""
    graph, scratch, rows = weighed.graph, weighed.loaded.scratch, weighed.graph.pairs
    if graph.weighted is not None:  # The loops stay, as they name vertices.
        further = weighed.loaded.graph.pairs.withColumn(WEIGHT, F.lit(0).cast("long"))
        rows = weighed.listed.drop(SCORE).union(further)
    numbered = NumberedGraph(rows, graph.edge_rows, graph.keys, graph.keys)
    numbered = numbered.with_rules(rules, scratch)
    if previous is not None:
        previous = previous_members(graph, numbered, _vertices(weighed), previous)
    search = Search(weighed.weights.objective.penalty, options.objective.effort, graph.keys.seed)
    kind = None if previous is None else Kind.PREVIOUS
    work = partial(_solve, options.pivot.rounds, search, kind)
    packed = scratch.store(run_one_block(work, numbered, previous=previous))

    counts = sorted(totals(packed, 6).tolist())
    (before, after), steps, histogram = ([r[2:] for r in counts if r[0] == n] for n in range(3))
    sizes = Sizes.of({size: count for size, count, *_ in histogram})
    progress = Rounds()
    for live_edges, pivots, unsettled, milliseconds in steps:
        progress.add(live_edges, pivots, unsettled, time.perf_counter() - milliseconds / 1000)
    seconds = sum(step.seconds for step in progress)
    spend("rounds", seconds)
    spend("refine", -seconds)
    refined = Refinement.start(Cost(*before), previous is not None).then(Cost(*after))
    labels = scratch.store(unpacked(packed, Kind.MEMBER, **{ID: 0, CLUSTER_ID: 1}))
    scratch.drop(packed, numbered.groups, rules.tags)
    return Labels(labels, sizes.vertices, sizes=sizes), progress, refined
