"""Turns rows of keys into numbered buckets, by comparing the keys themselves and no hash."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.buckets import NAMED, KeyKind, report_buckets
from corrclust_spark.core.names import BUCKET, EARLIER, LARGE, LATER, SIZE
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.spark.buckets import PIECES, join_buckets, pieces_of
from corrclust_spark.spark.graph import Graph
from corrclust_spark.spark.read.keys import KIND, KeyTable
from corrclust_spark.spark.scratch import Scratch

# A key that comes up `HITS` times in a sample of the rows is large, and its rows never meet in one
# task. That finds those of about 10,000 rows, and misses one of 40,000 with a chance below 10⁻⁸.
SAMPLED, HITS = 0.001, 10
# Large keys are broadcast. Past a billion rows the sample stops growing, so these are the most.
MAX_LARGE = 100_000
SALTS, _SALT = 1024, "salt"


def _mark_large(rows: DataFrame, count: int, scratch: Scratch) -> tuple[DataFrame, bool]:
    """Add `large` to `count` rows of keys, and tell whether any is. It changes no result."""
    key = rows.columns[1:]
    if count * SAMPLED >= HITS:
        sample = rows.sample(fraction=min(SAMPLED, HITS * MAX_LARGE / count), seed=0)
        often = sample.groupBy(*key).count().where(F.col("count") >= HITS)
        large, found = scratch.store_and_count(often.select(*key, F.lit(True).alias(LARGE)))
        if found:
            rows = rows.join(large.hint("broadcast"), key, how="left")
            return rows.select(LATER, *key, F.col(LARGE).isNotNull().alias(LARGE)), True
    return rows.withColumn(LARGE, F.lit(False)), False


def _shared_keys(
    rows: DataFrame, any_large: bool, graph: Graph, scratch: Scratch
) -> tuple[DataFrame, int]:
    """Store [key..., large, size, earlier, bucket] for each key of two or more records.

    `earlier` is the lowest-ranked of them. Also returns the table's size, in rows of BIGINTs.
    """
    key, keys, shuffles = rows.columns[1:-1], graph.keys, scratch.shuffles
    salt = F.when(F.col(LARGE), 1 + F.pmod(F.xxhash64(LATER), F.lit(SALTS))).otherwise(0)
    salted = shuffles.in_pieces(rows.select(LATER, *key, salt.alias(_SALT)), *key, _SALT)
    counted = salted.distinct().groupBy(*key, _SALT)
    pieces = counted.agg(F.count(F.lit(1)).alias(SIZE), keys.earliest(F.col(LATER)).alias(EARLIER))
    is_large, is_shared = F.col(_SALT) > 0, F.col(SIZE) > 1
    pieces = shuffles.in_tasks(pieces.where(is_shared | is_large))
    # The numbers depend on the order of the rows, so they are used only once they are stored.
    pieces = pieces.select(
        *key, is_large.alias(LARGE), SIZE, EARLIER, F.monotonically_increasing_id().alias(BUCKET)
    )
    width = sum((F.length(name) for name, kind in pieces.dtypes if kind == "binary"), F.lit(80))
    stored, found = scratch.store_and_aggregate(pieces, {"bytes": F.sum(width)}, large=True)
    if any_large:
        merged = (
            stored.where(LARGE)
            .groupBy(*key, LARGE)
            .agg(
                F.sum(SIZE).alias(SIZE),
                keys.earliest(F.col(EARLIER)).alias(EARLIER),
                F.min(BUCKET).alias(BUCKET),
            )
        )
        stored = stored.where(~F.col(LARGE)).union(scratch.store(merged.where(is_shared)))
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
    rows, any_large = _mark_large(reader.keys(parsed), count, scratch)
    shared, size = _shared_keys(rows, any_large, graph, scratch)
    options, key = reader.options, rows.columns[1:-1]
    found = report_buckets(_describe(shared, reader), reader.columns.id_name, options, run_log)
    if options.max_bucket is not None:
        shared = shared.where(F.col(SIZE) <= options.max_bucket)
    buckets = shared.select(*key, LARGE, EARLIER, BUCKET, pieces_of(F.col(SIZE)).alias(PIECES))
    stars = join_buckets(rows, buckets, size, graph.keys, scratch.shuffles, by=key)
    stars = scratch.store(stars.select(EARLIER, LATER, BUCKET, LARGE, PIECES), large=True)
    return replace(graph, edge_rows=found.rows - found.shared, stars=stars)
