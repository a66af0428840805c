"""Reads a table of labels on Spark: an earlier output, a clustering to evaluate, or the truth."""

from __future__ import annotations

from pyspark.sql import DataFrame
from pyspark.sql import types as T

from corrclust_spark.core.results import stable_ids
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.core.schema.label_columns import LabelColumns
from corrclust_spark.spark.read.cells import holds_integers, is_exact, parse_id, parse_record
from corrclust_spark.spark.read.checks import check_ids_are_unique, drop_bad_rows
from corrclust_spark.spark.read.id_type import integer_range
from corrclust_spark.spark.read.table import Table
from corrclust_spark.spark.runtime.scratch import Scratch


def read_labels(
    table: Table,
    columns: LabelColumns,
    scratch: Scratch,
    run_log: RunLog,
    *,
    integer_ids: bool,
    cluster_type: T.DataType | None = None,
) -> DataFrame:
    """Store the table as [id, cluster_id], refusing a bad row or an id that is listed twice.

    The ids are BIGINT if `integer_ids`, else text. Where the cluster ids are to go into an output,
    `cluster_type` is the type that must hold them.
    """
    integer_clusters = holds_integers(cluster_type or table.type_of(columns.cluster))
    if cluster_type is not None and is_exact(cluster_type) and not integer_clusters:
        raise stable_ids.wide_id_type_error(cluster_type.simpleString())
    record, checks = parse_record(table, columns.record, integer_ids)
    cluster, cluster_checks = parse_id(table, columns.cluster, integer_clusters)
    if cluster_type is not None and integer_clusters:
        fits = cluster.between(*integer_range(cluster_type))
        cluster_checks.append((bad_rows.NOT_INTEGER, ~fits))
    checks += bad_rows.reword_for_cluster_ids(cluster_checks)
    rows = table.select(checks, columns.used, id=record, cluster_id=cluster)
    stored = scratch.store(rows, large=not integer_ids)
    labels = drop_bad_rows(stored, table.name, run_log, skip=None)
    check_ids_are_unique(labels, table.name)
    return labels
