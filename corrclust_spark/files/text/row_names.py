"""Recognises the row names of R's `write.table`, which have no cell in the header."""

import re

from corrclust_spark.core.errors import InputError, printable
from corrclust_spark.files.options import FileOptions
from corrclust_spark.files.text.dialect import Splitter
from corrclust_spark.files.text.expected import ExpectedTable
from corrclust_spark.files.text.sample import is_fraction, is_number, rstrip_row


def find_row_names(
    name: str, lines: list[str], splitter: Splitter, options: FileOptions, expected: ExpectedTable
) -> tuple[str, ...] | None:
    """Return any warnings if the rows below the first line start with row names; None if not.

    The spare cell could also be a last column with no name, so the first must look like R's.
    """
    lines = lines[:200]
    header, *rows = map(splitter.cells, lines)
    if not rows or not all(header) or any(map(is_number, header)):
        return None
    if any(len(row) <= len(header) or len(rstrip_row(row)) > len(header) + 1 for row in rows):
        return None
    if not any(row[len(header)] for row in rows):
        return None  # Each line ends with a delimiter.
    quoted = all(line.lstrip().startswith('"') for line in lines)
    if not expected.is_header(header) and not (quoted and len(header) >= max(2, expected.width)):
        return None
    firsts = [row[0] for row in rows]
    distinct = len({*firsts}) == len(rows) and all(re.fullmatch("[0-9]+", cell) for cell in firsts)
    counted = firsts == [str(number + 1) for number in range(len(rows))]
    fits = not any(is_fraction(cell) for row in rows for cell in row[1 : expected.width + 1])
    # With commas, the spare cell may as well be the second half of a number such as 0,95.
    if fits and (distinct if quoted else counted and splitter.delimiter != ","):
        if quoted and counted:
            return ()
        return (
            f"took the first cell for a row name, as in: {printable(lines[1][:80])}. If it is an "
            "id, add a name for the last column to the header.",
        )
    if len(rows) < 2 or not expected.is_header(header):
        return None
    raise InputError(
        f"Each row of {name} has one cell more than its header, as in: "
        f"{printable(lines[1][:160])}\n"
        "Add the missing name to the header. If the first cells are R's row names, write the file "
        f"with row.names = FALSE. Or go by position, with {options.flag('skip-lines')} 1."
    )
