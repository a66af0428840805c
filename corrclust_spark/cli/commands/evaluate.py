"""`corrclust evaluate`: its flags, and what it prints."""

from __future__ import annotations

import argparse
from collections.abc import Sequence

from corrclust_spark.cli.cluster_table import stage_as_stream, stage_on_spark
from corrclust_spark.cli.flags import (
    Switch,
    add_engine_flag,
    add_input_flags,
    add_memory_flag,
    add_options,
    add_spark_flags,
    location,
)
from corrclust_spark.cli.job import check_side_file
from corrclust_spark.cli.judging import (
    Opened,
    add_labels_flag,
    add_objective_flags,
    opened_tables,
    options_so_far,
)
from corrclust_spark.core.errors import REPORT_MODULES, InputError, printable, require
from corrclust_spark.core.options.judging import LabelOptions, MetricOptions
from corrclust_spark.core.progress import log
from corrclust_spark.core.results.scores import Scores, aligned, as_json
from corrclust_spark.core.results.summary import read_progress
from corrclust_spark.files.publish import Publication
from corrclust_spark.spark.runtime.hadoop import files_for

HELP = "judge a clustering, ours or anyone's: cost, sizes, truth, a certificate, a report"


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    add_engine_flag(parser)
    add_memory_flag(parser)
    group = parser.add_argument_group("what to judge")
    text = "each record's cluster; repeat it to compare"
    add_labels_flag(group, "clusters", text, action="append", default=[])
    add_labels_flag(group, "truth", "each record's true cluster")
    add_options(group, LabelOptions)
    add_options(group, MetricOptions)
    add_objective_flags(parser)
    add = parser.add_argument_group("output").add_argument
    add("--json", action=Switch, help="print one JSON object in place of the table")
    add("--report", type=location, metavar="FILE", help="write a page of charts and drawings")
    add(
        "--output", type=location, metavar="FOLDER", help="write a row for each cluster, as Parquet"
    )
    add("--overwrite", action=Switch, help="replace an earlier --output")
    add_input_flags(parser, ["vertices"], omit=["rank"])
    add_spark_flags(parser)


def describe(scores: Sequence[Scores]) -> str:
    """Format a table with a column for each clustering, and the certificates below it."""
    ranges = sorted({(size.smallest, size.largest) for own in scores for size in own.sizes})
    columns = []
    for own in scores:
        counts = {size.smallest: size.clusters for size in own.sizes}
        sizes = {
            f"clusters of {low:,}" + f" to {high:,}" * (high > low): f"{counts.get(low, 0):,}"
            for low, high in ranges
        }
        columns.append({"": printable(own.name)} | own.rows() | sizes)
    lines = aligned([[label, *(each[label] for each in columns)] for label in columns[0]])
    proved = [f"{printable(own.name)}: {own.certificate()}" for own in scores if own.certificate()]
    return "\n".join([*lines, *([""] if proved else []), *proved])


def _claim_output(flags: argparse.Namespace, opened: Opened) -> Publication:
    output = Publication(flags.output, *files_for(flags.output, opened.spark))
    target = opened.stack.enter_context(output.claimed(bool(flags.overwrite), opened.paths))
    if opened.spark is not None:
        from corrclust_spark.spark.runtime.sharing import prove_output_shared

        prove_output_shared(opened.spark, target)
    return target


def run(flags: argparse.Namespace) -> None:
    """Evaluate the clusterings, write what was asked for, and print the figures."""
    options = options_so_far(flags)
    if flags.input and (not flags.clusters or len(set(flags.clusters)) < len(flags.clusters)):
        raise InputError("Name each clustering to be judged once, with --clusters.")
    if flags.report is not None:
        require("The report", "report", *REPORT_MODULES)
    with opened_tables(flags, options, flags.clusters) as opened:
        target = None if flags.output is None else _claim_output(flags, opened)
        if flags.report is not None:
            taken = [*opened.paths, *([target.path] if target else [])]
            check_side_file("--report", flags.report, opened.spark, taken)
        result = opened.evaluate()
        scores = [result.summary(name) for name in result.names]
        if target is not None:
            if opened.spark is None:
                stage_as_stream(result, target, opened.run_log)
            else:
                stage_on_spark(result, target)
            target.commit(as_json(scores))
        if flags.report is not None:
            opened.write(flags.report, result.report(read_progress(opened.summary)))
            log.info(f"The report is in {flags.report}")
    print(as_json(scores) if flags.json else describe(scores))
