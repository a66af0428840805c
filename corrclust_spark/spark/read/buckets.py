"""Turns rows of keys into numbered buckets, by comparing the keys themselves.

A hash of the key only steers its rows, so two keys that hash alike are still two buckets.
"""

from __future__ import annotations

import operator
from collections import defaultdict
from dataclasses import replace
from functools import reduce

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.buckets import NAMED, KeyKind, report_buckets
from corrclust_spark.core.names import BUCKET, EARLIER, LATER, SIZE
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.spark.buckets import is_large, join_apart
from corrclust_spark.spark.graph import Graph
from corrclust_spark.spark.ranks import VertexKeys
from corrclust_spark.spark.read.keys import KIND, KeyTable
from corrclust_spark.spark.scratch import Scratch

# A key that comes up `HITS` times in a sample of the rows is large, and its rows never meet in one
# task. That finds those of about 10,000 rows, and misses one of 40,000 with a chance below 10⁻⁸.
SAMPLED, HITS = 0.001, 10
# Large keys are broadcast. Past a billion rows the sample stops growing, so these are the most.
MAX_LARGE = 100_000
SALTS = 1024
_HASH, _SALT = "hash", "salt"


def hash_of(key: list[str]) -> Column:
    """Hash the columns of a key."""
    return F.xxhash64(*key)


def _large_keys(rows: DataFrame, key: list[str], count: int, scratch: Scratch) -> DataFrame | None:
    """Find the [hash] of the large keys among `count` rows, if any. They change no result."""
    if count * SAMPLED < HITS:
        return None
    sample = rows.sample(fraction=min(SAMPLED, HITS * MAX_LARGE / count), seed=0)
    often = sample.groupBy(hash_of(key).alias(_HASH)).count().where(F.col("count") >= HITS)
    large, found = scratch.store_and_count(often.select(_HASH).coalesce(1))
    return large.hint("broadcast") if found else None


def _shared_keys(
    rows: DataFrame, key: list[str], large: DataFrame | None, keys: VertexKeys, scratch: Scratch
) -> tuple[DataFrame, int]:
    """Store [key..., size, earlier, bucket] for each key of two or more records.

    `earlier` is the lowest-ranked of them. Also returns the table's size, in rows of BIGINTs.
    """
    salt, shuffles = F.lit(0), scratch.shuffles
    if large is not None:
        rows = rows.join(large, hash_of(key) == F.col(_HASH), how="left")
        salt = F.when(F.col(_HASH).isNull(), 0).otherwise(1 + F.pmod(F.hash(LATER), F.lit(SALTS)))
    salted = shuffles.in_pieces(rows.select(LATER, *key, salt.alias(_SALT)), *key, _SALT)
    lowest = keys.earliest(F.col(LATER)).alias(EARLIER)
    pieces = salted.distinct().groupBy(*key, _SALT).agg(F.count(F.lit(1)).alias(SIZE), lowest)
    is_piece, is_shared = F.col(_SALT) > 0, F.col(SIZE) > 1
    # The numbers depend on the order of the rows, so they are used only once they are stored.
    number = (F.monotonically_increasing_id() + 1) * F.when(is_piece, -1).otherwise(1)
    pieces = shuffles.in_tasks(pieces.where(is_shared | is_piece))
    pieces = pieces.select(*key, SIZE, EARLIER, number.alias(BUCKET))
    width = sum((F.length(name) for name, kind in pieces.dtypes if kind == "binary"), F.lit(60))
    stored, found = scratch.store_and_aggregate(pieces, {"bytes": F.sum(width)}, large=True)
    if large is not None:
        lowest = keys.earliest(F.col(EARLIER)).alias(EARLIER)
        whole = stored.where(is_large()).groupBy(*key)
        whole_rows = whole.agg(F.sum(SIZE).alias(SIZE), lowest, F.min(BUCKET).alias(BUCKET))
        stored = stored.where(~is_large()).union(
            scratch.store(whole_rows.where(is_shared).coalesce(1))
        )
    return stored, (found["bytes"] or 0) // 40


def _describe(shared: DataFrame, reader: KeyTable) -> list[KeyKind]:
    """Count each kind's buckets by size, and name the largest. n rows give √(2n) sizes at most."""
    if KIND not in shared.columns:
        shared = shared.withColumn(KIND, F.lit(0))
    sizes: dict[int, dict[int, int]] = defaultdict(dict)
    for number, size, count in shared.groupBy(KIND, SIZE).count().collect():
        sizes[number][size] = count
    kinds, limit = [], reader.options.bucket_limit
    for kind in reader.kinds:
        own, largest = sizes[kind.number], []
        for some in (
            [size for size in own if size > limit],
            [size for size in own if size <= limit],
        ):
            if top := sorted(some)[-NAMED:]:
                rows = shared.where(
                    (F.col(KIND) == kind.number) & F.col(SIZE).between(top[0], top[-1])
                )
                largest += rows.orderBy(F.desc(SIZE), *kind.order).take(NAMED)
        names = [part.name for part in kind.parts]
        kinds.append(KeyKind(names, own, [(kind.spell(row), row[SIZE]) for row in largest]))
    return kinds


def with_buckets(
    graph: Graph, parsed: DataFrame, count: int, reader: KeyTable, scratch: Scratch, run_log: RunLog
) -> Graph:
    """Add to a graph of loops the buckets of the `reader`'s good rows, which have `count` keys.

    Those rows are stored, and have their vertex in `later`.
    """
    rows, options, keys = reader.keys(parsed), reader.options, graph.keys
    key = rows.columns[1:]
    large = _large_keys(rows, key, count, scratch)
    shared, size = _shared_keys(rows, key, large, keys, scratch)
    found = report_buckets(_describe(shared, reader), reader.columns.id_name, options, run_log)
    if options.max_bucket is not None:
        shared = shared.where(F.col(SIZE) <= options.max_bucket)

    # A join by one BIGINT is the quickest. Spark would add any test for equality to its keys.
    theirs = {name: F.col(f"bucket_{name}") for name in key}
    is_same = reduce(operator.and_, (F.col(name).between(own, own) for name, own in theirs.items()))
    renamed = (F.col(name).alias(f"bucket_{name}") for name in key)
    buckets = shared.select(hash_of(key).alias(_HASH), EARLIER, BUCKET, *renamed)
    rows = rows.withColumn(_HASH, hash_of(key))
    if large is None or scratch.shuffles.broadcasts(size, keys.wide):
        stars = rows.join(scratch.shuffles.hint_join(buckets, size, keys.wide), _HASH, how="inner")
    else:
        by_size = rows.join(large, _HASH, how="left_anti"), rows.join(large, _HASH, how="left_semi")
        stars = join_apart(by_size, buckets, size, keys, scratch.shuffles)
    stars = stars.where(is_same).select(EARLIER, LATER, BUCKET)
    stars, stored_rows = scratch.store_and_count(stars, large=True)
    if stored_rows > found.rows:
        repeated, stars = stars, scratch.store(scratch.shuffles.distinct(stars), large=True)
        scratch.drop(repeated)
    return replace(graph, edge_rows=found.rows - found.shared, stars=stars)
