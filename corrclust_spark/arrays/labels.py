"""A table of labels, and an earlier output, by the numbers of tonight's vertices."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.core.names import CLUSTER_ID, ID
from corrclust_spark.kernels.numbering import sorted_numbers
from corrclust_spark.kernels.types import Bools, Ints, Longs


@dataclass(frozen=True)
class Labels:
    """Vertex v is in the cluster `names[of[v]]`, or `of[v]` is -1 and the table lacks it.

    The `names` are in order.
    """

    of: Ints
    names: pa.Array

    @classmethod
    def of_rows(cls, names: pa.Array, places: Ints, vertices: Ints, count: int) -> Labels:
        """Put each row's vertex, one of `count` or else -1, into the cluster at its place."""
        of = np.full(count + 1, -1, np.int32)
        of[vertices] = places
        return cls(of[:-1], names)

    @property
    def has(self) -> Bools:
        """Whether the table has each vertex."""
        return self.of >= 0


@dataclass(frozen=True)
class Previous:
    """The `labels` of tonight's vertices, and all the `records`, of which a cluster had `sizes`.

    `is_opaque` is known only under --opaque-ids. `redirects` has the old ids and their targets.
    """

    labels: Labels
    records: pa.Array
    sizes: Longs
    is_opaque: bool
    redirects: tuple[pa.Array, pa.Array] | None = None

    @classmethod
    def of(
        cls, ids: pa.Array, rows: pa.Table, is_opaque: bool, redirects: pa.Table | None
    ) -> Previous:
        """Take the rows [id, cluster_id] for the vertices with these ids."""
        records, (names, places) = (
            rows[ID].combine_chunks(),
            sorted_numbers(rows[CLUSTER_ID].combine_chunks()),
        )
        known = pc.index_in(records, value_set=ids.cast(records.type)).fill_null(-1).to_numpy()
        labels, leads = Labels.of_rows(names, places, known, len(ids)), None
        if redirects is not None:
            leads = redirects[0].combine_chunks(), redirects[1].combine_chunks()
        return cls(labels, records, np.bincount(places), is_opaque, leads)


def no_previous(ids: pa.Array, is_opaque: bool) -> Previous:
    """Stand for the output before the first night."""
    names = pa.array([], pa.int64() if is_opaque else ids.type)
    labels = Labels(np.full(len(ids), -1, np.int32), names)
    return Previous(labels, ids[:0], np.zeros(0, np.int64), is_opaque)
