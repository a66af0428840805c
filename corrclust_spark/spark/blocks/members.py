"""Tables of members: [id, cluster_id] for each vertex but those that name their cluster."""

from __future__ import annotations

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import CLUSTER_ID, ID
from corrclust_spark.spark.ranks import VertexKeys


def join_cluster(
    table: DataFrame, members: DataFrame | None, source: str, target: str
) -> DataFrame:
    """Add the column `target`, which holds the cluster of the vertex in the column `source`.

    With no members, each vertex is its own cluster.
    """
    if members is None:
        return table.withColumn(target, F.col(source))
    found = table.join(members.toDF("_id", "_cluster"), F.col(source) == F.col("_id"), how="left")
    return found.withColumn(target, F.coalesce("_cluster", source)).drop("_id", "_cluster")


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
