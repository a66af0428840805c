"""Looks for a line that is far too long, which Spark would have to hold whole to measure it."""

import time

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.rows.bad_rows import MAX_LINE_LENGTH
from corrclust_spark.files.compression import unpacked
from corrclust_spark.files.source import TEXT_FORMATS, Source

SEARCH_SECONDS = 120
# A character takes at most four bytes. A line of twice this size covers a whole piece.
_PIECE_BYTES = 4 * MAX_LINE_LENGTH + 4


def long_line_error(path: str) -> InputError:
    """Make the error for a file with a line past the limit."""
    return InputError(
        f"{path} has a line of more than {MAX_LINE_LENGTH:,} characters.\n"
        "Write a row on each line, or use Parquet."
    )


def refuse_long_lines(source: Source) -> None:
    """Read a text input piece by piece, for a limited time, and refuse a piece with no line end."""
    deadline = time.monotonic() + SEARCH_SECONDS
    for path in source.paths if source.format in TEXT_FORMATS else ():
        with unpacked(source.files, path, source.open_zstd) as file:
            while len(piece := file.read(_PIECE_BYTES)) == _PIECE_BYTES:
                if b"\n" not in piece and b"\r" not in piece:
                    raise long_line_error(path)
                if time.monotonic() > deadline:
                    return
        if time.monotonic() > deadline:
            return
