"""What makes a row bad, in the words of both engines."""

from collections.abc import Sequence

from corrclust_spark.core.errors import InputError, printable
from corrclust_spark.core.schema.datasets import NAME_DATASETS

MAX_ID_LENGTH = 10_000
MAX_LINE_LENGTH = 1_000_000
# The size at which a float, by its width in bits, stops telling neighbouring integers apart.
EXACT_FLOATS = {16: 2**11, 32: 2**24, 64: 2**53}
EXAMPLES = 5
EXAMPLE_LENGTH = 160

# A reader adds this column to its table: null, or why the row is bad or is none, ": " and its text.
BAD_ROW = "_corrclust_bad_row"

NULL_ID = "a null or empty id"
LONG_ID = f"an id of more than {MAX_ID_LENGTH:,} characters"
FRACTIONAL_ID = "a floating-point id that is fractional or too large to be exact"
ODD_FLOAT = "an id that is no integer, among ids like 12.0 (--id-type string keeps all as text)"
NOT_INTEGER = "an id that is not a plain 64-bit integer, though the id type is bigint"
UNDECODED_ID = "an id that is not valid in the file's encoding (set --encoding)"
BAD_DATASET = "a dataset name that is empty or runs into the separator -__-"
INEXACT_KEY = "a floating-point key too large to be exact (store it as an integer or as text)"
UNDECODED_KEY = "a key that is not valid in the file's encoding (set --encoding)"
BAD_SCORE = "a score that is not a number"
BAD_WEIGHT = "a score or weight that is not a finite number"
BAD_RANK = "a rank that is not a number or a date such as 2024-03-01"
BAD_ANSWER = "an answer that is not yes, no, unsure or empty"
NULL_CLUSTER = "a null or empty cluster"
UNFIT_CLUSTER = "a cluster id that this run's integer ids cannot hold (--id-type string can)"
UNLISTED = "a vertex that the vertex table lacks"
SHORT_ROW = "too few cells"
LONG_ROW = "too many cells"
LONG_LINE = f"more than {MAX_LINE_LENGTH:,} characters"
OPEN_QUOTE = "a broken quote (see --multiline and --escape)"
BAD_JSON = "text that is not a JSON object (NaN is not JSON)"

VALUES = "plain values, such as text, numbers or dates"
DAMAGED_FILE = (
    "The file is damaged, cut short, or not of this format. Copy it again, or set --format."
)
MISMATCHED_FILES = "Give all its files the same columns, with distinct names and the same types."

# These patterns mean the same to Java, RE2 and Python, when matched against a whole value.
INTEGER = r"0|-?[1-9][0-9]{0,18}"
# pandas writes a column of integers like this once it has held a missing value.
WHOLE_FLOAT = r"(0|-?[1-9][0-9]{0,14})\.0"
NUMBER = r"[-+]?(?:(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?|[iI]nf(?:inity)?)"
# The keys in a text file that may each stand for several, by a pattern to search for. A spreadsheet
# rounds numbers from 1E+11 on. A hexadecimal key such as 1e23 has no sign and no decimal mark.
TEXT_KEY_FAULTS = (
    (UNDECODED_KEY, "\ufffd"),
    (INEXACT_KEY, r"\A-?[1-9](?:[.,][0-9]+[eE]\+?|[eE]\+)(?:1[1-9]|[2-9][0-9])\z"),
)


def column_type_error(table: str, column: str, found: object, wanted: str) -> InputError:
    """Make the error for a column of the wrong type."""
    return InputError(
        f'Column "{column}" of {table} holds {found}, but must hold {wanted}.\n'
        "Cast it first, or name another column."
    )


def quoted_ids(examples: Sequence[object]) -> str:
    """List some ids for a message."""
    return ", ".join(printable(str(example))[:EXAMPLE_LENGTH] for example in examples)


def repeated_ids_error(table: str, examples: Sequence[object]) -> InputError:
    """Make the error for a table that must have one row for each record, and has more."""
    shown = quoted_ids(examples)
    return InputError(
        f"{table} lists some ids more than once: {shown}.\nKeep one row for each, or name "
        f"another column of ids with --id-col (id_col=). {NAME_DATASETS}"
    )
