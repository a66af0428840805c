"""What `evaluate` and `explain --clusters` share: their tables, opened as their run did."""

import argparse
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from corrclust_spark.cli.engines import started
from corrclust_spark.cli.flags import Switch, add_problem_flags, add_table_flag
from corrclust_spark.cli.inputs import inputs_in
from corrclust_spark.cli.overlaps import refuse_overlaps
from corrclust_spark.cli.previous import stored_run
from corrclust_spark.cli.run_settings import take_settings
from corrclust_spark.core.errors import InputError
from corrclust_spark.core.options.judging import OBJECTIVE_OPTIONS, EvaluateOptions
from corrclust_spark.core.options.tables import ANSWERS, LINK_TABLES, clustering
from corrclust_spark.core.reporter import Reporter, warn
from corrclust_spark.core.results.stored import StoredRun
from corrclust_spark.core.results.summary import Settings
from corrclust_spark.core.rows.inputs import Inputs
from corrclust_spark.core.rows.table import Table
from corrclust_spark.files.inputs import Input
from corrclust_spark.pipeline.engine import Engine
from corrclust_spark.pipeline.evaluate import Judgement, run_evaluate

# These flags may be incomplete until the settings of the run are known.
_WAITING = (
    *("weighted", "score_col", "duplicate_free", "src_dataset", "dst_dataset"),
    *("list_keys", "max_bucket", "max_pairs", "model"),
)


def add_objective_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that say what to judge by."""
    text = "By default, those of the run that made the first --clusters."
    group = parser.add_argument_group("the objective and the rules", text)
    add_problem_flags(group, OBJECTIVE_OPTIONS)
    add_table_flag(group, ANSWERS, implies=False)
    text = "take what no flag sets from the _summary.json beside the clusters (default: yes)"
    group.add_argument("--run-settings", action=Switch, help=text)


@dataclass(frozen=True)
class Judging:
    """A command's unread tables. `taken` has the settings of the `run` that fit them."""

    engine: Engine
    options: EvaluateOptions
    tables: dict[str, Table]
    run: StoredRun | None = None
    taken: Mapping[str, Any] = field(default_factory=dict)

    def evaluate(self) -> Judgement:
        """Evaluate the clusterings.

        Tables that only the summary names may have changed since, and must not stop the command.
        """
        try:
            judged = run_evaluate(self.engine, self.tables, self.options, self.run)
        except InputError as error:
            tables = {name: own for name, own in self.tables.items() if name not in self.taken}
            if len(tables) == len(self.tables):
                raise
            objective = self.options.objective
            if "vertices" in self.taken and "one_per" in self.taken:
                objective = replace(objective, one_per=None, duplicate_free=None)
            options = replace(self.options, objective=objective)
            judged = run_evaluate(self.engine, tables, options, self.run)
            warn(  # Only now is it known that they were at fault.
                f"{judged.scores[0].name} is judged without the tables of its run's rules, as "
                f"they do not fit today. {str(error).splitlines()[0].removesuffix(' For example:')}"
            )
        for name in filter(judged.read.rows.__contains__, (*LINK_TABLES, ANSWERS)):
            rows = judged.read.rows[name].used
            if self.run and name in self.taken and rows != (then := self.run.links.get(name, 0)):
                warn(
                    f"The run's --{name.replace('_', '-')} has changed: it had {then:,} rows, and "
                    f"the {rows:,} of today are counted."
                )
        return judged.with_warnings(self.engine.reporter)


@contextmanager
def judging(flags: argparse.Namespace, clusters: Sequence[str]) -> Iterator[Judging]:
    """Start the engine, and open these clusterings and the other tables."""
    early = EvaluateOptions.of(vars(flags) | dict.fromkeys(_WAITING))
    inputs = inputs_in(vars(flags), early, clusters)
    with started(flags, early, inputs) as engine:
        of_the_run: list[Input] = []

        @cache
        def open_table(given: Input, is_the_users: bool) -> Table:
            if not is_the_users:
                of_the_run.append(given)
            try:
                return engine.open(given)
            except OSError as error:
                if is_the_users:
                    raise
                raise InputError(f"{given.location} cannot be read: {error.strerror}.") from error

        def opened(arguments: Mapping[str, Any]) -> Judging:
            # A report shows the fields only of a table that the user names.
            options = EvaluateOptions.of(arguments)
            if None in (arguments.get("report"), flags.vertices):
                options = replace(options, fields=None)
            named = inputs_in(arguments, options, clusters)
            tables = {name: open_table(given, name in inputs) for name, given in named.items()}
            return Judging(engine, options, tables)

        def fitting(arguments: Mapping[str, Any]) -> Judging:
            found = opened(arguments)
            with Reporter(is_quiet=True).listening():
                Inputs.of(found.tables, found.options)
            return found

        run = stored_run(engine, inputs[clustering(0)])
        if run is None or flags.run_settings is False:
            yield replace(
                opened(vars(flags)), run=run and replace(run, settings=Settings(options={}))
            )
        else:
            found, taken = take_settings(vars(flags), inputs, run, fitting)
            refuse_overlaps(engine, flags, of_the_run)
            yield replace(found, run=run, taken=taken)
