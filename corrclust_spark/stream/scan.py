"""Scans the pairs or the keys for the rows around some records, as `WholeTables.around` says."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.arrays.layouts import TEXT
from corrclust_spark.arrays.operations import as_ids
from corrclust_spark.core.names import BUCKET, DST, ID, KEY, SCORE, SRC
from corrclust_spark.core.objective.threshold import Band, ScoreRange
from corrclust_spark.core.results.summary import TableRead
from corrclust_spark.core.rows.inputs import Inputs
from corrclust_spark.kernels.types import Bools
from corrclust_spark.pipeline.update.tables import BUCKET_SLACK, Bounds
from corrclust_spark.stream.read.buckets import keys_of, reader_of_keys
from corrclust_spark.stream.read.pairs import bands_of, tally_scores
from corrclust_spark.stream.read.rows import RowReader
from corrclust_spark.stream.read.table import BATCH_ROWS, ArrowTable

Found = TypeVar("Found")
# So many batches are searched while the next is read.
_THREADS = 2


def _each(work: Callable[[pa.Table], Found], reader: RowReader, hashed: int) -> Iterator[Found]:
    """Work on each batch in a thread. A batch has enough rows to repay what Arrow `hashed` anew."""
    waiting: deque[Future[Found]] = deque()
    with ThreadPoolExecutor(_THREADS) as threads:
        for rows in reader.batches(min(max(8 * hashed, BATCH_ROWS // 2), 16 * BATCH_ROWS)):
            waiting.append(threads.submit(work, rows))
            if len(waiting) > _THREADS:
                yield waiting.popleft().result()
        yield from (own.result() for own in waiting)


def _is_pair(rows: pa.Table) -> Bools:
    return np.array(pc.not_equal(rows[SRC], rows[DST]))


def _keys(rows: pa.Table) -> pa.Table:
    """List [id, key] for each key of some parsed rows."""
    places, columns = np.arange(len(rows), dtype=np.int32), rows.drop_columns(SRC).columns
    holders, keys = zip(*(keys_of(places, own.combine_chunks()) for own in columns), strict=True)
    return pa.table({ID: rows[SRC].take(np.concatenate(holders)), KEY: pa.concat_arrays(keys)})


@dataclass(frozen=True)
class Scanner:
    """Each method is a pass over the table "edges", or for keys two."""

    inputs: Inputs[ArrowTable]
    bounds: Bounds

    def _reader(self) -> RowReader:
        return reader_of_keys(self.inputs)[0]

    def _gathered(self, parts: Iterator[pa.Table]) -> pa.Table:
        found, rows, size = [], 0, 0
        for part in parts:
            found.append(part)
            rows, size = rows + len(part), size + text_size(part)
            self.bounds.check_rows(rows, size)
        return pa.concat_tables(found)

    def around(self, ids: pa.Array, both_ends: bool) -> pa.Table:
        """Do as `WholeTables.around` says."""
        return self._scan(self._reader(), ids, both_ends, None)

    def scan(self, ids: pa.Array) -> tuple[pa.Table, TableRead, ScoreRange]:
        """Do as `WholeTables.scan` says."""
        reader, tallies = self._reader(), list[ScoreRange]()
        rows, read = self._scan(reader, ids, False, tallies), reader.report()
        if self.inputs.ends.keys:
            return rows, read, ScoreRange(read.used, passing=read.used)
        return rows, read, sum(tallies, ScoreRange())

    def _scan(
        self, reader: RowReader, ids: pa.Array, both_ends: bool, tallies: list[ScoreRange] | None
    ) -> pa.Table:
        ids = as_ids(ids, self.inputs.id_type.integer)
        if self.inputs.ends.keys:
            return self._buckets(reader, ids, both_ends)

        def pick(rows: pa.Table) -> pa.Table:
            if tallies is not None:
                scores = rows[SCORE].to_numpy() if SCORE in rows.column_names else None
                tallies.append(tally_scores(_is_pair(rows), scores, self.inputs.threshold))
            if both_ends:
                rows = rows.filter(pc.is_in(rows[SRC], value_set=ids))
            src, dst = (pc.index_in(rows[end], value_set=ids) for end in (SRC, DST))
            kept = dst.is_valid() if both_ends else pc.or_(src.is_valid(), dst.is_valid())
            rows, src, dst = (own.filter(kept) for own in (rows, src, dst))
            other = pc.if_else(src.is_null(), rows[SRC], pc.if_else(dst.is_null(), rows[DST], None))
            return rows.set_column(0, SRC, src).set_column(1, DST, dst).append_column(ID, other)

        return self._gathered(_each(pick, reader, len(ids)))

    def _buckets(self, reader: RowReader, ids: pa.Array, both_ends: bool) -> pa.Table:
        def own_keys(rows: pa.Table) -> pa.Table:
            rows = rows.filter(pc.is_in(rows[SRC], value_set=ids))
            named = pa.table({ID: rows[SRC].unique()})
            return pa.concat_tables([_keys(rows), named], promote_options="default")

        rows = self._gathered(_each(own_keys, reader, len(ids)))
        keys = rows[KEY].drop_null().unique()
        if not both_ends:
            rows = pa.concat_tables([rows.filter(rows[KEY].is_null()), self._holders(keys)])
        src = pc.index_in(rows[ID], value_set=ids)
        other = pc.if_else(src.is_null(), rows[ID], None)
        return pa.table({SRC: src, BUCKET: pc.index_in(rows[KEY], value_set=keys), ID: other})

    def _holders(self, keys: pa.Array) -> pa.Table:
        """List [id, key] for these keys, but for those of far too many records."""

        def pick(rows: pa.Table) -> pa.Table:
            rows = _keys(rows)
            return rows.filter(pc.is_in(rows[KEY], value_set=keys))

        limit, found, large = self.inputs.options.read.bucket_limit + BUCKET_SLACK, None, keys[:0]
        for rows in _each(pick, self._reader(), len(keys)):
            rows = rows if found is None else pa.concat_tables([found, rows])
            rows = rows.group_by([ID, KEY]).aggregate([])
            values, counts = rows[KEY].value_counts().flatten()
            large = pa.concat_arrays([large, values.filter(np.array(counts) > limit)])
            found = rows.filter(pc.invert(pc.is_in(rows[KEY], value_set=large)))
            self.bounds.check_rows(len(found), text_size(found))
        return found

    def bands(self) -> list[Band]:
        """Do as `WholeTables.bands` says."""

        def own_bands(rows: pa.Table) -> list[Band]:
            return list(bands_of(rows[SCORE].to_numpy()[_is_pair(rows)]))

        parts = [band for own in _each(own_bands, self._reader(), 0) for band in own]
        least, most, rows = np.array(parts).T
        return list(bands_of(least, most, rows.astype(np.int64)))


def text_size(rows: pa.Table) -> int:
    """Count the bytes of the text in a table."""
    return sum(
        pc.sum(pc.binary_length(own)).as_py() or 0 for own in rows.columns if own.type == TEXT
    )
