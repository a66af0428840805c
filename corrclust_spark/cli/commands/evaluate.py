"""`corrclust evaluate`: its flags, and what it prints."""

import argparse
from collections.abc import Sequence
from contextlib import ExitStack

from corrclust_spark.cli.flags import (
    Switch,
    add_engine_flags,
    add_folder_flags,
    add_input_flags,
    add_labels_flag,
    add_options,
    location,
)
from corrclust_spark.cli.judging import add_objective_flags, judging
from corrclust_spark.cli.output import WriteOptions, check_side_file, claim_folder, write_side_file
from corrclust_spark.core.errors import REPORT_MODULES, InputError, printable, require
from corrclust_spark.core.options.judging import MetricOptions
from corrclust_spark.core.options.reading import LabelOptions
from corrclust_spark.core.reporter import tell
from corrclust_spark.core.results.scores import Scores, aligned, as_json
from corrclust_spark.judge.result import JudgedResult
from corrclust_spark.pipeline.engine import Counted

HELP = "judge a clustering, ours or anyone's: cost, sizes, truth, a certificate, a report"


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    group = parser.add_argument_group("what to judge")
    text = "each record's cluster; repeat it to compare"
    add_labels_flag(group, "clusters", text, action="append", default=[])
    add_labels_flag(group, "truth", "each record's true cluster")
    add_options(group, LabelOptions)
    add_options(group, MetricOptions)
    add_objective_flags(parser)
    group = parser.add_argument_group("output")
    group.add_argument("--json", action=Switch, help="print one JSON object in place of the table")
    text = "write a page of charts and drawings"
    group.add_argument("--report", type=location, metavar="FILE", help=text)
    add_folder_flags(group, "write a row for each cluster")
    add_input_flags(parser, ["vertices"], omit=["rank"])
    add_engine_flags(parser)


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


def run(flags: argparse.Namespace) -> None:
    """Evaluate the clusterings, write what was asked for, and print the figures."""
    if flags.input and (not flags.clusters or len(set(flags.clusters)) < len(flags.clusters)):
        raise InputError("Name each clustering to be judged once, with --clusters.")
    if flags.report is not None:
        require("The report", "report", *REPORT_MODULES)
    with judging(flags, flags.clusters) as opened, ExitStack() as stack:
        engine, output = opened.engine, None
        if flags.report is not None:
            check_side_file(engine, "--report", flags.report)
        if flags.output is not None:
            writing = WriteOptions(output=flags.output, overwrite=bool(flags.overwrite))
            output = stack.enter_context(claim_folder(engine, writing))
        tables, scores, _ = opened.evaluate()
        if output is not None:
            table = tables.all_clusters([own.name for own in scores])
            rows = sum(own.clusters for own in scores)
            output.publish(Counted(table, rows), lambda: as_json(scores))
        stack.close()
        if flags.report is not None:
            progress = opened.run.progress if opened.run else ()
            page = JudgedResult(tables, scores).report(progress)
            write_side_file(engine, "--report", flags.report, page, flags.output)
            tell(f"The report is in {flags.report}")
    print(as_json(scores) if flags.json else describe(scores))
