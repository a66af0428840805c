"""Which ids a spreadsheet would run as formulas, for both engines' CSV writers."""

from corrclust_spark.core.errors import printable

DELIMITERS = {"csv": ",", "tsv": "\t"}
FORMULA = r"^(?:[ ]*[=+\-@]|[\t\r\n])"
# A leading apostrophe is guarded too, so that dropping one apostrophe always gives the id back.
GUARDED = f"{FORMULA}|^'"


def formula_warning(example: str) -> str:
    """Word the warning for CSV output that holds such an id."""
    return (
        f"A spreadsheet would read ids such as {printable(example[:80])} as formulas. "
        "--spreadsheet-safe puts an apostrophe before them."
    )
