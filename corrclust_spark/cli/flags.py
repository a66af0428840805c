"""The flags that several commands share."""

from __future__ import annotations

import argparse
import os
from collections.abc import Callable
from dataclasses import fields
from typing import Any, NoReturn

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.options import BLOCK_EDGES, ID_TYPES, MEMORY, Reading
from corrclust_spark.files.source import FileOptions

Switch = argparse.BooleanOptionalAction


class Parser(argparse.ArgumentParser):
    """Reports a mistake in one message, and takes no abbreviations: a new flag could break them."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}\nSee {self.prog} --help.")


def location(text: str) -> str:
    """A path or URL, or table:NAME."""
    if not text.strip():
        raise argparse.ArgumentTypeError("is empty; is a shell variable unset?")
    return os.path.normpath(text) if text.startswith("/") and "/../" in text else text


def _delimiter(text: str) -> str:
    text = {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text)
    if len(text) != 1 or text in '"\r\n':
        raise argparse.ArgumentTypeError("must be one character, tab or space")
    return text


def count(text: str) -> int:
    """A whole number that is not negative."""
    if not (text.isascii() and text.isdigit()):
        raise argparse.ArgumentTypeError(f"must be a whole number, 0 or more; not {text!r}")
    return int(text)


def add_file_flags(parser: argparse.ArgumentParser, table: str = "") -> None:
    """The overrides of what is detected: for the pairs, or unlisted as --TABLE-format and so on."""
    group = parser.add_argument_group(
        None if table else "overrides of what is detected",
        None if table else "Other tables take them with a prefix, as in --vertices-format.",
    )

    def add(name: str, text: str, **options: Any) -> None:
        flag = f"--{table}-{name}" if table else f"--{name}"
        group.add_argument(flag, help=argparse.SUPPRESS if table else text, **options)

    add("format", "parquet, orc, csv, tsv, jsonl, snap, pace, mtx, table, or any Spark format")
    add("delimiter", "one character, tab, or space for runs of blanks", type=_delimiter)
    add("encoding", "such as utf-8, utf-16 or windows-1252")
    add(
        "header",
        "whether the first row names the columns; if not they are 1, 2, ...",
        action=Switch,
    )
    add("skip-lines", "how many lines of title there are", type=count, metavar="N")
    add("comment", "what comment lines start with; '' for none", metavar="PREFIX")
    add("escape", "how a quote is written inside quotes", choices=("double", "backslash"))
    add("multiline", "whether quoted cells hold line breaks", action=Switch)


def file_options(flags: argparse.Namespace, table: str = "") -> FileOptions:
    """The values of `add_file_flags`."""
    prefix = f"{table}-" if table else ""
    names = [field.name for field in fields(FileOptions) if field.name != "prefix"]
    values = {name: getattr(flags, (prefix + name).replace("-", "_")) for name in names}
    return FileOptions(**values, prefix=prefix)


def add_pair_flags(parser: argparse.ArgumentParser, vertices: bool = True) -> None:
    """--input and all that says how to read it."""
    group = parser.add_argument_group("input")
    add = group.add_argument
    add("--input", type=location, metavar="PAIRS", help="a file, folder, glob or table:NAME")
    add("--src-col", metavar="NAME", help="the column of one end, unless it has a usual name")
    add("--dst-col", metavar="NAME", help="the column of the other end")
    add("--threshold", type=float, help="only pairs that score at least this are similar")
    add("--score-col", metavar="NAME", help="the column of scores, unless it has a usual name")
    add("--id-type", choices=ID_TYPES, default="auto", help="pin the type of the ids")
    add("--skip-bad-rows", action=Switch, help="count and drop bad rows instead of stopping")
    if vertices:
        add("--vertices", type=location, metavar="TABLE", help="all records, also those in no pair")
        add("--rank-col", metavar="NAME", help="a column of --vertices that replaces the seed")
        add_file_flags(parser, "vertices")
    add("--id-col", metavar="NAME", help="the column of ids in a table of records")
    add_file_flags(parser)


def reading_of(flags: argparse.Namespace) -> Reading:
    """The values of `add_pair_flags`."""
    if flags.input is None:
        raise InputError("Name the table of pairs with --input.")
    return Reading(
        src=flags.src_col,
        dst=flags.dst_col,
        score_col=flags.score_col,
        threshold=flags.threshold,
        id_col=flags.id_col,
        rank=getattr(flags, "rank_col", None),
        id_type=flags.id_type,
        skip_bad_rows=bool(flags.skip_bad_rows),
    )


def add_round_flags(parser: argparse.ArgumentParser) -> None:
    """What r-Pivot's result depends on."""
    add = parser.add_argument_group("r-Pivot").add_argument
    add(
        "--epsilon", type=float, help="expected cost is within 3+EPSILON of the least (default 0.5)"
    )
    add("--rounds", type=int, help="the number of rounds, in place of --epsilon")
    add("--seed", type=int, default=0, help="chooses the random order of the records (default 0)")


def add_block_flag(add: Callable[..., object]) -> None:
    """The bound on a Python task, given a group's `add_argument`."""
    text = f"the most edges in one Python task on Spark (default {BLOCK_EDGES:,})"
    add("--block-edges", type=int, metavar="N", help=text)


def add_memory_flag(add: Callable[..., object]) -> None:
    """The stream engine's budget, given a group's `add_argument`."""
    text = f"without Spark, pairs past this much memory wait on disk (default {MEMORY})"
    add("--memory", metavar="SIZE", help=text)


def add_spark_flags(parser: argparse.ArgumentParser) -> None:
    """How Spark runs."""
    add = parser.add_argument_group("Spark").add_argument
    add(
        "--checkpoint-dir",
        type=location,
        metavar="FOLDER",
        help="scratch space that all executors reach, so that the run survives losing one",
    )
    add(
        "--spark-conf",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="a Spark setting, for when spark-submit is not used; may be repeated",
    )
    add("--verbose", action=Switch, help="keep Spark's own log")
