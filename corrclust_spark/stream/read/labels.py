"""Reads a table of labels on Arrow, such as an earlier output."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.core.names import CLUSTER_ID, ID
from corrclust_spark.core.results import stable_ids
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.core.schema.label_columns import LabelColumns
from corrclust_spark.kernels.numbering import factorize
from corrclust_spark.stream.read.cells import (
    Checked,
    holds_integers,
    is_exact,
    parse_id,
    parse_record,
)
from corrclust_spark.stream.read.checks import read_all_good_rows
from corrclust_spark.stream.read.id_type import integer_range
from corrclust_spark.stream.read.table import BadRows, Batch, Table


def read_labels(
    table: Table,
    columns: LabelColumns,
    run_log: RunLog,
    *,
    integer_ids: bool = False,
    cluster_type: pa.DataType | None = None,
) -> pa.RecordBatch:
    """Read the table as [id, cluster_id], refusing a bad row or an id that is listed twice.

    The ids are BIGINT if `integer_ids`, else text. Where the cluster ids are to go into an output,
    `cluster_type` is the type that must hold them.
    """
    integer_clusters = holds_integers(cluster_type or table.type_of(columns.cluster))
    if cluster_type is not None and is_exact(cluster_type) and not integer_clusters:
        raise stable_ids.wide_id_type_error(cluster_type)

    def convert(batch: Batch) -> list[Checked]:
        cluster, checks = parse_id(table, columns.cluster, batch, integer_clusters)
        if cluster_type is not None and integer_clusters:
            least, most = integer_range(cluster_type)
            outside = pc.or_(pc.less(cluster, least), pc.greater(cluster, most))
            checks.append((bad_rows.NOT_INTEGER, outside))
        record = parse_record(table, columns.record, batch, integer_ids)
        return [record, (cluster, bad_rows.reword_for_cluster_ids(checks))]

    bad = BadRows()
    records, clusters = read_all_good_rows(table, columns.used, convert, bad)
    bad_rows.report_bad_rows(table.name, bad.counts, bad.examples, run_log, skip=None)
    distinct, numbers = factorize([records])
    if len(distinct) < len(records):
        repeated = distinct.filter(np.bincount(numbers) > 1)
        raise bad_rows.repeated_ids_error(table.name, repeated[: bad_rows.EXAMPLES].to_pylist())
    return pa.record_batch({ID: records, CLUSTER_ID: clusters})
