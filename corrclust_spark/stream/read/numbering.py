"""Numbers the vertices as the tables of pairs name them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.kernels.numbering import factorize
from corrclust_spark.kernels.types import Ints
from corrclust_spark.stream.read.checks import coalesce_batches, number_listed_ids
from corrclust_spark.stream.read.id_type import IdType
from corrclust_spark.stream.read.layouts import TEXT
from corrclust_spark.stream.read.pairs import Pairs
from corrclust_spark.stream.scratch import MemoryBudget

MAX_VERTICES = 2**31 - 2


def check_count(name: str, count: int, what: str = "vertices") -> None:
    """Refuse more vertices, or keys, than 32 bits can number."""
    if count > MAX_VERTICES:
        raise InputError(f"{name} has more than {MAX_VERTICES:,} {what}. Use --engine spark.")


@dataclass
class Numbering:
    """The ids that were met so far, by number. If they `are_listed`, a pair can name no others."""

    ids: pa.Array
    are_listed: bool
    integer: bool
    budget: MemoryBudget

    @classmethod
    def of(cls, listed: pa.Array | None, id_type: IdType, budget: MemoryBudget) -> Numbering:
        """Start from the ids of a vertex table, or from none."""
        is_integer = id_type.reads_integers and not id_type.has_datasets
        ids = pa.array([], pa.int64() if is_integer else TEXT) if listed is None else listed
        return cls(ids, listed is not None, id_type.reads_integers, budget)

    def add(self, name: str, *ids: pa.Array) -> Ints:
        """Number these ids of a table, laid end to end."""
        known = len(self.ids)
        self.ids, numbers = factorize([self.ids, *ids])
        check_count(name, len(self.ids))
        return numbers[known:]

    def rows(self, reader: Pairs) -> Iterator[tuple[Ints, Ints, list[pa.Array]]]:
        """Read a table of pairs, and yield runs of its ends, as numbers, and its other columns."""
        for rows in coalesce_batches(reader.rows(self.integer), self.budget, lambda: len(self.ids)):
            if self.are_listed:
                src, dst, *rest = number_listed_ids(self.ids, rows, bad_rows.UNLISTED, reader.bad)
                yield src.to_numpy(), dst.to_numpy(), rest
            else:
                numbers = self.add(reader.table.name, *rows[0].chunks, *rows[1].chunks)
                first, second = np.split(numbers, 2)
                yield first, second, rows[2:]

    def links(self, reader: Pairs, run_log: RunLog) -> tuple[Ints, Ints]:
        """Read a whole table of must-links or cannot-links."""
        runs = [reader.similar(*rows, len(self.ids)) for rows in self.rows(reader)]
        reader.report(True, run_log)
        firsts, seconds = zip(*runs, strict=True)
        return np.concatenate(firsts), np.concatenate(seconds)
