"""What we are measured against on Spark. Each goes from Parquet to labels in Parquet.

`spark-submit benchmarks/peers.py NAME SOURCE TARGET` runs one as a whole job.
"""

from __future__ import annotations

import sys
from typing import Any

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F


def floor(spark: SparkSession, source: str, target: str) -> None:
    """Do the least that such a job does: read, one groupBy().min() by the larger end, write."""
    pairs = spark.read.parquet(source)
    if "match_probability" in pairs.columns:
        pairs = pairs.where("match_probability >= 0.5")
    by_end = pairs.groupBy(F.greatest("src", "dst").alias("id"))
    by_end.agg(F.min(F.least("src", "dst")).alias("cluster_id")).write.parquet(target)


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


def graphx(spark: SparkSession, source: str, target: str) -> None:
    """GraphX's connected components."""
    _components(spark, spark.read.parquet(source), target)


def stars(spark: SparkSession, source: str, target: str) -> None:
    """Link each bucket of [id, band, hash] to its least id, and run GraphX on those links.

    With no loops GraphX is quicker, though a record that shares no key then gets no label.
    """
    rows = spark.read.parquet(source)
    least = rows.groupBy("band", "hash").agg(F.min("id").alias("least"))
    links = rows.join(least, ["band", "hash"]).select("least", "id").where("least != id")
    _components(spark, links.distinct(), target)


def _components(spark: SparkSession, edges: DataFrame, target: str) -> None:
    """Drive GraphX through the JVM gateway.

    Python cannot pass GraphX a Scala function, so rows become edges through an encoder.
    """
    session: Any = spark
    jvm = session._jvm
    package = jvm.org.apache.spark
    tags = getattr(getattr(jvm.scala.reflect, "ClassTag$"), "MODULE$")
    level = package.storage.StorageLevel.MEMORY_AND_DISK()
    pairs: Any = edges.toDF("_1", "_2")
    encoders = package.sql.Encoders
    pair = encoders.tuple(encoders.LONG(), encoders.LONG())
    tuples = getattr(pairs._jdf, "as")(pair).rdd()
    graph = package.graphx.Graph.fromEdgeTuples(
        tuples, 1, jvm.scala.Option.empty(), level, level, tags.Int()
    )
    components = package.graphx.lib.ConnectedComponents.run(graph, tags.Int(), tags.Int())
    labels = session._jsparkSession.createDataset(components.vertices(), pair)
    labels.write().parquet(target)


def main(name: str, source: str, target: str) -> None:
    """Run a peer with no UI and no log, as our own job runs in local mode."""
    quiet = SparkSession.builder.config("spark.ui.enabled", False).config(
        "spark.log.level", "FATAL"
    )
    spark = quiet.getOrCreate()
    peers = {"floor": floor, "Splink": splink, "GraphX": graphx, "stars": stars}
    peers[name](spark, source, target)
    spark.stop()


if __name__ == "__main__":
    main(*sys.argv[1:])
