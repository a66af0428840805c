"""What a table is for, so that its header can be recognised."""

from __future__ import annotations

from dataclasses import dataclass, replace

from corrclust_spark.core.names import ANSWER
from corrclust_spark.core.options.reading import ReadOptions
from corrclust_spark.core.schema.ends import (
    USUAL_CLUSTERS,
    USUAL_ENDS,
    USUAL_IDS,
    is_id_name,
    twins,
)
from corrclust_spark.core.schema.header import Header, normalise_name
from corrclust_spark.files.text.sample import Row


@dataclass(frozen=True)
class ExpectedTable:
    """What a table is for: the sets of names that mark its header, and its least width.

    `keys` has the columns of each kind of key, which in JSON Lines may hold arrays. The flags
    have `named` some columns, which in JSON Lines may first appear far down.

    A table that `holds_answers` is small, and any cell may be free text. One that `keeps_order` is
    read in the order of its files' names and of their rows.
    """

    headers: tuple[frozenset[str], ...]
    width: int
    keys: tuple[frozenset[str], ...] = ()
    named: frozenset[str] = frozenset()
    holds_answers: bool = False
    keeps_order: bool = False

    def naming(self, *names: str | None) -> ExpectedTable:
        """Add these to the columns that are `named`."""
        return replace(self, named=self.named | {normalise_name(name) for name in names if name})

    def is_header(self, row: Row) -> bool:
        """Tell whether a row has one of the sets of names, or for pairs some ID_l and ID_r."""
        names = set(map(normalise_name, row))
        has_twins = self.width > 1 and any(map(is_id_name, twins(Header("", row))))
        return has_twins or any(wanted <= names for wanted in self.headers)


def _header_from_flags(*names: str | None) -> list[frozenset[str]]:
    """Return the header that the column flags describe. A number is a position, not a name."""
    wanted = frozenset(normalise_name(name) for name in names if name and not name.isdigit())
    return [wanted] if wanted else []


def expect_pairs(read_options: ReadOptions) -> ExpectedTable:
    """Describe a table of pairs, so that its header can be recognised."""
    return ExpectedTable(
        (*map(frozenset, USUAL_ENDS), *_header_from_flags(read_options.src, read_options.dst)),
        width=2,
    )


def expect_answers(read_options: ReadOptions) -> ExpectedTable:
    """Describe a table of answers, whose ends may have any names that the pairs' have."""
    own = expect_pairs(read_options).naming(ANSWER)
    headers = (*own.headers, frozenset([ANSWER]))
    return replace(own, headers=headers, holds_answers=True, keeps_order=True)


def expect_input(read_options: ReadOptions) -> ExpectedTable:
    """Describe a run's input, which holds pairs or keys."""
    if read_options.key_cols is None:
        named = read_options.src, read_options.dst, read_options.score_col
        return expect_pairs(read_options).naming(*named)
    kinds = tuple(frozenset(map(normalise_name, kind)) for kind in read_options.key_cols)
    parts = [name for kind in kinds for name in kind]
    headers = (*_header_from_flags(*parts), *(frozenset([name]) for name in USUAL_IDS))
    return ExpectedTable(headers, 2, kinds).naming(*parts, read_options.id_col)


def expect_records(*named: str | None) -> ExpectedTable:
    """Describe a table with a row for each record, so that its header can be recognised."""
    usual = (*USUAL_IDS, *USUAL_CLUSTERS)
    return ExpectedTable(
        (*(frozenset([name]) for name in usual), *_header_from_flags(*named)), width=1
    )
