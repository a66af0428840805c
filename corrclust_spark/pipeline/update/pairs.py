"""The listed pairs around some records, from the pairs or the keys that an engine fetched."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from corrclust_spark.arrays.stable_ids import is_among
from corrclust_spark.arrays.weigh import WeightedPairs, weigh_pairs
from corrclust_spark.core.names import BUCKET, DST, ID, SCORE, SRC
from corrclust_spark.core.objective.worths import Weights
from corrclust_spark.core.results.update import check_bound
from corrclust_spark.kernels.numbering import factorize
from corrclust_spark.kernels.pairs import pack_pairs, pairs_in_buckets, sort_distinct, unpack_pairs
from corrclust_spark.kernels.types import Bools, Floats, Ints, Longs
from corrclust_spark.pipeline.update.records import Records


@dataclass(frozen=True)
class Pairs:
    """Packed `pairs` of two records that exist or were asked for, with `scores`. They may repeat.

    The `ids` start with those that were asked for, of which the input names those that it
    `has_rows` of. So many rows are `stale`: they name a record that was gone last night too.
    """

    ids: pa.Array
    pairs: Longs
    scores: Floats
    has_rows: Bools
    stale: int

    @classmethod
    def around(cls, records: Records, ids: pa.Array, both_ends: bool = False) -> Pairs:
        """Fetch the pairs that have an end among these records, or just those that have both."""
        return cls.of(records, ids, records.tables.around(ids, both_ends))

    @classmethod
    def of(
        cls, records: Records, ids: pa.Array, rows: pa.Table, are_changed: bool = False
    ) -> Pairs:
        """Take the rows around these records. If those `are_changed`, they fill no bucket."""
        others, numbers = factorize([rows[ID].combine_chunks().drop_null()])
        outside = np.full(len(rows), -1, np.int32)
        outside[np.array(rows[ID].is_valid())] = len(ids) + numbers
        ends = [
            np.array(rows[end].fill_null(-1), np.int32)
            for end in (SRC, DST)
            if end in rows.column_names
        ]
        ends = [np.where(end < 0, outside, end) for end in ends]
        every = pa.concat_arrays([ids, records.typed(others)])
        has_rows = np.bincount(np.concatenate(ends), minlength=len(every))[: len(ids)] > 0

        exists = np.append(np.ones(len(ids), np.bool_), records.are_listed(every[len(ids) :]))
        is_stale = ~exists & ~is_among(every, records.lost)
        stale = int(np.logical_or.reduce([is_stale[end] for end in ends]).sum())
        kept = np.logical_and.reduce([exists[end] for end in ends])
        place = np.cumsum(exists, dtype=np.int32) - 1
        if BUCKET in rows.column_names:
            kept &= np.array(rows[BUCKET].is_valid())
            buckets = factorize([rows[BUCKET].filter(kept).combine_chunks()])[1]
            pairs, scores = _shared_keys(
                records, buckets, place[ends[0][kept]], len(ids) * are_changed
            )
        else:
            kept &= ends[0] != ends[1]
            pairs = pack_pairs(place[ends[0][kept]], place[ends[1][kept]])
            scores = (
                np.array(rows[SCORE])[kept] if SCORE in rows.column_names else np.zeros(len(pairs))
            )
        return cls(every.filter(exists), pairs, scores, has_rows, stale)

    def weighed(self, records: Records, weights: Weights) -> WeightedPairs:
        """Weigh them. A model's weight is exact where both ends were asked for."""
        return weigh_pairs(
            self.ids, self.pairs, self.scores, weights, records.inputs.has_distances, False
        )


def _shared_keys(
    records: Records, buckets: Ints, members: Ints, changed: int
) -> tuple[Longs, Floats]:
    """List the pairs of the buckets that count, each with the number that it shares.

    A bucket that is too large only with the first records, which have `changed`, may have counted.
    """
    read, rows = records.inputs.options.read, sort_distinct(pack_pairs(buckets, members))
    buckets, members = unpack_pairs(rows)
    rows = rows[np.bincount(buckets, members >= changed)[buckets] <= read.bucket_limit]
    sizes = np.bincount(unpack_pairs(rows)[0])
    check_bound(
        "pairs of keys",
        int((sizes * (sizes - 1) // 2).sum()),
        min(records.bounds.rows, read.max_pairs),
    )
    every = [np.zeros(0, np.int64), *(pack_pairs(*own) for own in pairs_in_buckets(rows))]
    pairs, counts = np.unique(np.concatenate(every), return_counts=True)
    return pairs, counts.astype(np.float64)
