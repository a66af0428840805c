"""Inputs as tools and people write them, and what each must be read as. Both engines get all."""

import re

from tests.input_cases.bad_inputs import BAD_INPUTS
from tests.input_cases.columns import COLUMNS
from tests.input_cases.dialects import SAVED
from tests.input_cases.formats import FORMATS
from tests.input_cases.ids import IDS
from tests.input_cases.scores import SCORES

CASES = FORMATS | COLUMNS | SAVED | IDS | SCORES | BAD_INPUTS


def as_one_id(record):
    """A record as the engines hold it, as text."""
    return "-__-".join(map(str, record)) if isinstance(record, tuple) else str(record)


def check_warnings(case, warnings, skipped):
    assert skipped == case.skipped
    if case.warning:
        assert case.warning in " ".join(warnings)
    else:
        assert len(
            [text for text in warnings if not re.search("--refine|no records", text)]
        ) == bool(case.skipped)
