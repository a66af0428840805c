"""`corrclust cluster --engine stream`."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import replace

from corrclust_spark.cli.inputs import table_name
from corrclust_spark.cli.job import Job, check_side_file
from corrclust_spark.core.errors import InputError
from corrclust_spark.core.results.summary import Summary
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.spark.runtime.hadoop import files_for
from corrclust_spark.stream import engine
from corrclust_spark.stream.scratch import MemoryBudget
from corrclust_spark.stream.write import check_format, write_table


def run_as_stream(job: Job) -> Summary:
    """Read, cluster and publish."""
    run_log = RunLog()
    check_format(job.write_options.output_format)
    if table_name(job.write_options.output) is not None:
        raise InputError("Only Spark writes to the catalog. Name a folder, or use --engine spark.")
    folder = job.options.scratch.checkpoint_dir
    budget = MemoryBudget(job.options.scratch.memory, folder and files_for(folder, None)[1])
    with run_log.doing("opening or publishing files"), budget.files, ExitStack() as stack:
        opened = {name: given.as_stream(budget, run_log) for name, given in job.inputs.items()}
        tables = {name: table for name, (table, _) in opened.items()}
        input_paths = [path for _, paths in opened.values() for path in paths]
        target = stack.enter_context(job.claim_output(None, input_paths, run_log))
        if job.write_options.summary is not None:
            check_side_file("--summary", job.write_options.summary, None, input_paths)
        if job.previous and job.has_previous(target, None, run_log):
            tables["previous"], _ = job.previous.as_stream(budget, run_log)
        labels, summary = engine.run(tables, job.options, budget, run_log, job.write_options.cost)
        with run_log.stage("write"):
            write_table(
                labels,
                target.staging,
                job.write_options.output_format,
                job.write_options.spreadsheet_safe,
                run_log,
            )
        summary = replace(summary, seconds=run_log.seconds, warnings=tuple(run_log.warnings))
        summary = job.complete_summary(summary)
        target.commit(summary.to_json())
    job.copy_summary(summary, None)
    return summary
