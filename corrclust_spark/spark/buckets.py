"""Joins the rows of buckets, and lists their pairs, with no large bucket in any one task.

A table about buckets has [bucket, large]. At most 100,000 or so are `large`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import BUCKET, EARLIER, LARGE, LATER
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.spark.graph import Graph
from corrclust_spark.spark.ranks import VertexKeys
from corrclust_spark.spark.scratch import Scratch
from corrclust_spark.spark.shuffles import Shuffles

# To list its pairs, a bucket is cut into `pieces` of about this many vertices.
PIECE_SIZE, PIECES = 256, "pieces"
_ONE, _OTHER = "one_piece", "other_piece"


def join_buckets(
    rows: DataFrame,
    buckets: DataFrame,
    count: int,
    keys: VertexKeys,
    shuffles: Shuffles,
    by: Sequence[str] = (BUCKET,),
) -> DataFrame:
    """Join each row to its one among `count` buckets, if it has one.

    If those are too many to broadcast, the large ones still are, so that their rows stay apart.
    """
    if shuffles.broadcasts(count, keys.wide):
        return rows.drop(LARGE).join(buckets.hint("broadcast"), [*by], how="inner")
    is_large = F.col(LARGE)
    small = shuffles.hint_join(buckets.where(~is_large), count, keys.wide, by)
    large = buckets.where(is_large).hint("broadcast")
    joined = rows.where(~is_large).drop(LARGE).join(small, [*by], how="inner")
    return joined.union(rows.where(is_large).drop(LARGE).join(large, [*by], how="inner"))


def pieces_of(size: Column) -> Column:
    """Count the pieces of a bucket of this size."""
    return F.ceil(size / PIECE_SIZE).cast("int")


def _listed_pairs(stars: DataFrame, keys: VertexKeys, shuffles: Shuffles) -> DataFrame:
    """List [earlier, later] for the pairs of each bucket. Each two of its pieces meet once."""
    rows = shuffles.distinct(stars.select(LATER, BUCKET, PIECES))
    own = F.pmod(F.xxhash64(LATER), F.col(PIECES)).cast("int")
    every = F.explode(F.sequence(F.lit(0), F.col(PIECES) - 1))
    sides = (
        rows.select(F.col(LATER).alias(EARLIER), BUCKET, own.alias(_ONE), every.alias(_OTHER)),
        rows.select(LATER, BUCKET, every.alias(_ONE), own.alias(_OTHER)),
    )
    first, second = (shuffles.in_pieces(side, BUCKET, _ONE, _OTHER) for side in sides)
    pairs = first.join(second.hint("merge"), [BUCKET, _ONE, _OTHER], how="inner")
    in_order = keys.order_of(F.col(EARLIER)) < keys.order_of(F.col(LATER))
    return pairs.where(in_order).select(EARLIER, LATER)


def with_pairs(graph: Graph, scratch: Scratch, run_log: RunLog, store: bool = True) -> Graph:
    """Replace any buckets by all their pairs. If they are stored, they have no repeats."""
    if graph.stars is None or run_log.buckets is None:
        return graph
    count = run_log.buckets.pairs
    scratch.set_graph_size(max(count, int(scratch.shuffles.graph_rows)))
    pairs = _listed_pairs(graph.stars, graph.keys, scratch.shuffles)
    if store:
        pairs, count = scratch.store_and_count(scratch.shuffles.distinct(pairs), large=True)
    return replace(graph, pairs=pairs.union(graph.pairs), edge_rows=count, stars=None)
