"""Reads an earlier output on Arrow, with any redirects."""

from typing import NamedTuple

import pyarrow as pa

from corrclust_spark.arrays.layouts import TEXT
from corrclust_spark.arrays.operations import OPERATIONS, as_integer
from corrclust_spark.core.names import CLUSTER_ID, ID
from corrclust_spark.core.options.tables import REDIRECTS
from corrclust_spark.core.results.stable_ids import telling_ids
from corrclust_spark.core.results.summary import TableRead
from corrclust_spark.core.rows.id_type import IdType
from corrclust_spark.core.rows.inputs import Inputs
from corrclust_spark.stream.read.rows import RowReader
from corrclust_spark.stream.read.table import ArrowTable
from corrclust_spark.stream.read.vertices import read_labels


class PreviousRows(NamedTuple):
    """The `labels` [id, cluster_id], and any `redirects` [old_cluster_id, cluster_id].

    `is_opaque` is known only under --opaque-ids.
    """

    labels: pa.Table
    is_opaque: bool
    redirects: pa.Table | None


def read_previous(
    inputs: Inputs[ArrowTable], id_type: IdType, counts: dict[str, TableRead]
) -> PreviousRows | None:
    """Read any earlier output, and add to the `counts`."""
    if (role := inputs.previous(id_type)) is None:
        return None
    records, clusters, counts["previous"] = read_labels(role, not inputs.is_scanned)
    is_opaque, redirects = False, None
    if inputs.options.nightly.opaque_ids:
        numbers = as_integer(clusters) if clusters.type == TEXT else clusters
        if not numbers.null_count:
            tests = telling_ids(OPERATIONS, records, clusters, numbers)
            is_opaque = not any(test.true_count for test in tests)
            if inputs.has_integer_clusters(id_type, is_opaque):
                clusters = numbers
    if inputs.redirects is not None:
        reader = RowReader(inputs.redirects)
        redirects, counts[REDIRECTS] = pa.table(reader.whole()), reader.report()
    return PreviousRows(pa.table({ID: records, CLUSTER_ID: clusters}), is_opaque, redirects)
