"""The options that override what is detected in a file. Each table has a set of its own."""

from dataclasses import dataclass

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.options.declarations import Options, option, parse_count


def _parse_delimiter(text: str) -> str:
    text = {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text)
    if len(text) != 1 or text in '"\r\n':
        raise InputError("must be one character, tab or space")
    return text


@dataclass(frozen=True, kw_only=True)
class FileOptions(Options):
    """What the user says of one table's files; None is detected. `prefix` starts their flags."""

    format: str | None = option(
        "parquet, orc, csv, tsv, jsonl, snap, pace, mtx, table, or any Spark format"
    )
    delimiter: str | None = option(
        "one character, tab, or space for runs of blanks", type=_parse_delimiter
    )
    encoding: str | None = option("such as utf-8, utf-16 or windows-1252")
    header: bool | None = option(
        "whether the first row names the columns; if not they are 1, 2, ...", type=bool
    )
    skip_lines: int | None = option(
        "how many lines of title there are", type=parse_count, metavar="N"
    )
    comment: str | None = option("what comment lines start with; '' for none", metavar="PREFIX")
    escape: str | None = option(
        "how a quote is written inside quotes", choices=("double", "backslash")
    )
    multiline: bool | None = option("whether quoted cells hold line breaks", type=bool)
    prefix: str = ""

    def flag(self, name: str) -> str:
        """Spell the flag that sets an option for this table."""
        return f"--{self.prefix}{name}"

    @property
    def no_header_flag(self) -> str:
        """The flag that says that this table has no header."""
        return f"--no-{self.prefix}header"
