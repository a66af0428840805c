"""What the commands that judge share: their tables, opened on either engine."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from corrclust_spark.cli.flags import (
    FlagGroup,
    Switch,
    add_file_flags,
    add_problem_flags,
    location,
)
from corrclust_spark.cli.inputs import Input, inputs_in, optional_input, refuse_shared_pipes
from corrclust_spark.cli.session import paths_are_local, spark_session
from corrclust_spark.cli.spark_failures import explained
from corrclust_spark.core.errors import STREAM_MODULES, InputError, require
from corrclust_spark.core.options.judging import OBJECTIVE_OPTIONS, EvaluateOptions
from corrclust_spark.core.progress import log
from corrclust_spark.core.results.settings import RunSettings, keys_of, run_in
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.core.schema.header import Header
from corrclust_spark.files.pipes import pipe_at
from corrclust_spark.files.text.expected import expect_input, expect_records
from corrclust_spark.spark.runtime.hadoop import files_for

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from corrclust_spark.judge.result import JudgedResult


def add_labels_flag(group: FlagGroup, name: str, text: str, **details: Any) -> None:
    """Add --clusters or --truth."""
    group.add_argument(f"--{name}", type=location, metavar="TABLE", help=text, **details)
    add_file_flags(group, name)


def add_objective_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that say what to judge by."""
    text = "By default, those of the run that made the first --clusters."
    group = parser.add_argument_group("the objective and the rules", text)
    add_problem_flags(group, OBJECTIVE_OPTIONS)
    text = "take what no flag sets from the _summary.json beside the clusters (default: yes)"
    group.add_argument("--run-settings", action=Switch, help=text)


@dataclass
class Opened:
    """A command's unread `tables` and `clusterings`, and the `paths` behind them.

    With no session they are the stream engine's. `scratch` makes the engine's working storage.
    """

    flags: argparse.Namespace
    options: EvaluateOptions
    spark: SparkSession | None
    run_log: RunLog
    scratch: Callable[[], Any]
    opener: Callable[[Input], tuple[Any, tuple[str, ...]]]
    stack: ExitStack
    tables: dict[str, Any] = field(default_factory=dict)
    clusterings: list[Any] = field(default_factory=list)
    paths: list[str] = field(default_factory=list)
    summary: str | None = None
    of_the_run: tuple[str, ...] = ()

    def open(self, given: Input) -> Any:
        """Open a table."""
        table, paths = self.opener(given)
        self.paths += paths
        return table

    def take_run_settings(self) -> None:
        """Complete the options and the tables from the summary of the first clustering."""
        arguments, found = vars(self.flags), {}

        def open_table(name: str, place: str) -> Header:
            found[name] = self.open(optional_input(self.flags, name, place, self.options.read))
            header: Header = found[name].header
            return header

        if self.flags.run_settings is not False:
            headers = {name: table.header for name, table in self.tables.items()}
            settings = RunSettings(arguments, headers, open_table, self.run_log)
            settings.take(self.summary, self.clusterings[0].name)
            arguments = settings.arguments
        self.of_the_run = tuple(name for name in found if arguments[name])
        self.tables |= {name: found[name] for name in self.of_the_run}
        # A report shows the fields only of a table that the user names.
        with_fields = None not in (arguments.get("report"), self.flags.vertices)
        self.options = replace(EvaluateOptions.of(arguments), with_fields=with_fields)

    def evaluate(self) -> JudgedResult:
        """Evaluate the clusterings. The result lasts as long as the tables are open.

        Tables that only the summary names may have changed since, and must not stop the command.
        """
        try:
            return self._evaluate()
        except InputError as error:
            if not self.of_the_run:
                raise
            warning = (
                f"{self.clusterings[0].name} is judged without the tables of its run's rules, as "
                f"they do not fit today. {str(error).splitlines()[0].removesuffix(' For example:')}"
            )
        self.tables = {
            name: own for name, own in self.tables.items() if name not in self.of_the_run
        }
        if "vertices" in self.of_the_run:
            objective = replace(self.options.objective, one_per=None, duplicate_free=None)
            self.options = replace(self.options, objective=objective)
        self.run_log.skipped_rows = 0
        self.run_log.warnings.append(warning)
        result = self._evaluate()
        log.warning(warning)  # Only now is it known that they were at fault.
        return result

    def _evaluate(self) -> JudgedResult:
        given = self.tables, self.clusterings, self.options
        if self.spark is None:
            from corrclust_spark.stream.evaluate import engine as on_stream
            from corrclust_spark.stream.evaluate.api import StreamEvaluation

            return StreamEvaluation(*on_stream.run(*given, self.scratch(), self.run_log), False)
        from corrclust_spark.spark.evaluate import engine
        from corrclust_spark.spark.evaluate.api import Evaluation

        scratch = self.scratch()
        result = Evaluation(*engine.run(*given, scratch, self.run_log), scratch)
        return self.stack.enter_context(result)

    def write(self, name: str, text: str) -> None:
        """Write a small file."""
        files, path = files_for(name, self.spark)
        files.write(path, text)


def _on_stream(flags: argparse.Namespace, options: EvaluateOptions, stack: ExitStack) -> Opened:
    require("The stream engine", "stream", *STREAM_MODULES)
    from corrclust_spark.stream.scratch import MemoryBudget

    budget, run_log = MemoryBudget(options.scratch.memory), RunLog()
    stack.enter_context(budget.files)
    return Opened(
        flags,
        options,
        None,
        run_log,
        lambda: budget,
        lambda given: given.as_stream(budget, run_log),
        stack,
    )


def _on_spark(
    flags: argparse.Namespace, options: EvaluateOptions, inputs: list[Input], stack: ExitStack
) -> Opened:
    if paths_are_local(flags):
        for given in inputs:
            given.check_early()
    spark = stack.enter_context(spark_session(flags))
    stack.enter_context(explained(spark, inputs))
    from corrclust_spark.spark.runtime.failures import as_input_errors
    from corrclust_spark.spark.runtime.progress import run_log_for
    from corrclust_spark.spark.runtime.scratch import Scratch

    run_log = run_log_for(spark)

    def scratch() -> Scratch:
        made = Scratch(spark, options.scratch.checkpoint_dir, run_log)
        stack.enter_context(as_input_errors("an input"))
        return made

    return Opened(
        flags, options, spark, run_log, scratch, lambda given: given.on_spark(spark, run_log), stack
    )


def _summary_of(clustering: Input, spark: SparkSession | None) -> str | None:
    if clustering.table is None:
        return None if pipe_at(clustering.location) else clustering.source(spark).summary()
    if spark is None:
        return None
    from corrclust_spark.spark.write.catalog import summary_of

    return summary_of(spark, clustering.table)


@contextmanager
def opened_tables(
    flags: argparse.Namespace, options: EvaluateOptions, clusters: list[str]
) -> Iterator[Opened]:
    """Start the engine that the flags name, and open their tables and these clusterings."""
    inputs, read, labels = inputs_in(flags, options.read), options.read, options.labels
    if getattr(flags, "truth", None) is not None:
        expected = expect_records(read.id_col, labels.truth_col)
        inputs["truth"] = Input.of(flags, "truth", flags.truth, expected)
    expected = expect_records(read.id_col, labels.cluster_col)
    clusterings = [Input.of(flags, "clusters", each, expected) for each in clusters]
    every = [*inputs.values(), *clusterings]
    refuse_shared_pipes(every)
    with ExitStack() as stack:
        if flags.engine == "stream":
            opened = _on_stream(flags, options, stack)
        else:
            opened = _on_spark(flags, options, every, stack)
        stack.enter_context(opened.run_log.doing("opening or writing files"))
        if clusterings:
            opened.summary = _summary_of(clusterings[0], opened.spark)
        keys = keys_of(
            run_in(opened.summary) if clusterings and flags.run_settings is not False else None
        )
        if keys.key_cols and not read.key_cols:  # The input may hold the run's keys, or pairs.
            expected = expect_input(keys)
            headers = [*expected.headers, *inputs["edges"].expected.headers]
            inputs["edges"] = replace(inputs["edges"], expected=replace(expected, headers=headers))
        opened.tables = {name: opened.open(given) for name, given in inputs.items()}
        opened.clusterings = list(map(opened.open, clusterings))
        if clusterings:
            opened.take_run_settings()
        yield opened


def options_so_far(flags: argparse.Namespace) -> EvaluateOptions:
    """Check the flags, but for those that may wait for the threshold or the keys of the run."""
    waiting = ["weighted", *([] if flags.key_cols else ["max_bucket", "max_pairs"])]
    return EvaluateOptions.of(vars(flags) | dict.fromkeys(waiting))
