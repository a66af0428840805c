"""How a pair is spelled in a table of answers."""

import re
from collections.abc import Iterable

from corrclust_spark.ask.interview import Pair
from corrclust_spark.core.names import ANSWER, DATASET, DATASET_SEPARATOR, DST, SRC
from corrclust_spark.core.ranks import Id
from corrclust_spark.files.formulas import guarded

DATASETS = f"{DATASET}_l", f"{DATASET}_r"
WORDS = {True: "yes", False: "no", None: "unsure"}
# Bare, such a cell could be split, trimmed, or taken for the start of a comment.
_NEEDS_QUOTES = re.compile(r'[",;|\t\r\n]|^[\s#%/]|\s$')


def column_names(has_datasets: bool) -> list[str]:
    """List the columns that a table of answers must have."""
    return [SRC, DST, ANSWER, *(DATASETS if has_datasets else ())]


def dataset_and_id(record: Id, has_datasets: bool) -> tuple[str, str]:
    """Split a record into its dataset, which may be empty, and the id that the user gave it."""
    if not has_datasets:
        return "", str(record)
    dataset, _, own = str(record).partition(DATASET_SEPARATOR)
    return dataset, own


def cells_of(pair: Pair, word: str, has_datasets: bool) -> dict[str, str]:
    """Spell an answer by column, so that a spreadsheet leaves each cell as it is."""
    datasets, ids = zip(*(dataset_and_id(end, has_datasets) for end in pair), strict=True)
    cells = map(guarded, (*ids, word, *datasets))
    return dict(zip(column_names(has_datasets), cells, strict=False))


def line_of(cells: Iterable[str], delimiter: str = ",", newline: str = "\n") -> str:
    """Join cells into a line of CSV."""
    quoted = (
        '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell
        for cell in cells
    )
    return delimiter.join(quoted) + newline
