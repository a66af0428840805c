"""The type of a run's ids on Arrow: one for all its tables inside, and the user's own outside."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.core.names import DATASET_SEPARATOR
from corrclust_spark.core.rows.bad_rows import EXAMPLES
from corrclust_spark.core.rows.id_type import are_few_odd_ids, narrowest_type, odd_ids_warning
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.stream.read.cells import as_integer, holds_integers, is_exact
from corrclust_spark.stream.read.layouts import TEXT
from corrclust_spark.stream.read.table import Table


@dataclass(frozen=True)
class IdType:
    """`data_type` is the ids' type in the output; None while it depends on a text file's values."""

    data_type: pa.DataType | None
    has_datasets: bool
    is_pinned: bool

    @classmethod
    def of(cls, columns: Sequence[tuple[Table, int]], pinned: str, has_datasets: bool) -> IdType:
        """Choose the narrowest type that holds the ids of all these columns unaltered."""
        data_types = [None if table.is_untyped(i) else table.type_of(i) for table, i in columns]
        data_type = narrowest_type(
            data_types, pinned, pa.int64(), pa.string(), is_exact, holds_integers
        )
        return cls(data_type, has_datasets, pinned != "auto")

    @property
    def reads_integers(self) -> bool:
        """Whether the columns of ids are read as BIGINT."""
        return self.data_type is not None and holds_integers(self.data_type)

    @property
    def cluster_type(self) -> pa.DataType:
        """The type of `cluster_id` in the output."""
        return pa.string() if self.has_datasets or self.data_type is None else self.data_type

    def resolve(self, ids: pa.Array) -> tuple[IdType, pa.Array]:
        """Decide the type, now that all ids are known, and cast the ids to it."""
        if self.data_type is not None:
            return self, ids
        numbers = as_integer(self._parts(ids)[-1])
        if numbers.null_count:
            return replace(self, data_type=pa.string()), ids
        return replace(self, data_type=pa.int64()), ids if self.has_datasets else numbers

    def warn_of_odd_ids(self, ids: pa.Array, run_log: RunLog) -> None:
        """Warn if the ids are text for the sake of a few. `ids` has each record once."""
        if self.is_pinned or self.data_type != pa.string():
            return
        own = self._parts(ids)[-1]
        is_odd = as_integer(own).is_null()
        if are_few_odd_ids(is_odd.true_count, len(own)):
            examples = own.filter(is_odd).unique().sort()[:EXAMPLES].to_pylist()
            run_log.warn(odd_ids_warning(is_odd.true_count, len(own), examples))

    def to_user_types(self, ids: pa.Array) -> list[pa.Array]:
        """Give the ids the user's type, after their datasets if the pairs had any."""
        *dataset, own = self._parts(ids)
        return [*(cast(name, pa.string()) for name in dataset), cast(own, self.data_type)]

    def datasets(self, ids: pa.Array) -> pa.Array:
        """Return the dataset of each record."""
        return self._parts(ids)[0]

    def _parts(self, ids: pa.Array) -> list[pa.Array]:
        if not self.has_datasets:
            return [ids]
        parts = pc.split_pattern(ids, DATASET_SEPARATOR, max_splits=1)
        return [pc.list_element(parts, 0), pc.list_element(parts, 1)]


def cast(values: pa.Array, data_type: pa.DataType) -> pa.Array:
    """Cast ids to a type that holds them. Text past 2 GB stays `large_string`."""
    if data_type == pa.string() and values.nbytes >= 2**31:
        return values
    return (values.cast(TEXT) if pa.types.is_decimal(data_type) else values).cast(data_type)


def integer_range(data_type: pa.DataType) -> tuple[int, int]:
    """Return the least and the greatest value of an integer or decimal type."""
    if pa.types.is_decimal(data_type):
        return 1 - 10**data_type.precision, 10**data_type.precision - 1
    limits = np.iinfo(str(data_type))
    return limits.min, limits.max
