"""The dialects of all the files of a text input, and the columns that they share."""

import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.results.stored import StoredRun
from corrclust_spark.core.rows.bad_rows import MAX_LINE_LENGTH
from corrclust_spark.core.rows.declared_size import DeclaredSize
from corrclust_spark.core.schema.header import NO_HINTS, Hints, normalise_name
from corrclust_spark.files.inputs import Input
from corrclust_spark.files.options import FileOptions
from corrclust_spark.files.source import Source
from corrclust_spark.files.text.dialect import BYTE_ORDER_MARK, WHITESPACE, Dialect
from corrclust_spark.files.text.encoding import WINDOWS, detect_encoding
from corrclust_spark.files.text.expected import ExpectedTable
from corrclust_spark.files.text.graph_formats import matrix_market_dialect, pace_dialect
from corrclust_spark.files.text.json_lines import json_dialect
from corrclust_spark.files.text.long_lines import long_line_error
from corrclust_spark.files.text.sniff import detect_delimited

# How much of a file is looked at; the second size only if the first shows too few rows.
SAMPLE_BYTES = (1 << 15, 8 * MAX_LINE_LENGTH)


@dataclass(frozen=True)
class Layout:
    """Files by dialect, and their columns; those in `floats` hold integers written like 12.0.

    `spreadsheet_safe` marks an output of ours whose cells were made safe for spreadsheets.
    """

    names: tuple[str, ...]
    groups: dict[Dialect, list[str]]
    floats: frozenset[str]
    declared: DeclaredSize | None
    spreadsheet_safe: bool
    hints: Hints
    warnings: tuple[str, ...]

    def describe(self, source: Source) -> dict[str, Any]:
        """Give the attributes of the `Table` that these files make."""
        names = [*self.names, *source.partition(source.paths[0])]
        own = {name: getattr(self, name) for name in ("floats", "declared", "hints", "warnings")}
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


def _first_lines(
    source: Source, path: str, size: int, options: FileOptions
) -> tuple[list[str], str, bool]:
    """Read the first `size` bytes. Returns their lines, the encoding, and whether that is all."""
    start, whole = source.start_of(path, size)
    encoding = detect_encoding(start, options.encoding)
    text = start.decode(encoding, errors="replace").lstrip(BYTE_ORDER_MARK)
    if "\0" in text or start.startswith(b"PK\x03\x04"):
        raise InputError(
            f"{path} is not plain text, text packed as .gz, .bz2 or .zst, Parquet or ORC.\n"
            f"Save it as one of those, or name its format with {options.flag('format')}."
        )
    lines = re.split(r"\r\n|\r|\n", text)
    if max(map(len, lines)) > MAX_LINE_LENGTH:
        raise long_line_error(path)
    return lines if whole else lines[:-1], encoding, whole


def _detect_dialect(
    source: Source,
    path: str,
    lines: list[str],
    encoding: str,
    options: FileOptions,
    expected: ExpectedTable,
) -> Dialect | None:
    file_format = source.format
    if options.format is None and file_format == "csv":
        first = next((line.strip() for line in lines if line.split()[:1] not in ([], ["c"])), "")
        marks = {
            "mtx": r"(?i)%%matrixmarket",
            "pace": r"p\s+[a-z]+\s+\d+\s+\d+$",
            "jsonl": r'\{\s*"',
        }
        file_format = next(
            (name for name, mark in marks.items() if re.match(mark, first)), file_format
        )
    if file_format == "jsonl":
        return json_dialect(path, lines, encoding, expected.keys)
    if file_format in ("pace", "mtx"):
        return (pace_dialect if file_format == "pace" else matrix_market_dialect)(
            path, lines, encoding
        )
    if file_format == "snap":
        options = replace(options, delimiter=options.delimiter or WHITESPACE)
    name = source.name if len(source.paths) == 1 else path
    return detect_delimited(
        name, lines, encoding, "\t" if file_format == "tsv" else ",", options, expected
    )


def _sniff(
    source: Source, path: str, options: FileOptions, expected: ExpectedTable
) -> Dialect | None:
    """Detect the dialect of a file, or return None if it is known to hold nothing."""
    for size in SAMPLE_BYTES:
        lines, encoding, whole = _first_lines(source, path, size, options)
        rows = sum(1 for line in lines if line.strip()[:1] not in "#%")
        if whole or rows > 2 or size == SAMPLE_BYTES[-1]:
            dialect = _detect_dialect(source, path, lines, encoding, options, expected)
            if dialect or whole:
                return dialect
    raise InputError(f"{path} starts with megabytes of comments or blank lines. Remove them.")


def _common_hints(hints: list[Hints]) -> Hints:
    """Merge the hints of all the files that hold anything."""
    sets = [name for name, value in vars(NO_HINTS).items() if isinstance(value, frozenset)]
    merged: dict[str, Any] = {
        name: frozenset(column for own in hints for column in getattr(own, name)) for name in sets
    }
    two_tables = next((own.two_tables for own in hints if own.two_tables), None)
    return Hints(blank=not hints, two_tables=two_tables, **merged)


def detect_layout(source: Source, given: Input) -> Layout:
    """Detect the dialect of every file, as any of them may have been saved differently."""
    options, expected = given.options, given.expected
    with ThreadPoolExecutor(8) as pool:
        dialects = list(
            pool.map(lambda path: _sniff(source, path, options, expected), source.paths)
        )
    groups: dict[Dialect, list[str]] = {}
    for path, dialect in zip(source.paths, dialects, strict=True):
        if dialect is not None:
            groups.setdefault(dialect, []).append(path)

    guesses = {warning for dialect in dialects if dialect for warning in dialect.warnings}
    warnings = [f"{source.name}: {guess}" for guess in sorted(guesses)[:5]]
    named = [dialect for dialect in groups if dialect.has_names] or list(groups)
    empty = ("src", "dst") if expected.width > 1 else ("id", "cluster_id")
    names = named[0].names if named else empty
    if all(dialect.splitter is None for dialect in groups) and groups:
        names = tuple({".".join(keys): None for dialect in groups for keys in dialect.keys})
    for dialect, paths in groups.items():
        same = sorted(map(normalise_name, dialect.names)) == sorted(map(normalise_name, names))
        fits = same if dialect.has_names else len(dialect.names) == len(names)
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
    summary = source.summary()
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
    )
