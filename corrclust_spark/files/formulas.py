"""Which ids a spreadsheet would run as formulas, for both engines' CSV writers."""

import re

from corrclust_spark.core.errors import printable

DELIMITERS = {"csv": ",", "tsv": "\t"}
FORMULA = r"^(?:[ ]*[=+\-@]|[\t\r\n])"
# A leading apostrophe is guarded too, so that dropping one apostrophe always gives the id back.
GUARDED = f"{FORMULA}|^'"
# All that may be taken for a number or a date, but for the plain integers that a cell shows whole.
_CONVERTED = re.compile(r"(?!(0|[1-9][0-9]{0,10})\Z)[0-9][-0-9eE+.,:/% ]*")


def formula_warning(example: str) -> str:
    """Word the warning for CSV output that holds such an id."""
    return (
        f"A spreadsheet would read ids such as {printable(example[:80])} as formulas. "
        "--spreadsheet-safe puts an apostrophe before them."
    )


def guarded(text: str) -> str:
    """Put an apostrophe before an id that a spreadsheet would run, or save in another form."""
    return f"'{text}" if re.search(GUARDED, text) or _CONVERTED.fullmatch(text) else text


def unguarded(text: str) -> str:
    """Undo `guarded`. An apostrophe that it would not have put there stays."""
    return text[1:] if guarded(text[1:]) == text else text
