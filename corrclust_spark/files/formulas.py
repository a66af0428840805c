"""Which ids a spreadsheet would run as formulas, for both engines' CSV writers."""

import re

from corrclust_spark.core.errors import printable

DELIMITERS = {"csv": ",", "tsv": "\t"}
FORMULA = r"^(?:[ ]*[=+\-@]|[\t\r\n])"
# A leading apostrophe is guarded too, so that dropping one apostrophe always gives the id back.
GUARDED = f"{FORMULA}|^'"
_MONTH = (
    "jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    "|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?"
)
# All that may be taken for a number, a date or a time, such as 007, $5, 1e5, 1-2, MAR1 and 3 pm,
# but for the plain integers that a cell shows whole. Then truth values, errors such as #N/A, and
# what would be trimmed once a spreadsheet has saved it with no quotes.
_CONVERTED = re.compile(
    r"(?!(?:0|[1-9][0-9]{0,10})\Z)(?=\D*\d)"
    rf"(?:[-+.,:/%()$€£¥\s\d]|{_MONTH}|(?<=\d)[etz]|(?<=[\d ])[ap]m?\Z)+"
    r"|(?:true|false)\s*|[#\s].*",
    re.IGNORECASE | re.DOTALL,
)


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
