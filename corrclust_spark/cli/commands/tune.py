"""`corrclust tune`: its flags, the config that it writes, and what it prints."""

from __future__ import annotations

import argparse
import json
from dataclasses import asdict

from corrclust_spark.cli.flags import (
    Switch,
    add_engine_flag,
    add_input_flags,
    add_memory_flag,
    add_options,
    add_problem_flags,
    add_spark_flags,
    location,
)
from corrclust_spark.cli.job import check_side_file
from corrclust_spark.cli.judging import Opened, add_labels_flag, opened_tables
from corrclust_spark.core.errors import KERNEL_MODULES, REPORT_MODULES, InputError, require
from corrclust_spark.core.options.judging import (
    RULE_OPTIONS,
    LabelOptions,
    TuneOptions,
    tune_options,
)
from corrclust_spark.core.progress import log
from corrclust_spark.files.filesystem import head
from corrclust_spark.spark.runtime.hadoop import files_for

HELP = "choose the threshold, the resolution and whether to weigh, from labelled entities"
_CHOSEN = ("threshold", "max-distance", "score-col", "resolution", "weighted")


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    add_engine_flag(parser)
    add_memory_flag(parser)
    group = parser.add_argument_group("what to choose by")
    add_labels_flag(group, "truth", "the entity of each record: of all, or of random entities")
    add_options(group, LabelOptions, omit=["cluster_col"])
    add_options(group, TuneOptions)
    add_problem_flags(parser.add_argument_group("the rules that the run will have"), RULE_OPTIONS)
    add = parser.add_argument_group("output").add_argument
    add("--output", type=location, metavar="FILE", help="write the settings, for cluster --config")
    add("--overwrite", action=Switch, help="replace an --output that holds more than such settings")
    add("--json", action=Switch, help="print one JSON object in place of the table")
    add("--report", type=location, metavar="FILE", help="write a page of F1 against the threshold")
    add_input_flags(parser, ["vertices"], omit=["threshold", "max_distance", "rank"])
    add_spark_flags(parser)


def _check_config(name: str, overwrite: bool, opened: Opened) -> None:
    """Refuse to replace a file that holds anything but what an earlier `tune` chose."""
    check_side_file("--output", name, opened.spark, opened.paths)
    files, path = files_for(name, opened.spark)
    if files.exists(path) and not overwrite:
        lines = head(files, path, 4096).decode(errors="replace").splitlines()
        if any(line.partition(" = ")[0] not in _CHOSEN for line in filter(None, lines)):
            raise InputError(
                f"{name} holds more than tuned settings, and would be replaced whole.\n"
                "Name another file, or add --overwrite."
            )


def run(flags: argparse.Namespace) -> None:
    """Choose the settings, write what was asked for, and print the best."""
    options, own = tune_options(vars(flags))
    require("tune", "refine", *KERNEL_MODULES)
    if flags.report is not None:
        require("The report", "report", *REPORT_MODULES)
    with opened_tables(flags, options, []) as opened:
        if flags.output is not None:
            _check_config(flags.output, bool(flags.overwrite), opened)
        if flags.report is not None:
            check_side_file("--report", flags.report, opened.spark, opened.paths)
            report = files_for(flags.report, opened.spark)[1]
            if flags.output and report == files_for(flags.output, opened.spark)[1]:
                raise InputError("--report and --output name one file. Give each its own.")
        if opened.spark is None:
            from corrclust_spark.stream.tune import engine as on_stream

            tuning = on_stream.run(opened.tables, options, own, opened.scratch(), opened.run_log)
        else:
            from corrclust_spark.spark.tune import engine

            tuning = engine.run(opened.tables, options, own, opened.scratch(), opened.run_log)
        if flags.output is not None:
            opened.write(flags.output, tuning.to_toml())
            log.info(f"The first row's settings are in {flags.output}, for cluster --config")
        if flags.report is not None:
            opened.write(flags.report, tuning.report())
            log.info(f"The report is in {flags.report}")
    print(json.dumps(asdict(tuning)) if flags.json else tuning)
