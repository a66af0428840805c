"""The ids of a run on Arrow: their type inside and outside, and their ranks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.core.columns import DATASET_SEPARATOR, narrowest_type
from corrclust_spark.core.ranks import text_ranks
from corrclust_spark.kernels.hashing import hash_longs
from corrclust_spark.kernels.types import Longs
from corrclust_spark.stream.read.cells import as_integer, holds_integers, is_exact
from corrclust_spark.stream.read.table import BATCH_ROWS, TEXT, Table


def ranks_of(ids: pa.Array, seed: int) -> Longs:
    """The rank of each BIGINT or text id; text that spells an integer ranks as that integer."""
    numbers = as_integer(ids) if ids.type == TEXT else ids
    ranks = hash_longs(seed, numbers.fill_null(0).to_numpy())
    others = np.flatnonzero(numbers.is_null().to_numpy(zero_copy_only=False))
    for start in range(0, len(others), BATCH_ROWS):
        some = others[start : start + BATCH_ROWS]
        keys = ids.take(some).cast(pa.large_binary()).to_pylist()
        ranks[some] = np.array(text_ranks(keys, seed), np.uint64).view(np.int64)
    return ranks


@dataclass(frozen=True)
class Identity:
    """`given` is the ids' type in the output; None while it depends on a text file's values."""

    given: pa.DataType | None
    has_datasets: bool

    @classmethod
    def of(cls, columns: Sequence[tuple[Table, int]], id_type: str, has_datasets: bool) -> Identity:
        """The narrowest type that holds the ids of all these columns unaltered."""
        kinds = [None if table.is_untyped(i) else table.type_of(i) for table, i in columns]
        given = narrowest_type(kinds, id_type, pa.int64(), pa.string(), is_exact, holds_integers)
        return cls(given, has_datasets)

    @property
    def reads_integers(self) -> bool:
        """Whether the columns of ids are read as BIGINT."""
        return self.given is not None and holds_integers(self.given)

    @property
    def cluster_type(self) -> pa.DataType:
        """The type of `cluster_id` in the output."""
        return pa.string() if self.has_datasets or self.given is None else self.given

    def settled(self, ids: pa.Array) -> tuple[Identity, pa.Array]:
        """The type, now that all ids are known, and the ids as the run then holds them."""
        if self.given is not None:
            return self, ids
        numbers = as_integer(self._parts(ids)[-1])
        if numbers.null_count:
            return replace(self, given=pa.string()), ids
        return replace(self, given=pa.int64()), ids if self.has_datasets else numbers

    def present(self, ids: pa.Array) -> list[pa.Array]:
        """The ids in the user's type, after their datasets if the pairs had any."""
        *dataset, own = self._parts(ids)
        return [*(cast(name, pa.string()) for name in dataset), cast(own, self.given)]

    def _parts(self, ids: pa.Array) -> list[pa.Array]:
        if not self.has_datasets:
            return [ids]
        parts = pc.split_pattern(ids, DATASET_SEPARATOR, max_splits=1)
        return [pc.list_element(parts, 0), pc.list_element(parts, 1)]


def cast(values: pa.Array, kind: pa.DataType) -> pa.Array:
    """Ids in a type that holds them. Text past 2 GB stays `large_string`."""
    if kind == pa.string() and values.nbytes >= 2**31:
        return values
    return (values.cast(TEXT) if pa.types.is_decimal(kind) else values).cast(kind)
