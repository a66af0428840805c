"""Detects the dialect of each file of a text input, from its first lines."""

import io
import re
import zlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from typing import BinaryIO, NamedTuple, cast

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.rows.bad_rows import MAX_LINE_LENGTH
from corrclust_spark.core.schema.header import normalise_name
from corrclust_spark.files.compression import unpacked
from corrclust_spark.files.inputs import Input
from corrclust_spark.files.options import FileOptions
from corrclust_spark.files.source import Source
from corrclust_spark.files.text.dialect import BYTE_ORDER_MARK, WHITESPACE, Dialect
from corrclust_spark.files.text.encoding import detect_encoding
from corrclust_spark.files.text.expected import ExpectedTable
from corrclust_spark.files.text.graph_formats import matrix_market_dialect, pace_dialect
from corrclust_spark.files.text.json_lines import json_dialect, lines_with
from corrclust_spark.files.text.long_lines import long_line_error
from corrclust_spark.files.text.sniff import detect_delimited

# How much of a file is looked at; the second size for answers, or if the first shows too few rows.
SAMPLE_BYTES = (1 << 15, 8 * MAX_LINE_LENGTH)

# How much of JSON Lines the driver reads, at most, in search of a column that a flag names.
SEARCHED_CHARACTERS = 1 << 30


class Start(NamedTuple):
    """A file's dialect; or if it holds neither a header nor a row, all its `lines`."""

    dialect: Dialect | None
    lines: list[str]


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
        return json_dialect(path, lines, encoding, expected)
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


def _start_of(source: Source, path: str, given: Input) -> Start:
    for size in SAMPLE_BYTES[given.expected.holds_answers :]:
        lines, encoding, whole = _first_lines(source, path, size, given.options)
        rows = sum(1 for line in lines if line.strip()[:1] not in "#%")
        if whole or rows > 2 or size == SAMPLE_BYTES[-1]:
            dialect = _detect_dialect(source, path, lines, encoding, given.options, given.expected)
            if dialect or whole:
                return Start(dialect, [] if dialect else lines[: len(lines) - (not lines[-1])])
    raise InputError(f"{path} starts with megabytes of comments or blank lines. Remove them.")


def _pieces(source: Source, path: str, encoding: str) -> Iterator[str]:
    """Read a file in pieces of whole lines."""
    with unpacked(source.files, path, source.open_zstd) as file:
        text = io.TextIOWrapper(cast(BinaryIO, file), encoding, errors="replace")
        while piece := text.read(MAX_LINE_LENGTH):
            yield piece + text.readline(MAX_LINE_LENGTH)


def _find_late_columns(source: Source, given: Input, starts: dict[str, Start]) -> None:
    """Search JSON Lines for the named columns that no file starts with, and add them."""
    dialects = {path: own.dialect for path, own in starts.items() if own.dialect}
    known = {normalise_name(name) for dialect in dialects.values() for name in dialect.names}
    missing, budget = set(given.expected.named - known), SEARCHED_CHARACTERS
    for path, dialect in dialects.items():
        late: dict[str, str] = {}
        if dialect.splitter or not missing or budget <= 0:
            return
        with suppress(OSError, EOFError, zlib.error):  # The engine will say what is wrong.
            for piece in _pieces(source, path, dialect.encoding):
                late |= lines_with(missing, piece)
                missing, budget = missing - {*late}, budget - len(piece)
                if not missing or budget <= 0:
                    break
        if late:
            lines = [*_first_lines(source, path, SAMPLE_BYTES[0], given.options)[0], *late.values()]
            starts[path] = Start(json_dialect(path, lines, dialect.encoding, given.expected), [])


def starts_of(source: Source, given: Input) -> dict[str, Start]:
    """Look at the start of every file, as any of them may have been saved differently."""
    with ThreadPoolExecutor(8) as pool:
        found = pool.map(lambda path: _start_of(source, path, given), source.paths)
        starts = dict(zip(source.paths, found, strict=True))
    _find_late_columns(source, given, starts)
    return starts
