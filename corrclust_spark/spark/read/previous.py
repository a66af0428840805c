"""Reads an earlier output on Spark, with any redirects."""

from dataclasses import dataclass
from functools import reduce

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import CLUSTER_ID, ID
from corrclust_spark.core.options.tables import REDIRECTS
from corrclust_spark.core.results.stable_ids import telling_ids
from corrclust_spark.core.results.summary import TableRead
from corrclust_spark.core.rows.id_type import IdType
from corrclust_spark.core.rows.inputs import Inputs
from corrclust_spark.spark.graph import holds_text
from corrclust_spark.spark.ranks import as_integer
from corrclust_spark.spark.read.checks import scan_rows, store_good_rows
from corrclust_spark.spark.read.operations import OPERATIONS
from corrclust_spark.spark.read.table import SparkTable, parse_rows
from corrclust_spark.spark.read.vertices import read_labels
from corrclust_spark.spark.runtime.scratch import Scratch, aggregate


@dataclass(frozen=True)
class Previous:
    """The stored `labels` [id, cluster_id], and any `redirects` [old_cluster_id, cluster_id].

    `is_opaque` is known only under --opaque-ids.
    """

    labels: DataFrame
    is_opaque: bool
    redirects: DataFrame | None = None


def no_previous(ids: DataFrame, is_opaque: bool) -> Previous:
    """Stand for the output before the first night, whose records would be like this [id]."""
    cluster = F.lit(0).cast("long") if is_opaque else F.col(ID)
    return Previous(ids.select(ID, cluster.alias(CLUSTER_ID)).limit(0), is_opaque)


def read_previous(
    inputs: Inputs[SparkTable], id_type: IdType, scratch: Scratch, counts: dict[str, TableRead]
) -> Previous | None:
    """Read any earlier output, and add to the `counts`."""
    if (role := inputs.previous(id_type)) is None:
        return None
    if inputs.is_scanned:
        labels, counts["previous"] = scan_rows(role, scratch)
    else:
        labels, counts["previous"] = read_labels(role, scratch)
    is_opaque, redirects = False, None
    if inputs.options.nightly.opaque_ids:
        clusters, are_text = F.col(CLUSTER_ID), holds_text(labels, CLUSTER_ID)
        numbers = as_integer(clusters) if are_text else clusters
        tells = reduce(lambda a, b: a | b, telling_ids(OPERATIONS, F.col(ID), clusters, numbers))
        tests = {"telling": F.count_if(tells), "text": F.count_if(numbers.isNull())}
        found = aggregate(labels, tests)
        is_opaque = not found["telling"]
        if are_text and not found["text"] and inputs.has_integer_clusters(id_type, is_opaque):
            labels = labels.withColumn(CLUSTER_ID, clusters.cast("long"))
    if role := inputs.redirects:
        redirects, counts[REDIRECTS], _ = store_good_rows(parse_rows(role), role, scratch)
    return Previous(labels, is_opaque, redirects)
