"""`corrclust tune`: its flags, the config that it writes, and what it prints."""

import argparse
import json
import re
from dataclasses import asdict

from corrclust_spark.cli.engines import started
from corrclust_spark.cli.flags import (
    Switch,
    add_engine_flags,
    add_input_flags,
    add_labels_flag,
    add_options,
    add_problem_flags,
    location,
)
from corrclust_spark.cli.inputs import inputs_in
from corrclust_spark.cli.output import check_side_file, write_side_file
from corrclust_spark.core.errors import KERNEL_MODULES, REPORT_MODULES, InputError, require
from corrclust_spark.core.options.judging import RULE_OPTIONS, TuneOptions, tune_options
from corrclust_spark.core.options.reading import LabelOptions
from corrclust_spark.core.reporter import tell
from corrclust_spark.files.filesystem import head
from corrclust_spark.pipeline.engine import Engine

HELP = "fit a model to yes-or-no answers, or choose a threshold by labelled entities"
_CHOSEN = ("threshold", "max-distance", "score-col", "resolution", "weighted", "model")


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    group = parser.add_argument_group("what to choose by")
    add_labels_flag(group, "answers", "pairs that are judged yes or no, as ask collects them")
    add_labels_flag(
        group, "truth", "or else the entity of each record: of all, or of random entities"
    )
    add_options(group, LabelOptions, omit=["cluster_col"])
    add_options(group, TuneOptions, omit=["judge", "budget"])
    add_problem_flags(parser.add_argument_group("the rules that the run will have"), RULE_OPTIONS)
    add = parser.add_argument_group("output").add_argument
    add("--output", type=location, metavar="FILE", help="write the settings, for cluster --config")
    add("--overwrite", action=Switch, help="replace an --output that holds more than such settings")
    add("--json", action=Switch, help="print one JSON object in place of the table")
    add("--report", type=location, metavar="FILE", help="write the result as a page")
    add_input_flags(parser, ["vertices"], omit=["threshold", "max_distance", "rank"])
    add_engine_flags(parser)


def _check_config(name: str, overwrite: bool, engine: Engine) -> None:
    """Refuse to replace a file that holds anything but what an earlier `tune` chose."""
    files, path = engine.files_for(name)
    if files.exists(path) and not overwrite:
        lines = head(files, path, 1 << 16).decode(errors="replace").splitlines()
        keys = (re.split(r" = |\.", line)[0] for line in filter(None, lines))
        if any(key not in _CHOSEN for key in keys):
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
    inputs = inputs_in(vars(flags), options)
    with started(flags, options, inputs) as engine:
        from corrclust_spark.pipeline.tune import run_tune  # It imports Numba.

        tables = {name: engine.open(given) for name, given in inputs.items()}
        if flags.output is not None:
            check_side_file(engine, "--output", flags.output)
            _check_config(flags.output, bool(flags.overwrite), engine)
        if flags.report is not None:
            check_side_file(engine, "--report", flags.report)
        tuning = run_tune(engine, tables, options, own)
        if flags.output is not None:
            write_side_file(engine, "--output", flags.output, tuning.to_toml())
            what = "The first row's settings are" if tuning.best else "The model is"
            tell(f"{what} in {flags.output}, for cluster --config")
        if flags.report is not None:
            write_side_file(engine, "--report", flags.report, tuning.report(), flags.output)
            tell(f"The report is in {flags.report}")
    print(json.dumps(asdict(tuning)) if flags.json else tuning)
