"""A batch of questions, for a spreadsheet or a labelling tool."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, count

from corrclust_spark.ask.interview import Interview, Pair
from corrclust_spark.ask.rows import cells_of, column_names, line_of
from corrclust_spark.core.names import DATASET
from corrclust_spark.core.schema.header import normalise_name
from corrclust_spark.files.formulas import guarded
from corrclust_spark.files.text.dialect import BYTE_ORDER_MARK


def _inert(text: str) -> str:
    """Put a text on one line, in a form that a spreadsheet neither runs nor converts."""
    text = re.sub(r"\r\n|[\x00-\x1f\x7f\x85\u2028\u2029]", " ", text)
    # Where the comma is the decimal sign, Excel starts a cell at each semicolon, even in quotes.
    return guarded(re.sub(r';(?=[ "]*[=+\-@])', ";'", text))


def _headings(fields: Sequence[str]) -> Iterator[str]:
    """Name two columns for each field. A name that is taken gets a number."""
    taken = {DATASET}  # Even with no datasets, as a reader would take those columns for them.
    for field in map(_inert, fields):
        names = chain([field], (f"{field}_{number}" for number in count(2)))
        name = next(name for name in names if normalise_name(name) not in taken)
        taken.add(normalise_name(name))
        yield from (f"{name}_l", f"{name}_r")


def as_csv(interview: Interview, pairs: Iterable[Pair]) -> str:
    """Make a table of answers with `answer` empty, and the fields of both records side by side.

    Write it as UTF-8. It starts with the byte order mark by which Excel knows that encoding.
    """
    rows = [[*column_names(interview.has_datasets), *_headings(interview.fields)]]
    for pair in pairs:
        fields = chain.from_iterable(zip(*map(interview.record, pair), strict=True))
        rows.append([*cells_of(pair, "", interview.has_datasets).values(), *map(_inert, fields)])
    return BYTE_ORDER_MARK + "".join(map(line_of, rows))
