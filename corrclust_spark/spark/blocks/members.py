"""Tables of members: [id, cluster_id] for each vertex but those that name their cluster."""

from __future__ import annotations

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import CLUSTER_ID, ID
from corrclust_spark.spark.ranks import VertexKeys


def with_clusters(pairs: DataFrame, labels: DataFrame, **ends: str) -> DataFrame:
    """Add each end's cluster, in the column that is named for it. It is null if there is none."""
    for end, cluster in ends.items():
        lookup = labels.select(F.col(ID).alias("_id"), F.col(CLUSTER_ID).alias(cluster))
        pairs = pairs.join(lookup, F.col(end) == F.col("_id"), how="left").drop("_id")
    return pairs


def join_cluster(
    table: DataFrame, members: DataFrame | None, source: str, target: str
) -> DataFrame:
    """Add the column `target`, which holds the cluster of the vertex in the column `source`.

    `members` has [id, cluster_id] for each vertex but those that name their cluster.
    """
    if members is None:
        return table.withColumn(target, F.col(source))
    found = with_clusters(table, members.toDF(ID, CLUSTER_ID), **{source: "_cluster"})
    return found.withColumn(target, F.coalesce("_cluster", source)).drop("_cluster")


def members_of(labels: DataFrame, keys: VertexKeys) -> DataFrame:
    """Turn [id, any label] into members, naming each cluster after its lowest-ranked vertex."""
    labels = labels.toDF(ID, "label")
    names = labels.groupBy("label").agg(keys.earliest(F.col(ID)).alias(CLUSTER_ID))
    named = labels.join(names, "label", how="inner").select(ID, CLUSTER_ID)
    return named.where(F.col(ID) != F.col(CLUSTER_ID))


def labels_of(members: DataFrame) -> DataFrame:
    """Add to a table of members a row for each vertex that names one of its clusters."""
    names = members.select(F.col(CLUSTER_ID).alias(ID), CLUSTER_ID).distinct()
    return members.select(ID, CLUSTER_ID).union(names)
