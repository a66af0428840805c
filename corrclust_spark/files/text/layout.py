"""The dialects of all the files of a text input, and the columns that they share."""

import re
from dataclasses import dataclass, replace
from typing import Any

from corrclust_spark.core.errors import InputError, printable
from corrclust_spark.core.names import ANSWER, DST, SRC
from corrclust_spark.core.results.stored import StoredRun
from corrclust_spark.core.rows.declared_size import DeclaredSize
from corrclust_spark.core.rows.lines import BLANK, COMMENT, Lines
from corrclust_spark.core.schema.header import NO_HINTS, Hints, normalise_name
from corrclust_spark.files.inputs import Input
from corrclust_spark.files.source import Source
from corrclust_spark.files.text.dialect import Dialect
from corrclust_spark.files.text.encoding import WINDOWS
from corrclust_spark.files.text.starts import starts_of


@dataclass(frozen=True)
class Layout:
    """Files by dialect, and their columns; those in `floats` hold integers written like 12.0.

    `spreadsheet_safe` marks an output of ours whose cells were made safe for spreadsheets.
    A reader may give the rows in any order, unless the table `keeps_order`.
    """

    names: tuple[str, ...]
    groups: dict[Dialect, list[str]]
    floats: frozenset[str]
    declared: DeclaredSize | None
    spreadsheet_safe: bool
    hints: Hints
    warnings: tuple[str, ...]
    lines: Lines
    keeps_order: bool

    def describe(self, source: Source) -> dict[str, Any]:
        """Give the attributes of the `Table` that these files make."""
        names = [*self.names, *source.partition(source.paths[0])]
        shared = "floats", "declared", "hints", "warnings", "lines"
        own = {name: getattr(self, name) for name in shared}
        return {"name": source.name, "names": names, "untyped": frozenset(names)} | own

    @property
    def keys(self) -> list[tuple[str, ...]]:
        """The keys that lead to each of `names` in JSON Lines."""
        known = {".".join(keys): keys for dialect in self.groups for keys in dialect.keys}
        return [known.get(name, (name,)) for name in self.names]

    def positions(self, dialect: Dialect) -> list[int]:
        """Return where each of `names` lies in a delimited file of this dialect."""
        if not dialect.has_names or dialect.names == self.names:
            return list(range(len(self.names)))
        own = [normalise_name(name) for name in dialect.names]
        return [own.index(normalise_name(name)) for name in self.names]


def _common_hints(hints: list[Hints]) -> Hints:
    """Merge the hints of all the files that hold anything."""
    sets = [name for name, value in vars(NO_HINTS).items() if isinstance(value, frozenset)]
    merged: dict[str, Any] = {
        name: frozenset(column for own in hints for column in getattr(own, name)) for name in sets
    }
    two_tables = next((own.two_tables for own in hints if own.two_tables), None)
    return Hints(blank=not hints, two_tables=two_tables, **merged)


def detect_layout(source: Source, given: Input) -> Layout:
    """Put the files of a text input together as one table."""
    summary = source.summary()
    # An output of ours has no comments, and an answer must not be lost as one.
    if (summary is not None or given.expected.holds_answers) and given.options.comment is None:
        given = replace(given, options=replace(given.options, comment=""))
    options, expected, starts = given.options, given.expected, starts_of(source, given)
    dialects = [own.dialect for own in starts.values()]
    comments = tuple({line: None for own in dialects if own for line in own.comments})
    groups: dict[Dialect, list[str]] = {}
    for path, dialect in zip(starts, dialects, strict=True):
        if dialect is not None:
            groups.setdefault(replace(dialect, comments=comments), []).append(path)

    unread = [line for own in starts.values() for line in own.lines]
    marked = [line for line in unread if line.strip(' \t,;|"')]
    counts = {BLANK: len(unread) - len(marked), COMMENT: len(marked)}
    headers = sum(dialect.headers * len(paths) for dialect, paths in groups.items())
    guesses = {warning for dialect in dialects if dialect for warning in dialect.warnings}
    warnings = [f"{source.name}: {guess}" for guess in sorted(guesses)[:5]]
    if options.comment is None and (rows := [own for own in marked if re.search("[,;|\t]", own)]):
        warnings.append(
            f"{source.name}: took all lines of a file for comments, such as: "
            f"{printable(rows[0][:80])}. If those are rows, set {options.flag('comment')} ''."
        )
    named = [dialect for dialect in groups if dialect.has_names] or list(groups)
    empty = ("src", "dst") if expected.width > 1 else ("id", "cluster_id")
    names = named[0].names if named else empty
    if all(dialect.splitter is None for dialect in groups) and groups:
        names = tuple({".".join(keys): None for dialect in groups for keys in dialect.keys})
    # A batch of questions has the records' fields too, and the page's file has not.
    shared = [{*map(normalise_name, dialect.names)} for dialect in groups]
    is_mixed = expected.holds_answers and all({SRC, DST, ANSWER} <= own for own in shared)
    if is_mixed:
        names = tuple(name for name in names if all(normalise_name(name) in own for own in shared))
    for dialect, paths in groups.items():
        same = sorted(map(normalise_name, dialect.names)) == sorted(map(normalise_name, names))
        fits = same or is_mixed if dialect.has_names else len(dialect.names) == len(names)
        if (dialect.splitter and not fits) or (dialect.declared and len(source.paths) > 1):
            raise InputError(
                f"The files of {source.name} do not make one table: {paths[0]} has "
                f"{', '.join(dialect.names)}, against {', '.join(names)} elsewhere.\n"
                "Pick those that belong together with a glob. A PACE or .mtx graph is one file."
            )
        if dialect.encoding == WINDOWS and options.encoding is None:
            warnings.append(
                f"{source.name} is not UTF-8 and was read as Windows-1252. "
                f"If it is in another code page, set {options.flag('encoding')}."
            )

    hints = _common_hints([dialect.hints for dialect in dialects if dialect])
    if any(dialect.splitter for dialect in groups) and hints.lists:
        raise InputError(
            f"Some files of {source.name} are JSON Lines, whose keys may be arrays, and some are "
            "not.\nPick those of one format with a glob."
        )
    floats = {normalise_name(name) for dialect in groups for name in dialect.floats}
    keep_text = given.id_type == "string" or summary is not None
    run = StoredRun.of(summary)
    return Layout(
        names,
        groups,
        frozenset(name for name in names if normalise_name(name) in floats and not keep_text),
        named[0].declared if named else None,
        spreadsheet_safe=run is not None and run.spreadsheet_safe and not hints.lists,
        hints=hints,
        warnings=(*source.stream_warnings(), *warnings),
        lines=Lines(headers, counts, options.flag("comment")),
        keeps_order=expected.keeps_order,
    )
