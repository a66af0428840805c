"""Numbers the keys as the rows pass, and keeps the buckets that hold a pair."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.arrays.graph import BucketRows
from corrclust_spark.arrays.layouts import items_of
from corrclust_spark.arrays.scratch import EdgeBuffer
from corrclust_spark.arrays.sorting import without_repeats
from corrclust_spark.core.results.summary import TableRead
from corrclust_spark.core.rows.buckets import NAMED, BucketFigures, KeyKind, report_buckets
from corrclust_spark.core.rows.inputs import Inputs
from corrclust_spark.kernels.numbering import factorize
from corrclust_spark.kernels.types import Bools, Ints, Longs
from corrclust_spark.stream.read.keys import BYTES, KeyFormat
from corrclust_spark.stream.read.rows import Numbering, RowReader, check_count
from corrclust_spark.stream.read.table import ArrowTable


def reader_of_keys(inputs: Inputs[ArrowTable]) -> tuple[RowReader, list[KeyFormat]]:
    """Read the table "edges" with a column for each kind of key. A table of pairs has none."""
    role = inputs.pairs["edges"]
    formats = [KeyFormat.of(role.table, *each) for each in enumerate(inputs.ends.keys)]
    return RowReader(role.with_columns([kind.parse for kind in formats])), formats


def keys_of(records: Ints, column: pa.Array) -> tuple[Ints, pa.Array]:
    """List the record and the key of each key in a column that is not null."""
    if column.type != BYTES:
        rows, column = items_of(column)
        records = records[rows]
    return records[np.asarray(column.is_valid())], column.drop_null()


def _describe(kind: KeyFormat, keys: pa.Array, sizes: Longs, limit: float) -> KeyKind:
    """Count the buckets of one kind by size, and name the largest."""
    is_own = np.asarray(pc.starts_with(keys, kind.number.to_bytes(2, "big")))
    buckets = pa.table({"key": keys, "size": sizes})

    def largest(among: Bools) -> Iterator[tuple[list[str], int]]:
        least = np.sort(sizes[among])[-NAMED:].min(initial=sizes.max(initial=0))
        top = buckets.filter(among & (sizes >= least))
        for row in top.sort_by([("size", "descending"), ("key", "ascending")])[:NAMED].to_pylist():
            yield kind.spell(row["key"]), row["size"]

    histogram = zip(*np.unique(sizes[is_own], return_counts=True), strict=True)
    return KeyKind(
        [leaf.name for leaf in kind.parts],
        {int(size): int(count) for size, count in histogram},
        [*largest(is_own & (sizes > limit)), *largest(is_own & (sizes <= limit))],
    )


def read_buckets(
    inputs: Inputs[ArrowTable], met: Numbering
) -> tuple[BucketRows, Bools, BucketFigures, TableRead]:
    """Read a table of records and keys. Also marks the vertices that it names."""
    options, keys = inputs.options.read, pa.array([], BYTES)
    reader, formats = reader_of_keys(inputs)
    every, named = EdgeBuffer(met.budget), np.zeros(0, np.bool_)

    def hashed() -> int:
        return len(keys)

    for (records,), rows in met.runs(reader, hashed):
        named, columns = met.marking(named, records), (own.combine_chunks() for own in rows.columns)
        holders, own = zip(*(keys_of(records, column) for column in columns), strict=True)
        known = len(keys)
        keys, buckets = factorize([keys, *own])
        check_count(reader.name, len(keys), "keys")
        every.append(buckets[known:], np.concatenate(holders))
    counted = reader.report()

    distinct, sizes = EdgeBuffer(met.budget), np.zeros(len(keys), np.int64)
    for bucket, vertex in without_repeats(every):
        distinct.append(bucket, vertex)
        np.add.at(sizes, bucket, 1)
    every.close()
    limit, keys, shared = options.bucket_limit, keys.filter(sizes > 1), sizes[sizes > 1]
    kinds = [_describe(kind, keys, shared, limit) for kind in formats]
    figures = report_buckets(kinds, inputs.ends.id_name, options)

    counts, kept = (sizes > 1) & (sizes <= limit), EdgeBuffer(met.budget)
    number = np.cumsum(counts, dtype=np.int32) - 1
    for bucket, vertex in distinct:
        own_rows = counts[bucket]
        kept.append(number[bucket[own_rows]], vertex[own_rows])
    distinct.close()
    return BucketRows(kept, sizes[counts]), named, figures, counted
