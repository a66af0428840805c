"""What an update asks of an engine. `spark/update.py` and `stream/update.py` implement it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Protocol

import pyarrow as pa

from corrclust_spark.arrays.scratch import BYTES_PER_ROW
from corrclust_spark.core.objective.threshold import Band, ScoreRange
from corrclust_spark.core.options.clustering import ClusterOptions
from corrclust_spark.core.results.stable_ids import Naming
from corrclust_spark.core.results.summary import TableRead
from corrclust_spark.core.results.update import check_bound
from corrclust_spark.core.rows.id_type import IdType
from corrclust_spark.core.rows.role import Role

# A record, with its id in several hash tables, counts as so many rows.
_ROWS_PER_RECORD = 8
# A bucket may count though this many more records than --max-bucket have its key in the table,
# as those may be erased or new.
BUCKET_SLACK = 1000


class Bounds(NamedTuple):
    """The most `rows` of any table that an update holds at once."""

    rows: int

    @classmethod
    def of(cls, options: ClusterOptions) -> Bounds:
        """Allow one block, as far as the memory does."""
        return cls(min(options.objective.block_edges, options.scratch.memory // BYTES_PER_ROW))

    def check_rows(self, rows: int, size: int = 0) -> None:
        """Give way to the whole run if so many rows, with text of this `size`, are too many."""
        check_bound("rows", rows + size // BYTES_PER_ROW, self.rows)

    def check_records(self, records: int) -> None:
        """Do the same for records."""
        check_bound("records", records, self.rows // _ROWS_PER_RECORD)


class WholeTables(Protocol):
    """The large tables of a run, which stay with the engine. What it returns is within `Bounds`.

    Their names are "vertices", "previous" and any `REDIRECTS`; `counts` has the account of each.
    An id or a cluster id is a BIGINT or text, as inside a run.
    """

    id_type: IdType
    is_opaque: bool
    counts: dict[str, TableRead]

    def fetch(self, role: Role[Any]) -> tuple[pa.Table, TableRead]:
        """Read all good rows of a small table, in their order."""

    def differences(self, named: pa.Array) -> tuple[pa.Array, pa.Array]:
        """List the records that only "vertices" has, and those that only "previous" has.

        Refuse a record that "previous" has twice. The records that are not `named` are first
        compared by a digest, which mostly spares the join.
        """

    def clashes(self) -> pa.Array:
        """List the listed records that share a cluster and a value that --one-per binds."""

    def sizes(self) -> Mapping[int, int]:
        """Count last night's clusters by size."""

    def rows(self, table: str, column: str, values: pa.Array) -> pa.Table:
        """Fetch the rows that have one of these values in a column."""

    def clusters(self, ids: pa.Array) -> pa.Table:
        """Fetch [id, cluster_id] for all members of last night's clusters of these records."""

    def scan(self, ids: pa.Array) -> tuple[pa.Table, TableRead, ScoreRange]:
        """Do as `around`, and also check and tally every row."""

    def around(self, ids: pa.Array, both_ends: bool) -> pa.Table:
        """Fetch the rows of "edges" with an end among these records; or just those with both.

        They come as [src, dst, id] and any [score]. An end is its place among the `ids`, or null
        if it is the record [id]. Keys come as [src, bucket, id], for each record of these records'
        buckets. There a bucket is a number, or null in a row that only names its record.
        """

    def bands(self) -> Iterable[Band]:
        """Do as `LoadedInput.bands`, in a pass of its own."""

    def labels(self, replaced: pa.Array, rows: pa.Table, naming: Naming) -> Any:
        """Give last night's output, with these [id, cluster_id] for the `replaced` clusters."""

    def history(
        self, replaced: pa.Array, tables: Mapping[str, pa.Table], naming: Naming
    ) -> Mapping[str, Any]:
        """Complete the history of the `replaced` clusters with the redirects to all others."""

    def release(self) -> None:
        """Free all that is stored, as the update has failed or given way."""
