"""`corrclust cluster` on Spark."""

from __future__ import annotations

import hashlib
from contextlib import ExitStack

from pyspark.sql import SparkSession

from corrclust_spark.cli.inputs import table_name
from corrclust_spark.cli.job import FIRST_RUN, Job, check_side_file
from corrclust_spark.core.errors import InputError
from corrclust_spark.core.results.summary import Summary
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.files.publish import Publication
from corrclust_spark.spark import engine
from corrclust_spark.spark.api import Clustering
from corrclust_spark.spark.runtime.failures import as_input_errors
from corrclust_spark.spark.runtime.hadoop import files_for
from corrclust_spark.spark.runtime.progress import run_log_for
from corrclust_spark.spark.runtime.scratch import Scratch
from corrclust_spark.spark.runtime.sharing import prove_output_shared
from corrclust_spark.spark.write.catalog import TablePublication, check_metastore
from corrclust_spark.spark.write.folder import check_format, check_staged, write_labels


def _claim_table(job: Job, spark: SparkSession, name: str, stack: ExitStack) -> TablePublication:
    table = TablePublication(spark, name, job.write_options.output_format)
    if any(given.table and table.is_named(given.table) for given in job.inputs.values()):
        raise InputError(f"The output {name} is also an input. Choose another --output.")
    table.open(job.write_options.overwrite)
    stack.callback(table.close)
    return table


def _has_previous(
    job: Job, target: Publication | TablePublication, spark: SparkSession, run_log: RunLog
) -> bool:
    if isinstance(target, Publication):
        return job.has_previous(target, spark, run_log)
    table = job.previous and job.previous.table
    if table and target.is_named(table) and not target.exists():
        run_log.warn(FIRST_RUN)
        return False
    return True


def _publish(
    job: Job, result: Clustering, target: Publication | TablePublication, run_log: RunLog
) -> Summary:
    """Write the labels, count them again, and put them and their summary in the output's place."""
    options = job.write_options
    summary = result.summary(options.cost)
    labels = result.labels
    if isinstance(target, TablePublication):
        summary = job.complete_summary(summary)
        with run_log.doing("writing"):
            target.commit(labels, summary.vertices, summary.to_json())
        return summary
    with run_log.stage("write"):
        url = target.files.url(target.staging)
        write_labels(labels, url, options.output_format, options.spreadsheet_safe, run_log)
        check_staged(target, labels, options.output_format, summary.vertices)
    summary = job.complete_summary(result.summary(options.cost))
    target.commit(summary.to_json())
    return summary


def run_on_spark(job: Job, spark: SparkSession) -> Summary:
    """Read, cluster and publish."""
    run_log = run_log_for(spark)
    check_format(spark, job.write_options.output_format)
    with run_log.doing("opening or publishing files"), ExitStack() as stack:
        opened = {name: given.on_spark(spark, run_log) for name, given in job.inputs.items()}
        tables = {name: table for name, (table, _) in opened.items()}
        input_paths = [path for _, paths in opened.values() for path in paths]
        name = table_name(job.write_options.output)
        target: Publication | TablePublication
        if name is None:
            target = stack.enter_context(job.claim_output(spark, input_paths, run_log))
            prove_output_shared(spark, target)
        else:
            target = _claim_table(job, spark, name, stack)
            check_metastore(spark, run_log)
        if job.write_options.summary is not None:
            check_side_file("--summary", job.write_options.summary, spark, input_paths)
        if job.previous and _has_previous(job, target, spark, run_log):
            tables["previous"], _ = job.previous.on_spark(spark, run_log)
        # Scratch folders are named for the output, so that a run can clear those of a killed one.
        whole_name = name or files_for(job.write_options.output, spark)[1]
        owner = hashlib.sha256(whole_name.encode(errors="replace")).hexdigest()[:16]
        scratch = Scratch(spark, job.options.scratch.checkpoint_dir, run_log, owner)
        stack.enter_context(as_input_errors("an input"))
        clustered = engine.run(tables, job.options, scratch, run_log, job.write_options.cost)
        result = stack.enter_context(Clustering(clustered, job.options, scratch, run_log))
        summary = _publish(job, result, target, run_log)
    job.copy_summary(summary, spark)
    return summary
