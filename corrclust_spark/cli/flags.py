"""Makes flags from the declared options, and adds the flags that several commands share."""

import argparse
import os
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Any, NoReturn

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.options.clustering import RefineOptions, ScratchOptions
from corrclust_spark.core.options.declarations import Option, Options
from corrclust_spark.core.options.reading import LabelOptions, ReadOptions
from corrclust_spark.core.options.tables import ANSWERS, LINK_TABLES, OPTIONAL_TABLES
from corrclust_spark.core.progress import log
from corrclust_spark.files.options import FileOptions

Switch = argparse.BooleanOptionalAction
# A parser, or one of its groups of flags.
FlagGroup = argparse._ActionsContainer


class Parser(argparse.ArgumentParser):
    """Reports a mistake in one message, and takes no abbreviations: a new flag could break them."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}\nSee {self.prog} --help.")


def location(text: str) -> str:
    """Read a flag's text as a path, a URL or table:NAME."""
    if not text.strip():
        raise argparse.ArgumentTypeError("is empty; is a shell variable unset?")
    return os.path.normpath(text) if text.startswith("/") and "/../" in text else text


def warn_of_repeats(parser: Parser, argv: Sequence[str]) -> None:
    """Warn if a flag that takes one table is given twice, as if to add a second."""
    given = Counter(word.partition("=")[0] for word in argv)
    for action in parser._actions:
        is_table = action.metavar in ("TABLE", "PAIRS") or action.dest == ANSWERS
        if is_table and isinstance(action, argparse._StoreAction):
            for flag in (own for own in action.option_strings if given[own] > 1):
                log.warning(f"Only the last {flag} counts. To read several files, give a glob.")


def flag_type(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    """Adapt an option's `type` to argparse, which shows only the text of its own kind of error."""

    @wraps(parse, updated=())
    def convert(text: str) -> Any:
        try:
            return parse(text)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from error

    return location if parse is Path else convert


def _add_flag(group: FlagGroup, name: str, declared: Option, default: object = None) -> None:
    flag = f"--{declared.flag or name.replace('_', '-')}"
    text = declared.help + (
        f"; implies --{declared.implies.replace('_', '-')}" if declared.implies else ""
    )
    if declared.type is bool:
        group.add_argument(flag, dest=name, action=Switch, help=text)
        return
    group.add_argument(
        flag,
        dest=name,
        action="append" if declared.repeats else "store",
        type=flag_type(declared.type),
        choices=declared.choices,
        default=default,
        metavar=declared.metavar,
        help=text,
    )


def add_options(group: FlagGroup, options: type[Options], omit: Collection[str] = ()) -> None:
    """Add a flag for each option. `options.of(vars(flags))` reads their values back."""
    for name, declared in options.declarations().items():
        if name not in omit:
            _add_flag(group, name, declared, None if declared.nullable else argparse.SUPPRESS)


def add_table_flag(group: FlagGroup, name: str, implies: bool = True) -> None:
    """Add one of the `OPTIONAL_TABLES`."""
    table = OPTIONAL_TABLES[name]
    switch = table.implies if implies else None
    _add_flag(group, name, Option(table.help, Path, table.metavar, implies=switch))
    add_file_flags(group, name)


def add_problem_flags(group: FlagGroup, options: Collection[str]) -> None:
    """Add these options of refinement and the tables of links, for a command that only judges."""
    for name in options:
        _add_flag(group, name, replace(RefineOptions.declarations()[name], implies=None))
    for name in LINK_TABLES:
        add_table_flag(group, name, implies=False)


def add_engine_flags(parser: argparse.ArgumentParser, default: str = "spark") -> None:
    """Add the choice of the engine, and the flags that say how each runs."""
    group = parser.add_argument_group("engine")
    text = f"spark, or stream: on one machine, with no Java (default {default})"
    group.add_argument("--engine", choices=("spark", "stream"), default=default, help=text)
    add_options(group, ScratchOptions)
    text = "a Spark setting, for when spark-submit is not used; may be repeated"
    group.add_argument("--spark-conf", action="append", default=[], metavar="KEY=VALUE", help=text)
    group.add_argument("--verbose", action=Switch, help="keep Spark's own log")


def add_file_flags(group: FlagGroup, table: str) -> None:
    """Add a table's `FileOptions` as --TABLE-format and so on, which --help does not list."""
    for name, declared in FileOptions.declarations().items():
        _add_flag(group, f"{table}_{name}", replace(declared, help=argparse.SUPPRESS))


def add_input_flags(
    parser: argparse.ArgumentParser, tables: Collection[str], omit: Collection[str] = ()
) -> None:
    """Add --input, these of the optional tables, and all that says how to read them."""
    group = parser.add_argument_group("input")
    text = "a file, folder, glob or table:NAME"
    group.add_argument("--input", type=location, metavar="PAIRS", help=text)
    for name in tables:
        add_table_flag(group, name)
    add_options(group, ReadOptions, omit=[*omit, *["rank_descending"] * ("rank" in omit)])
    if "previous" in tables:
        add_options(group, LabelOptions, omit=["truth_col"])
    text = "Other tables take them with a prefix, as in --vertices-format."
    add_options(parser.add_argument_group("overrides of what is detected", text), FileOptions)


def add_labels_flag(group: FlagGroup, name: str, text: str, **details: Any) -> None:
    """Add --clusters or --truth."""
    group.add_argument(f"--{name}", type=location, metavar="TABLE", help=text, **details)
    add_file_flags(group, name)


def add_folder_flags(group: FlagGroup, text: str) -> None:
    """Add --output and --overwrite, for a table that is not the labels."""
    group.add_argument("--output", type=location, metavar="FOLDER", help=f"{text}, as Parquet")
    group.add_argument("--overwrite", action=Switch, help="replace an earlier --output")
