"""`corrclust evaluate` on Spark."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from contextlib import ExitStack

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from corrclust_spark.cli.inputs import Input
from corrclust_spark.cli.job import check_side_file
from corrclust_spark.core.names import CLUSTER_ID
from corrclust_spark.core.options import EvaluateOptions
from corrclust_spark.core.progress import log
from corrclust_spark.core.scores import Scores, as_json
from corrclust_spark.core.summary import read_progress
from corrclust_spark.files.publish import Publication
from corrclust_spark.spark.evaluate import engine
from corrclust_spark.spark.evaluate.api import Evaluation
from corrclust_spark.spark.failures import as_input_errors
from corrclust_spark.spark.graph import union_of
from corrclust_spark.spark.hadoop import files_for
from corrclust_spark.spark.progress import run_log_for
from corrclust_spark.spark.scratch import Scratch
from corrclust_spark.spark.sharing import prove_output_shared
from corrclust_spark.spark.write import check_staged


def _all_clusters(result: Evaluation) -> DataFrame:
    """Stack the tables of all clusterings, with the name of each in the column `clustering`."""
    tables = [
        result.clusters(name).select(F.lit(name).alias("clustering"), "*") for name in result.names
    ]
    if len({table.schema[CLUSTER_ID].dataType for table in tables}) > 1:
        tables = [
            table.withColumn(CLUSTER_ID, F.col(CLUSTER_ID).cast("string")) for table in tables
        ]
    return union_of(tables)


def evaluate_on_spark(
    flags: argparse.Namespace,
    pairs: Input,
    clusters: Sequence[Input],
    truth: Input | None,
    options: EvaluateOptions,
    spark: SparkSession,
) -> list[Scores]:
    """Read and evaluate, then write the table of clusters and the report if they were asked for."""
    run_log = run_log_for(spark)
    with run_log.doing("opening or writing files"), ExitStack() as stack:
        opened = [
            given.on_spark(spark, run_log) for given in filter(None, [pairs, *clusters, truth])
        ]
        edges, *tables = (table for table, _ in opened)
        input_paths = [path for _, paths in opened for path in paths]
        target = None
        if flags.output is not None:
            output = Publication(flags.output, *files_for(flags.output, spark))
            target = stack.enter_context(output.claimed(bool(flags.overwrite), input_paths))
            prove_output_shared(spark, target)
        if flags.report is not None:
            check_side_file(
                "--report", flags.report, spark, [*input_paths, *([target.path] if target else [])]
            )
        scratch = Scratch(spark, options.scratch.checkpoint_dir, run_log)
        stack.enter_context(as_input_errors("an input"))
        true = tables.pop() if truth else None
        evaluated = engine.run(edges, tables, true, options, scratch, run_log)
        result = stack.enter_context(Evaluation(evaluated, scratch))
        scores = [result.summary(name) for name in result.names]
        if target is not None:
            table = _all_clusters(result)
            table.write.parquet(target.files.url(target.staging))
            check_staged(target, table, "parquet", sum(each.clusters for each in scores))
            target.commit(as_json(scores))
        if flags.report is not None:
            summary = None if clusters[0].table else clusters[0].source(spark).summary()
            files, path = files_for(flags.report, spark)
            files.write(path, result.report(read_progress(summary)))
            log.info(f"The report is in {flags.report}")
    return scores
