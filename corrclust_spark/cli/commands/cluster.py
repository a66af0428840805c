"""`corrclust cluster`: its flags, and the summary that it prints."""

from __future__ import annotations

import argparse
from dataclasses import asdict

from corrclust_spark.cli.flags import (
    add_engine_flag,
    add_input_flags,
    add_memory_flag,
    add_options,
    add_spark_flags,
)
from corrclust_spark.cli.job import Job
from corrclust_spark.cli.output import WriteOptions
from corrclust_spark.cli.session import paths_are_local, spark_session
from corrclust_spark.cli.spark_failures import explained
from corrclust_spark.core.errors import STREAM_MODULES, printable, require
from corrclust_spark.core.options.clustering import PivotOptions, RefineOptions
from corrclust_spark.core.options.tables import OPTIONAL_TABLES
from corrclust_spark.core.results.scores import format_objective
from corrclust_spark.core.results.summary import Summary

HELP = "group records from a table of similar pairs, or of shared keys"


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    parser.add_argument("--config", metavar="FILE", help="TOML whose keys are these flags' names")
    add_engine_flag(parser)
    add_memory_flag(parser)
    add_options(parser.add_argument_group("output"), WriteOptions)
    add_options(parser.add_argument_group("r-Pivot"), PivotOptions)
    add_options(parser.add_argument_group("refinement"), RefineOptions)
    add_input_flags(parser, OPTIONAL_TABLES)
    add_spark_flags(parser)


def describe(summary: Summary, output: str) -> str:
    """Format the few lines that end a run."""
    lines = {}
    if summary.scored_rows is not None:
        lines["threshold"] = f"{summary.passing_rows:,} of {summary.scored_rows:,} rows passed"
    if found := summary.buckets:
        lines["buckets"] = f"{found.shared:,} shared key{'' if found.shared == 1 else 's'}"
        lines["buckets"] += "".join(f", the largest {printable(str(b))}" for b in found.largest[:1])
        if found.max_bucket is not None:
            keys = f"{found.ignored:,} key{'' if found.ignored == 1 else 's'}"
            lines["ignored"] = f"{keys} over --max-bucket {found.max_bucket}"
    lines |= {
        "records": f"{summary.vertices:,}",
        "clusters": f"{summary.clusters:,}, the largest of {summary.largest_cluster:,}",
    }
    if summary.cost is not None:
        lines["records"] += f", in {summary.edges:,} distinct similar pairs"
        lines["cost"] = (
            f"{summary.cost:,} = {summary.cut_edges:,} similar pairs cut"
            f" + {summary.missing_pairs:,} other pairs joined"
        )
    if summary.cost_before_refine is not None:
        passes = f"{summary.refine_passes} pass{'' if summary.refine_passes == 1 else 'es'}"
        lines["refined"] = f"from a cost of {summary.cost_before_refine:,}, in {passes}"
    if summary.objective is not None:
        at = "" if summary.resolution is None else f" at resolution {summary.resolution:g}"
        after, before = map(
            format_objective, (summary.objective, summary.objective_before_refine or 0)
        )
        lines["objective"] = f"{after}{at}, from {before}"
    if summary.weights is not None:
        lines["weights"] = summary.weights
    rules = [f"one per {summary.one_per}"] if summary.one_per is not None else []
    for kind, rows in (("must-link", summary.must_links), ("cannot-link", summary.cannot_links)):
        rules += [] if rows is None else [f"{rows:,} {kind}{'' if rows == 1 else 's'}"]
    if rules:
        lines["rules"] = ", ".join(rules)
    settled = f"{summary.unsettled:,} left unsettled" if summary.unsettled else "all settled"
    lines["rounds"] = f"{summary.rounds_run} of at most {summary.rounds:,}, {settled}"
    lines["guarantee"] = summary.guarantee
    if summary.id_changes is not None:
        counts = asdict(summary.id_changes).items()
        lines["ids"] = ", ".join(f"{count:,} {change}" for change, count in counts)
    if summary.skipped_rows:
        lines["skipped"] = f"{summary.skipped_rows:,} bad rows"
    lines["output"] = f"{output} ({sum(summary.seconds.values()):.1f} s)"
    return "\n".join(f"{name:<10} {text}" for name, text in lines.items())


def run(flags: argparse.Namespace) -> None:
    """Cluster, publish, and print the summary."""
    job = Job.of(flags)
    if flags.engine == "stream":
        require("The stream engine", "stream", *STREAM_MODULES)
        from corrclust_spark.cli.stream_job import run_as_stream

        summary = run_as_stream(job)
    else:
        if paths_are_local(flags):
            job.check_early()
        with spark_session(flags) as spark, explained(spark, [*job.inputs.values(), job.previous]):
            from corrclust_spark.cli.spark_job import run_on_spark

            summary = run_on_spark(job, spark)
    print(describe(summary, job.write_options.output))
