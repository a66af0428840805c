"""`corrclust ask`: its flags, and the page or the batch that holds its questions."""

import argparse
import os
from dataclasses import dataclass, replace
from pathlib import Path

from corrclust_spark.ask import answer_file
from corrclust_spark.ask.questions import as_csv
from corrclust_spark.cli.engines import started
from corrclust_spark.cli.flags import (
    add_engine_flags,
    add_file_flags,
    add_input_flags,
    add_options,
    add_problem_flags,
    location,
)
from corrclust_spark.cli.inputs import inputs_in
from corrclust_spark.cli.output import check_side_file, write_side_file
from corrclust_spark.cli.overlaps import refuse_overlaps
from corrclust_spark.core.errors import KERNEL_MODULES, InputError, counted, require
from corrclust_spark.core.options.declarations import Options, option, switch, whole_number
from corrclust_spark.core.options.judging import RULE_OPTIONS, TuneOptions, tune_options
from corrclust_spark.core.options.tables import ANSWERS
from corrclust_spark.core.reporter import tell
from corrclust_spark.core.schema.columns import QUESTION_FIELDS
from corrclust_spark.core.secrets import without_secrets
from corrclust_spark.files.filesystem import Files, LocalFiles

HELP = "ask whether pairs of records are the same, for tune --answers"


@dataclass(frozen=True, kw_only=True)
class AskOptions(Options):
    """Where the questions go."""

    questions: str | None = option(
        "in place of the page, write the next questions to this CSV", type=Path, metavar="FILE"
    )
    count: int = option(
        "how many questions to write (default 50)",
        default=50,
        type=int,
        metavar="N",
        check=whole_number(1, 10_000),
    )
    overwrite: bool = switch("replace an earlier file of --questions, and any answers in it")
    port: int = option(
        "the page's port on 127.0.0.1 (default: a free one)",
        default=0,
        type=int,
        metavar="N",
        check=whole_number(0, 65535),
    )
    browser: bool = switch("open the page in a browser (default: yes)", default=True)


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    group = parser.add_argument_group("the questions")
    text = "the answers so far, to which the page adds; it need not exist yet"
    group.add_argument("--answers", type=location, metavar="FILE", help=text)
    add_file_flags(group, ANSWERS)
    add_options(group, AskOptions)
    add_options(group, TuneOptions, omit=["judge", "budget"])
    add_problem_flags(parser.add_argument_group("the rules that the run will have"), RULE_OPTIONS)
    add_input_flags(parser, ["vertices"], omit=["threshold", "max_distance", "rank"])
    add_engine_flags(parser)


def _page_file(flags: argparse.Namespace) -> str:
    """Find the file that the page adds to, and refuse one that it cannot."""
    if flags.count is not None:
        raise InputError("--count is the size of a batch. Name its file in --questions.")
    if flags.answers is None or (path := LocalFiles.path_of(flags.answers)) is None:
        raise InputError(
            "Name a file on this machine for the answers, as in --answers answers.csv."
        )
    answer_file.check(path)
    return path


def _is_there(files: Files, path: str) -> bool:
    return files.exists(path) or bool(files.matches(path))


def run(flags: argparse.Namespace) -> None:
    """Sample the pairs, stop the engine, and then ask."""
    asking = AskOptions.of(vars(flags))
    path = _page_file(flags) if asking.questions is None else None
    if asking.questions is not None:
        answer_file.check_name(asking.questions)
    options, own = tune_options(vars(flags) | {ANSWERS: ()})
    options = replace(options, fields=QUESTION_FIELDS)
    require("ask", "refine", *KERNEL_MODULES)
    inputs = inputs_in(vars(flags), options)
    with started(flags, options, inputs) as engine:
        from corrclust_spark.pipeline.learn import start_interview  # It imports Numba.

        if answers := inputs.pop(ANSWERS, None):
            if path is not None:
                refuse_overlaps(engine, flags, inputs.values(), also=ANSWERS)
            if answers.table or _is_there(*engine.files_for(answers.location)):
                inputs[ANSWERS] = answers
            else:
                tell(f"{answers.location} does not exist yet, so there are no answers so far.")
        if asking.questions is not None:
            check_side_file(engine, "--questions", asking.questions)
            files, place = engine.files_for(asking.questions)
            if files.exists(place) and not asking.overwrite:
                raise InputError(
                    f"{asking.questions} exists, and may hold answers.\n"
                    "Name another file in --questions, or add --overwrite."
                )
        tables = {name: engine.open(given) for name, given in inputs.items()}
        interview, said = start_interview(engine, tables, options, own)
        if asking.questions is not None:
            pairs = interview.questions(said, asking.count)
            write_side_file(engine, "--questions", asking.questions, as_csv(interview, pairs))
            name = without_secrets(asking.questions)
            print(f"Wrote {counted(len(pairs), 'question')} to {name}.")
    if path is not None:
        from corrclust_spark.ask.page import serve

        said = serve(interview, said, path, asking.port, asking.browser)
        print(f"{counted(len(said), 'answer')} in {os.path.relpath(path)}, for tune --answers.")
