"""Chooses the delimiter of a text file from its first lines."""

import re

from corrclust_spark.core.errors import InputError, printable
from corrclust_spark.files.options import FileOptions
from corrclust_spark.files.source import format_by_name
from corrclust_spark.files.text.dialect import WHITESPACE, Splitter, escaped
from corrclust_spark.files.text.expected import ExpectedTable
from corrclust_spark.files.text.sample import Row, commonest_width, is_number, rstrip_row

DELIMITERS = (",", "\t", ";", "|", WHITESPACE)
# A header is looked for this far down, not counting comments and blank lines.
TITLE_LINES = 20


def _are_tagged_ids(row: Row) -> bool:
    """Tell whether the first two cells are both ids with bars in them, as sp|P1|NAME is.

    Any separator in the middle of a row of bars makes two halves, so they must start with a tag.
    """
    parts = [cell.split("|") for cell in row[:2]]
    builds = [[is_number(part) if part else None for part in own] for own in parts]
    if len(builds) < 2 or builds[0] != builds[1] or len(builds[0]) - builds[0].count(None) < 2:
        return False
    tags = {own[0] for own in parts}
    return len(tags) == 1 or all(re.fullmatch("[a-z]{1,3}", tag) for tag in tags)


def _is_padded(delimiter: str, lines: list[str]) -> bool:
    """Tell whether a tab stands beside each of this delimiter's occurrences."""
    bare = rf"(?<!\t){escaped(delimiter)}(?!\t)"
    return delimiter != "\t" and not any(re.search(bare, line) for line in lines)


def detect_delimiter(
    name: str, lines: list[str], usual: str, options: FileOptions, expected: ExpectedTable
) -> str:
    """Choose the delimiter that fits the lines best, and refuse a tie."""
    lines = lines[:200]
    fits = {}
    for delimiter in DELIMITERS:
        rows = [Splitter(delimiter).cells(line) for line in lines]
        width, count = commonest_width(rows)
        header = next((row for row in rows[:TITLE_LINES] if expected.is_header(row)), None)
        if header:
            count = sum(len(rstrip_row(header)) in (len(row), len(rstrip_row(row))) for row in rows)
        elif width < 2 or 2 * count < len(rows):
            continue
        numbers = sum(
            len(rstrip_row(row)) > 1 and all(map(is_number, rstrip_row(row))) for row in rows
        )
        # Spaces occur in ids, so they part cells only on the evidence of what comes before.
        tagged = 10 * sum(map(_are_tagged_ids, rows)) >= 9 * (len(rows) - 1 or 1)
        fits[delimiter] = (header is not None, numbers, tagged, delimiter != WHITESPACE, count)
        if header and len(rstrip_row(header)) == 1:
            return next(
                (separator for separator in DELIMITERS[:-1] if separator in "".join(lines[:1])), ","
            )
    # Edge lists of numbers part their cells by tabs, and here and there by spaces.
    by_tabs = [rstrip_row(Splitter("\t").cells(line)) for line in lines]
    numeric = "\t" in fits and fits["\t"][1] >= len(lines) - 1
    if numeric and by_tabs == [Splitter(WHITESPACE).cells(line) for line in lines]:
        return WHITESPACE
    best = [delimiter for delimiter, fit in fits.items() if fit == max(fits.values())]
    # A tab hardly occurs in an id, but it may pad another delimiter, or lie in a CSV's text.
    has_rival = format_by_name(name) == "csv" or any(_is_padded(other, lines) for other in best)
    if "\t" in best and (usual == "\t" or not has_rival):
        return "\t"
    if len(best) > 1:
        raise InputError(
            f"The cells of {name} could be parted by {' or '.join(map(repr, best))}, as in: "
            f"{printable(lines[0][:160])}\nSay which with {options.flag('delimiter')}."
        )
    return best[0] if best else usual
