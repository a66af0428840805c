"""Joins the rows of buckets, and lists their pairs, with no large bucket in any one task.

A large bucket has a negative number. There are at most 100,000 or so.
"""

from __future__ import annotations

from dataclasses import replace

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import BUCKET, EARLIER, LATER, SIZE
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.spark.graph import Graph
from corrclust_spark.spark.ranks import VertexKeys
from corrclust_spark.spark.scratch import Scratch
from corrclust_spark.spark.shuffles import Shuffles

# To list its pairs, a bucket is cut into pieces of about this many vertices.
PIECE_SIZE = 256
_ONE, _OTHER = "one_piece", "other_piece"


def is_large() -> Column:
    """Test whether a row's bucket is large."""
    return F.col(BUCKET) < 0


def join_apart(
    rows: tuple[DataFrame, DataFrame],
    buckets: DataFrame,
    count: int,
    keys: VertexKeys,
    shuffles: Shuffles,
) -> DataFrame:
    """Join the rows of small buckets, and of large ones, to too many buckets to broadcast.

    The large ones still are, so that their rows stay apart. It is by the buckets' first column.
    """
    small = shuffles.hint_join(buckets.where(~is_large()), count, keys.wide)
    large, by = buckets.where(is_large()).hint("broadcast"), buckets.columns[0]
    return rows[0].join(small, by, how="inner").union(rows[1].join(large, by, how="inner"))


def _listed_pairs(stars: DataFrame, keys: VertexKeys, scratch: Scratch) -> DataFrame:
    """List [earlier, later] for the pairs of each bucket. Each two of its pieces meet once."""
    shuffles = scratch.shuffles
    rows = stars.select(LATER, BUCKET)
    # k such buckets have over 30,000 k pairs, so they are few.
    sizes = rows.groupBy(BUCKET).agg(F.count(F.lit(1)).alias(SIZE)).where(F.col(SIZE) > PIECE_SIZE)
    sizes, count = scratch.store_and_count(sizes)
    rows = rows.join(shuffles.hint_join(sizes, count), BUCKET, how="left")
    pieces = F.ceil(F.coalesce(SIZE, F.lit(1)) / PIECE_SIZE)
    own, every = F.pmod(F.xxhash64(LATER), pieces), F.explode(F.sequence(F.lit(0), pieces - 1))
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
    pairs = _listed_pairs(graph.stars, graph.keys, scratch)
    if store:
        pairs, count = scratch.store_and_count(scratch.shuffles.distinct(pairs), large=True)
    return replace(graph, pairs=pairs.union(graph.pairs), edge_rows=count, stars=None)
