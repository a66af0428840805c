"""Reads one text file in batches of cells, by its dialect."""

import codecs
import io
import json
import re
from collections.abc import Container, Iterable, Iterator, Sequence
from functools import reduce
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.arrays.layouts import TEXT
from corrclust_spark.arrays.operations import OPERATIONS
from corrclust_spark.core.progress import ReportProgress
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.rows.lines import HEADER, LIKE_COMMENT
from corrclust_spark.files.compression import codec_of
from corrclust_spark.files.filesystem import Files
from corrclust_spark.files.text.dialect import PADDING, WHITESPACE, Dialect, Splitter
from corrclust_spark.files.text.layout import Layout
from corrclust_spark.stream.read.table import BATCH_ROWS, BadRows, first_failures
from corrclust_spark.stream.stores import open_file, read_ahead

CHUNK_BYTES = 1 << 22
TEXTS = pa.large_list(TEXT)
# The wanted cells of some rows, a column each.
Columns = list[pa.Array]


def _chunks(files: Files, path: str, encoding: str, advance: ReportProgress) -> Iterator[str]:
    """Decode the file, in pieces that end where a line does."""
    decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
    with (
        open_file(files, path) as file,
        pa.input_stream(file, codec_of(path), read_ahead(files)) as stream,
    ):
        rest, done = "", 0
        while raw := stream.read(CHUNK_BYTES):
            text = rest + decoder.decode(raw)
            end = text.rfind("\n") + 1 or text.rfind("\r", 0, -1) + 1
            yield text[:end]
            # What is cut from an endless line does not matter: it is too long as it is.
            rest = text[end : end + bad_rows.MAX_LINE_LENGTH + 9]
            advance(file.tell() - done)
            done = file.tell()
        yield rest + decoder.decode(b"", final=True)


class _Rows:
    """Keeps those lines of one file that hold a row, and counts the others."""

    def __init__(self, dialect: Dialect, bad: BadRows) -> None:
        self._dialect, self._bad, self._awaited = dialect, bad, list(dialect.once)

    def in_text(self, text: str) -> pa.Array:
        """Split text that ends where a line does."""
        if "\r" in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        lines = pc.split_pattern(pa.array([text], TEXT), "\n").values
        lines = lines[:-1] if text[-1:] in "\n" else lines
        if any(char in text for char in self._dialect.line_padding):
            lines = pc.utf8_trim(lines, self._dialect.line_padding)
        return self.among(lines)

    def among(self, lines: pa.Array) -> pa.Array:
        """Choose among the next lines, which have no padding."""
        dialect, bad = self._dialect, self._bad
        for header in list(self._awaited):
            if (at := pc.index(lines, pa.scalar(header, TEXT)).as_py()) >= 0:
                lines = pa.concat_arrays([lines[:at], lines[at + 1 :]])
                self._awaited.remove(header)
                bad.add(HEADER, 1, ())
        is_odd = pc.match_substring_regex(lines, dialect.ignored)
        for line in dialect.preamble:
            is_odd = pc.or_(is_odd, pc.equal(lines, pa.scalar(line, TEXT)))
        if is_odd.true_count:
            odd, lines = lines.filter(is_odd), lines.filter(pc.invert(is_odd))
            for kind, is_own in first_failures(dialect.kinds_of(OPERATIONS, odd)):
                own = odd.filter(is_own)
                bad.add(kind, len(own), own[: bad_rows.EXAMPLES].to_pylist())
                lines = pa.concat_arrays([lines, own]) if kind == LIKE_COMMENT else lines
        long = OPERATIONS.is_longer(lines, bad_rows.MAX_LINE_LENGTH)
        if long.true_count:
            bad.add(bad_rows.LONG_LINE, long.true_count, lines.filter(long).to_pylist())
            lines = lines.filter(pc.invert(long))
        return lines


def _columns(
    rows: Iterable[Sequence[Any]], wanted: Sequence[int], arrays: Container[int] = ()
) -> Iterator[Columns]:
    rows = iter(rows)
    while some := list(islice(rows, BATCH_ROWS)):
        yield [pa.array([row[i] for row in some], TEXTS if i in arrays else TEXT) for i in wanted]


def _whole_rows(
    rows: Iterable[tuple[str, list[str]]], width: int, bad: BadRows
) -> Iterator[list[str]]:
    """Yield the cells of each (line, cells) that has one for each column. Empty ones may follow."""
    for line, cells in rows:
        if len(cells) < width:
            bad.add(bad_rows.SHORT_ROW, 1, [line])
        elif "".join(cells[width:]).strip(PADDING + '"'):
            bad.add(bad_rows.LONG_ROW, 1, [line])
        else:
            yield cells


def _split_in_python(
    lines: Iterable[str], splitter: Splitter, bad: BadRows
) -> Iterator[tuple[str, list[str]]]:
    """Split lines in Python, and count those with a broken quote as bad."""
    for line in lines:
        if splitter.is_broken(line):
            bad.add(bad_rows.OPEN_QUOTE, line.count("\n") + 1, [line])
        else:
            yield line, splitter.cells(line)


def _split(
    text: str, lines: pa.Array, splitter: Splitter, width: int, wanted: Sequence[int], bad: BadRows
) -> Iterator[Columns]:
    """Split these lines of a text: in Arrow, but for those of odd width or intricate quotes."""
    separator = splitter.delimiter
    if separator == WHITESPACE and " " not in text and "\t\t" not in text:
        parts = pc.split_pattern(lines, "\t")
    elif separator == WHITESPACE and ("\t" in text or "  " in text):
        parts = pc.split_pattern_regex(lines, splitter.separator)
    else:
        parts = pc.split_pattern(lines, separator)
    cells, starts = parts.values, parts.offsets.to_numpy()
    if separator != WHITESPACE and any(char in text for char in PADDING.replace(separator, "")):
        cells = pc.ascii_trim(cells, PADDING)
    odd = np.diff(starts) != width
    if '"' in text:
        quoted = pc.starts_with(cells, '"')
        intricate = pc.and_not(quoted, pc.match_substring_regex(cells, r'^"[^"\\]*"$'))
        odd[np.searchsorted(starts, pc.indices_nonzero(intricate).to_numpy(), "right") - 1] = True
        cells = pc.if_else(quoted, pc.utf8_slice_codeunits(cells, 1, -1), cells)
    yield [cells.take(starts[:-1][~odd] + i) for i in wanted]
    rest = _split_in_python(lines.filter(odd).to_pylist(), splitter, bad)
    yield from _columns(_whole_rows(rest, width, bad), wanted)


def _records(
    chunks: Iterable[str], dialect: Dialect, splitter: Splitter, bad: BadRows
) -> Iterator[str]:
    """Join the lines of a file whose quoted cells hold line breaks into its rows."""
    unfinished, record = re.compile(splitter.unfinished, re.DOTALL), ""
    for line in (line for text in chunks for line in io.StringIO(text, newline="")):
        record += line
        may_close = '"' in line
        if len(record) > bad_rows.MAX_LINE_LENGTH:
            bad.add(bad_rows.OPEN_QUOTE, record.count("\n") or 1, [record])
        elif unfinished.fullmatch(record) if may_close else record != line:
            continue
        else:
            yield record.rstrip("\r\n").strip(dialect.line_padding)
        record = ""
    bad.add(bad_rows.OPEN_QUOTE, len(record.splitlines()), [record])


def _no_constant(name: str) -> None:
    raise ValueError(f"{name} is not JSON.")


def _field(found: Any, key: str) -> Any:
    return found.get(key) if isinstance(found, dict) else None


# Numbers stay the digits that were written.
_decode = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=_no_constant).decode


def _text(value: Any) -> str | None:
    if isinstance(value, str):
        return value if value.isascii() else re.sub("[\ud800-\udfff]", "\ufffd", value)
    return None if value is None else json.dumps(value, separators=(",", ":"))


def _items(value: Any) -> list[str | None]:
    return list(map(_text, value if isinstance(value, list) else [value]))


def _objects(
    lines: list[str], keys: Sequence[tuple[str, ...]], arrays: Container[int], bad: BadRows
) -> Iterator[list[Any]]:
    """Yield the text at these keys of each line, or for the `arrays` a list of texts."""
    readers = [(own, _items if at in arrays else _text) for at, own in enumerate(keys)]
    for line in lines:
        try:
            found = _decode(line)
            yield [read(reduce(_field, own[1:], found.get(own[0]))) for own, read in readers]
        except (ValueError, AttributeError, RecursionError):
            bad.add(bad_rows.BAD_JSON, 1, [line])


def read_cells(
    files: Files,
    path: str,
    dialect: Dialect,
    layout: Layout,
    wanted: Sequence[int],
    bad: BadRows,
    advance: ReportProgress,
) -> Iterator[Columns]:
    """Yield the cells at these positions of each line; in JSON Lines, among the layout's keys."""
    chunks, splitter = _chunks(files, path, dialect.encoding, advance), dialect.splitter
    rows, width = _Rows(dialect, bad), len(dialect.names)
    if splitter and dialect.multiline:
        records = _records(chunks, dialect, splitter, bad)
        while some := list(islice(records, BATCH_ROWS)):
            cells = _split_in_python(rows.among(pa.array(some, TEXT)).to_pylist(), splitter, bad)
            yield from _columns(_whole_rows(cells, width, bad), wanted)
        return
    for text in chunks:
        lines = rows.in_text(text)
        if splitter and layout.keeps_order:
            cells = _split_in_python(lines.to_pylist(), splitter, bad)
            yield from _columns(_whole_rows(cells, width, bad), wanted)
        elif splitter:
            yield from _split(text, lines, splitter, width, wanted, bad)
        else:
            keys = [layout.keys[i] for i in wanted]
            arrays = [at for at, i in enumerate(wanted) if layout.names[i] in layout.hints.lists]
            objects = _objects(lines.to_pylist(), keys, arrays, bad)
            yield from _columns(objects, range(len(wanted)), arrays)
