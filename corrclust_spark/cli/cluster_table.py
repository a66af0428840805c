"""`corrclust evaluate --output`: the tables of all clusterings as one, on either engine."""

from __future__ import annotations

from typing import Any

from corrclust_spark.core.names import CLUSTER_ID
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.files.publish import Publication

CLUSTERING = "clustering"


def stage_on_spark(result: Any, target: Publication) -> None:
    """Write the tables of an `Evaluation`, and count them again."""
    from pyspark.sql import functions as F

    from corrclust_spark.spark.graph import union_of
    from corrclust_spark.spark.write.folder import check_staged

    tables = [
        result.clusters(name).select(F.lit(name).alias(CLUSTERING), "*") for name in result.names
    ]
    if len({table.schema[CLUSTER_ID].dataType for table in tables}) > 1:
        tables = [each.withColumn(CLUSTER_ID, F.col(CLUSTER_ID).cast("string")) for each in tables]
    table = union_of(tables)
    table.write.parquet(target.files.url(target.staging))
    rows = sum(result.summary(name).clusters for name in result.names)
    check_staged(target, table, "parquet", rows)


def stage_as_stream(result: Any, target: Publication, run_log: RunLog) -> None:
    """Do the same for a `StreamEvaluation`."""
    import pyarrow as pa

    from corrclust_spark.stream.write import write_table

    tables = [result.clusters(name) for name in result.names]
    if len({table[CLUSTER_ID].type for table in tables}) > 1:
        tables = [each.set_column(0, CLUSTER_ID, each[0].cast(pa.string())) for each in tables]
    named = (
        table.add_column(0, CLUSTERING, pa.repeat(name, len(table)))
        for name, table in zip(result.names, tables, strict=True)
    )
    write_table(pa.concat_tables(named), target.staging, "parquet", False, run_log)
