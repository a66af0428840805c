"""Joins the rows of buckets, and lists their pairs, with no large bucket in any one task.

A large bucket has a negative number. There are at most 100,000 or so.
"""

from dataclasses import replace

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import BUCKET, EARLIER, LATER, SCORE, SIZE
from corrclust_spark.spark.graph import Graph, joins_two, loops
from corrclust_spark.spark.ranks import VertexKeys
from corrclust_spark.spark.runtime.scratch import Scratch
from corrclust_spark.spark.runtime.shuffles import Shuffles

# To list its pairs, a bucket is cut into pieces of about this many vertices.
PIECE_SIZE = 256
_ONE, _OTHER = "one_piece", "other_piece"


def is_large() -> Column:
    """Test whether a row's bucket is large."""
    return F.col(BUCKET) < 0


def lookups(
    buckets: DataFrame, count: int, keys: VertexKeys, shuffles: Shuffles
) -> tuple[DataFrame, DataFrame]:
    """Split too many buckets to broadcast into the small and the large, each marked for a join.

    The large are still broadcast, so that their rows stay apart.
    """
    small = shuffles.hint_join(buckets.where(~is_large()), count, keys.wide)
    return small, buckets.where(is_large()).hint("broadcast")


def _listed_pairs(stars: DataFrame, keys: VertexKeys, scratch: Scratch) -> DataFrame:
    """List [earlier, later] for the pairs of each bucket. Each two of its pieces meet once."""
    shuffles = scratch.shuffles
    rows = stars.where(F.col(BUCKET).isNotNull()).select(LATER, BUCKET)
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


def counted_pairs(graph: Graph, scratch: Scratch) -> tuple[DataFrame, int]:
    """Store each pair of the buckets, scored by how many it shares, and a loop for each vertex.

    Also counts the pairs.
    """
    assert graph.stars is not None
    scratch.set_graph_size(max(graph.bucket_pairs, int(scratch.shuffles.graph_rows)))
    rows = _listed_pairs(graph.stars, graph.keys, scratch).union(loops(graph.stars, F.col(LATER)))
    repeats = scratch.shuffles.in_pieces(rows, EARLIER, LATER).groupBy(EARLIER, LATER)
    counts = repeats.agg(F.count(F.lit(1)).cast("double").alias(SCORE))
    pairs, found = scratch.store_and_aggregate(counts, {"n": F.count_if(joins_two())}, large=True)
    return pairs, found["n"]


def with_pairs(graph: Graph, scratch: Scratch, for_cost: bool = False) -> Graph:
    """Replace any buckets by all their pairs, stored with a loop for each vertex.

    The cost reads them once and needs no loops, so for that they are only listed.
    """
    if graph.stars is None:
        return graph
    count = graph.bucket_pairs
    scratch.set_graph_size(max(count, int(scratch.shuffles.graph_rows)))
    pairs = _listed_pairs(graph.stars, graph.keys, scratch)
    if not for_cost:
        rows = scratch.shuffles.distinct(pairs.union(loops(graph.stars, F.col(LATER))))
        pairs, found = scratch.store_and_aggregate(
            rows, {"edges": F.count_if(joins_two())}, large=True
        )
        count = found["edges"]
    return replace(graph, pairs=pairs.union(graph.pairs), edge_rows=count, stars=None)
