"""Reads an earlier output on Arrow, with any redirects."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.core.options.tables import REDIRECTS
from corrclust_spark.core.results.stable_ids import telling_ids
from corrclust_spark.core.results.summary import TableRead
from corrclust_spark.core.rows.id_type import IdType
from corrclust_spark.core.rows.inputs import Inputs
from corrclust_spark.kernels.numbering import sorted_numbers
from corrclust_spark.kernels.types import Longs
from corrclust_spark.stream.read.layouts import TEXT
from corrclust_spark.stream.read.operations import OPERATIONS, as_integer
from corrclust_spark.stream.read.rows import RowReader
from corrclust_spark.stream.read.table import ArrowTable
from corrclust_spark.stream.read.vertices import Labels, read_labels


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


def no_previous(ids: pa.Array, is_opaque: bool) -> Previous:
    """Stand for the output before the first night."""
    names = pa.array([], pa.int64() if is_opaque else ids.type)
    labels = Labels(np.full(len(ids), -1, np.int32), names)
    return Previous(labels, ids[:0], np.zeros(0, np.int64), is_opaque)


def read_previous(
    inputs: Inputs[ArrowTable], id_type: IdType, ids: pa.Array, counts: dict[str, TableRead]
) -> Previous | None:
    """Read any earlier output for the vertices with these ids, and add to the `counts`."""
    if (role := inputs.previous(id_type)) is None:
        return None
    records, clusters, counts["previous"] = read_labels(role)
    (names, places), is_opaque, redirects = sorted_numbers(clusters), False, None
    if inputs.options.nightly.opaque_ids:
        numbers = as_integer(names) if names.type == TEXT else names
        if not numbers.null_count:
            tests = telling_ids(OPERATIONS, records, clusters, numbers)
            is_opaque = not any(test.true_count for test in tests)
            if names.type == TEXT and inputs.has_integer_clusters(id_type, is_opaque):
                names, places = sorted_numbers(numbers.take(places))
    if inputs.redirects is not None:
        reader = RowReader(inputs.redirects)
        old, new = reader.whole().values()
        redirects, counts[REDIRECTS] = (old, new), reader.report()
    known = pc.index_in(records, value_set=ids.cast(records.type)).fill_null(-1).to_numpy()
    labels = Labels.of_rows(names, places, known, len(ids))
    return Previous(labels, records, np.bincount(places), is_opaque, redirects)
