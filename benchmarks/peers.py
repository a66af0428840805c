"""What we are measured against on Spark. Each goes from Parquet pairs to labels in Parquet."""

from __future__ import annotations

from typing import Any

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F


def _undirected(spark: SparkSession, source: str) -> DataFrame:
    ends = F.least("src", "dst").alias("src"), F.greatest("src", "dst").alias("dst")
    return spark.read.parquet(source).select(*ends).distinct()


def floor(spark: SparkSession, source: str, target: str) -> None:
    """Read, drop repeated pairs, one groupBy().min(), write.

    Spark sees that repeats cannot change a minimum, and does not in fact drop them.
    """
    _undirected(spark, source).groupBy("dst").min("src").write.parquet(target)


def floor_with_distinct(spark: SparkSession, source: str, target: str) -> None:
    """Run the floor with a count beside the minimum, which makes Spark drop the repeats."""
    degrees = _undirected(spark, source).groupBy("dst").agg(F.min("src"), F.count("src"))
    degrees.toDF("id", "lowest", "degree").write.parquet(target)


def splink(spark: SparkSession, source: str, target: str) -> None:
    """Splink's connected components, with its default settings."""
    from splink import SparkAPI
    from splink.clustering import cluster_pairwise_predictions_at_threshold

    edges = spark.read.parquet(source).toDF("id_l", "id_r")
    nodes = edges.select(F.explode(F.array("id_l", "id_r")).alias("id")).distinct()
    spark.sparkContext.setCheckpointDir(f"{target}-checkpoints")
    api = SparkAPI(spark_session=spark, register_udfs_automatically=False)
    clusters = cluster_pairwise_predictions_at_threshold(nodes, edges, api, "id")
    clusters.as_spark_dataframe().write.parquet(target)
    spark.catalog.clearCache()


def graphx(spark: SparkSession, source: str, target: str) -> None:
    """GraphX's connected components, driven through the JVM gateway.

    Python cannot pass GraphX a Scala function, so rows become edges through an encoder.
    """
    session: Any = spark
    jvm = session._jvm
    package = jvm.org.apache.spark
    tags = getattr(getattr(jvm.scala.reflect, "ClassTag$"), "MODULE$")
    level = package.storage.StorageLevel.MEMORY_AND_DISK()
    pairs: Any = spark.read.parquet(source).toDF("_1", "_2")
    encoders = package.sql.Encoders
    pair = encoders.tuple(encoders.LONG(), encoders.LONG())
    tuples = getattr(pairs._jdf, "as")(pair).rdd()
    graph = package.graphx.Graph.fromEdgeTuples(
        tuples, 1, jvm.scala.Option.empty(), level, level, tags.Int()
    )
    components = package.graphx.lib.ConnectedComponents.run(graph, tags.Int(), tags.Int())
    labels = session._jsparkSession.createDataset(components.vertices(), pair)
    labels.write().parquet(target)
    for rdd in list(session._jsc.getPersistentRDDs().values()):
        rdd.unpersist()
