"""Turns rows of keys into numbered buckets, by comparing the keys themselves.

A hash of the key only steers its rows, so two keys that hash alike are still two buckets.
"""

import operator
from collections import defaultdict
from collections.abc import Sequence
from functools import reduce

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.errors import RunError
from corrclust_spark.core.names import BUCKET, EARLIER, LATER, SIZE
from corrclust_spark.core.rows.buckets import NAMED, BucketFigures, KeyKind, report_buckets
from corrclust_spark.core.rows.inputs import Inputs
from corrclust_spark.spark.buckets import is_large, lookups
from corrclust_spark.spark.graph import Graph, union_of
from corrclust_spark.spark.ranks import VertexKeys
from corrclust_spark.spark.read.checks import GoodRows
from corrclust_spark.spark.read.keys import KIND, KeyFormat, key_rows
from corrclust_spark.spark.read.table import SparkTable
from corrclust_spark.spark.runtime.scratch import Scratch
from corrclust_spark.spark.runtime.shuffles import KEY_PIECE_ROWS, ROW_BYTES, Shuffles

# A key that comes up `HITS` times in a sample of the rows is large, and its rows never meet in one
# task. That finds those of about 10,000 rows, and misses one of 40,000 with a chance below 10⁻⁸.
SAMPLED, HITS = 0.001, 10
# Large keys are broadcast. Past a billion rows the sample stops growing, so these are the most.
MAX_LARGE = 100_000
SALTS = 1024
# With this many keys in a row of the input, one row names its record, and its unshared keys go.
MANY_KEYS = 3
_HASH, _SALT = "hash", "salt"


def _is_whole(key: list[str]) -> Column:
    """Test whether a row's key has all its parts."""
    return reduce(operator.and_, (F.col(name).isNotNull() for name in key))


def _hash_of(key: list[str]) -> Column:
    """Hash the columns of a key."""
    return F.xxhash64(*key)


def _large_keys(rows: DataFrame, key: list[str], count: int, scratch: Scratch) -> DataFrame | None:
    """Find the [hash] of the large keys among `count` rows, if any. They change no result."""
    if count * SAMPLED < HITS:
        return None
    sample = rows.sample(fraction=min(SAMPLED, HITS * MAX_LARGE / count), seed=0)
    often = sample.groupBy(_hash_of(key).alias(_HASH)).count().where(F.col("count") >= HITS)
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
        rows = rows.join(large, _hash_of(key) == F.col(_HASH), how="left")
        salt = F.when(F.col(_HASH).isNull(), 0).otherwise(1 + F.pmod(F.hash(LATER), F.lit(SALTS)))
    salted = shuffles.in_pieces(
        rows.select(LATER, *key, salt.alias(_SALT)), *key, _SALT, rows=KEY_PIECE_ROWS
    )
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
    return stored, (found["bytes"] or 0) // ROW_BYTES


def _describe(shared: DataFrame, formats: Sequence[KeyFormat], limit: float) -> list[KeyKind]:
    """Count each kind's buckets by size, and name the largest. n rows give √(2n) sizes at most."""
    if KIND not in shared.columns:
        shared = shared.withColumn(KIND, F.lit(0))
    sizes: dict[int, dict[int, int]] = defaultdict(dict)
    for number, size, count in shared.groupBy(KIND, SIZE).count().collect():
        sizes[number][size] = count
    kinds = []
    for kind in formats:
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


def _stars(
    rows: DataFrame,
    shared: DataFrame,
    size: int,
    large: DataFrame | None,
    keys: VertexKeys,
    shuffles: Shuffles,
) -> DataFrame:
    """Give each row of keys the [earlier, bucket] of its shared key, or nulls."""
    key = rows.columns[1:]
    # A join by one BIGINT is the quickest, and Spark would add any test for equality to its keys.
    tests = (F.col(name).between(F.col(f"own_{name}"), F.col(f"own_{name}")) for name in key)
    is_same = reduce(operator.and_, tests, F.col(_HASH) == F.col(f"own_{_HASH}"))
    own = (F.col(name).alias(f"own_{name}") for name in key)
    buckets = shared.select(_hash_of(key).alias(f"own_{_HASH}"), EARLIER, BUCKET, *own)
    rows = rows.withColumn(
        _HASH, F.when(_is_whole(key), _hash_of(key)).otherwise(F.xxhash64(LATER))
    )
    parts = [(rows, shuffles.hint_join(buckets, size, keys.wide))]
    if large is not None and not shuffles.broadcasts(size, keys.wide):
        by_size = (rows.join(large, _HASH, how) for how in ("left_anti", "left_semi"))
        parts = list(zip(by_size, lookups(buckets, size, keys, shuffles), strict=True))
    joined = (some.join(lookup, is_same, how="left") for some, lookup in parts)
    return union_of(each.select(EARLIER, LATER, BUCKET) for each in joined)


def _store_once_each(stars: DataFrame, expected: int, name: str, scratch: Scratch) -> DataFrame:
    """Store the stars with no vertex twice in a bucket, which leaves the `expected` rows there."""
    count = {"rows": F.count(BUCKET)}
    stored, found = scratch.store_and_aggregate(stars, count, large=True)
    if found["rows"] > expected:
        repeated = stored
        stored, found = scratch.store_and_aggregate(
            scratch.shuffles.distinct(repeated), count, large=True
        )
        scratch.drop(repeated)
    if found["rows"] != expected:
        raise RunError(f"{name} changed while it was read. Run again once nothing writes to it.")
    return stored


def read_buckets(
    good: GoodRows,
    kinds: Sequence[KeyFormat],
    inputs: Inputs[SparkTable],
    keys: VertexKeys,
    scratch: Scratch,
) -> tuple[Graph, BucketFigures]:
    """Make the graph of some rows of keys, which have a vertex `later` and `count_keys`."""
    rows, count, options = key_rows(good.rows, kinds), good.found.keys, inputs.options.read
    key = rows.columns[1:]
    large = _large_keys(rows.where(_is_whole(key)), key, count, scratch)
    shared, size = _shared_keys(rows.where(_is_whole(key)), key, large, keys, scratch)
    described = _describe(shared, kinds, options.bucket_limit)
    figures = report_buckets(described, inputs.ends.id_name, options)
    if options.max_bucket is not None:
        shared = shared.where(F.col(SIZE) <= options.max_bucket)
    stars, found = _stars(rows, shared, size, large, keys, scratch.shuffles), figures.summary
    if count >= MANY_KEYS * good.counted.used:
        names = good.rows.select(LATER)
        stars = stars.where(F.col(BUCKET).isNotNull()).unionByName(names, allowMissingColumns=True)
    stars = _store_once_each(stars, found.rows, inputs.tables["edges"].name, scratch)
    no_pairs = stars.select(EARLIER, LATER).limit(0)
    graph = Graph(no_pairs, found.rows - found.shared, keys, stars=stars, bucket_pairs=found.pairs)
    return graph, figures
