"""The dialects of all the files of a text input, and the columns that they share."""

from __future__ import annotations

import json
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from decimal import Decimal

from corrclust_spark.core.bad_rows import MAX_LINE_LENGTH, DeclaredSize
from corrclust_spark.core.columns import USUAL_CLUSTERS, USUAL_ENDS, USUAL_IDS
from corrclust_spark.core.errors import InputError, printable
from corrclust_spark.core.header import normalise_name
from corrclust_spark.core.options import ReadOptions
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.files.dialect import BYTE_ORDER_MARK, WHITESPACE, Dialect, Splitter
from corrclust_spark.files.encoding import WINDOWS, detect_encoding
from corrclust_spark.files.options import FileOptions
from corrclust_spark.files.sniff import ExpectedTable, detect_delimited, whole_float_columns
from corrclust_spark.files.source import Source

# How much of a file is looked at; the second size only if the first shows too few rows.
SAMPLE_BYTES = (1 << 15, 8 * MAX_LINE_LENGTH)


def _header_from_flags(*names: str | None) -> list[frozenset[str]]:
    """Return the header that the column flags describe. A number is a position, not a name."""
    wanted = frozenset(normalise_name(name) for name in names if name and not name.isdigit())
    return [wanted] if wanted else []


def expect_pairs(read_options: ReadOptions) -> ExpectedTable:
    """Describe a table of pairs, so that its header can be recognised."""
    return ExpectedTable(
        [*map(frozenset, USUAL_ENDS), *_header_from_flags(read_options.src, read_options.dst)],
        width=2,
    )


def expect_records(*named: str | None) -> ExpectedTable:
    """Describe a table with a row for each record, so that its header can be recognised."""
    usual = (*USUAL_IDS, *USUAL_CLUSTERS)
    return ExpectedTable(
        [*(frozenset([name]) for name in usual), *_header_from_flags(*named)], width=1
    )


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
    if "\0" in text or start.startswith((b"PK\x03\x04", b"\x28\xb5\x2f\xfd")):
        raise InputError(
            f"{path} is not plain or gzipped text, Parquet or ORC.\n"
            f"Save it as one of those, or name its format with {options.flag('format')}."
        )
    lines = re.split(r"\r\n|\r|\n", text)
    if max(map(len, lines)) > MAX_LINE_LENGTH:
        raise InputError(
            f"{path} has a line of more than {MAX_LINE_LENGTH:,} characters.\n"
            "Write a row on each line, or use Parquet."
        )
    return lines if whole else lines[:-1], encoding, whole


def _json_text(value: object) -> str:
    """Spell a JSON value as it was written, so that the string "1.0" differs from the number."""
    return "" if value is None else repr(value) if isinstance(value, str) else str(value)


def _json_dialect(path: str, lines: list[str], encoding: str) -> Dialect | None:
    objects = []
    for line in filter(str.strip, lines):
        try:
            objects.append(json.loads(line, parse_int=str, parse_float=Decimal))
        except (ValueError, RecursionError):
            objects.append(None)
    good = [each for each in objects if isinstance(each, dict)]
    if objects and 2 * len(good) < len(objects):
        raise InputError(
            f"{path} is not JSON Lines.\nWrite one object on each line, as pandas does with "
            'to_json(orient="records", lines=True).'
        )
    nested = {key for each in good for key, value in each.items() if isinstance(value, dict | list)}
    names = sorted({key for each in good for key in each} - nested)
    rows = [[_json_text(each.get(name)) for name in names] for each in good]
    floats = whole_float_columns(names, rows)
    return Dialect(encoding, None, tuple(names), True, r"^[ \t]*$", floats=floats) if good else None


def _pace_dialect(path: str, lines: list[str], encoding: str) -> Dialect:
    splitter, ignored = Splitter(WHITESPACE), r"^[ \t]*(?:$|[c#])"
    first = next((line for line in lines if not re.match(ignored, line)), "")
    problem = re.fullmatch(r"\s*p\s+\w+\s+([0-9]{1,18})\s+([0-9]{1,18})\s*", first)
    if not problem:
        raise InputError(
            f'{path} lacks the PACE line "p cep VERTICES EDGES". Add it, or use --format snap.'
        )
    declared = DeclaredSize(int(problem[1]), int(problem[2]))
    preamble = (first.strip(splitter.line_padding),)
    return Dialect(encoding, splitter, ("src", "dst"), True, ignored, preamble, declared=declared)


def _matrix_market_dialect(path: str, lines: list[str], encoding: str) -> Dialect:
    splitter, ignored = Splitter(WHITESPACE), r"^[ \t]*(?:$|%)"
    banner = next(filter(str.strip, lines), "")
    field = re.match(
        r"\s*%%?matrixmarket\s+matrix\s+coordinate\s+(pattern|real|integer)", banner.lower()
    )
    first = next((line for line in lines if not re.match(ignored, line)), "")
    size = re.fullmatch(r"\s*([0-9]{1,18})\s+\1\s+([0-9]{1,18})\s*", first)
    if not (field and size):
        raise InputError(
            f"{path} is not a square Matrix Market matrix of real, integer or pattern coordinates. "
            f"It starts: {printable(banner[:80])} / {printable(first[:80])}\n"
            "Rows and columns must be the same vertices, with an entry for each pair."
        )
    names = ("src", "dst") if field[1] == "pattern" else ("src", "dst", "value")
    declared = DeclaredSize(int(size[1]), int(size[2]))
    preamble = (first.strip(splitter.line_padding),)
    return Dialect(encoding, splitter, names, True, ignored, preamble, declared=declared)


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
        return _json_dialect(path, lines, encoding)
    if file_format in ("pace", "mtx"):
        return (_pace_dialect if file_format == "pace" else _matrix_market_dialect)(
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


def detect_layout(
    source: Source, options: FileOptions, expected: ExpectedTable, id_type: str, run_log: RunLog
) -> Layout:
    """Detect the dialect of every file, as any of them may have been saved differently."""
    with ThreadPoolExecutor(8) as pool:
        dialects = list(
            pool.map(lambda path: _sniff(source, path, options, expected), source.paths)
        )
    groups: dict[Dialect, list[str]] = {}
    for path, dialect in zip(source.paths, dialects, strict=True):
        if dialect is not None:
            groups.setdefault(dialect, []).append(path)

    for warning in sorted(
        {warning for dialect in dialects if dialect for warning in dialect.warnings}
    )[:5]:
        run_log.warn(f"{source.name}: {warning}")
    named = [dialect for dialect in groups if dialect.has_names] or list(groups)
    empty = ("src", "dst") if expected.width > 1 else ("id", "cluster_id")
    names = named[0].names if named else empty
    if all(dialect.splitter is None for dialect in groups) and groups:
        names = tuple(sorted({name for dialect in groups for name in dialect.names}))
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
            run_log.warn(
                f"{source.name} is not UTF-8 and was read as Windows-1252. "
                f"If it is in another code page, set {options.flag('encoding')}."
            )

    summary = source.summary()
    floats = {normalise_name(name) for dialect in groups for name in dialect.floats}
    keep_text = id_type == "string" or summary is not None
    return Layout(
        names,
        groups,
        frozenset(name for name in names if normalise_name(name) in floats and not keep_text),
        named[0].declared if named else None,
        spreadsheet_safe='"spreadsheet_safe": true' in (summary or ""),
    )
