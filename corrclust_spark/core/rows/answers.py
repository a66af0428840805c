"""Reads a table of answers. It is small, so its rows come to the driver, in their order."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from numbers import Integral

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.names import ANSWER, DATASET_SEPARATOR, DST, SRC
from corrclust_spark.core.objective.answers import Answer
from corrclust_spark.core.objective.verdicts import NO, UNSURE, YES
from corrclust_spark.core.options.reading import ReadOptions
from corrclust_spark.core.ranks import Id
from corrclust_spark.core.results.summary import AnswerCounts
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.rows.cells import Cells, Checked
from corrclust_spark.core.rows.role import Role
from corrclust_spark.core.rows.roles import pair_role
from corrclust_spark.core.rows.table import AnswerList, AnyTable
from corrclust_spark.core.schema.columns import PairColumns, Record, other_pair_columns
from corrclust_spark.core.schema.header import Header, normalise_name
from corrclust_spark.core.schema.served import check_served_once, served_by

MAX_ANSWERS = 1_000_000
# Two records in their inner form, as text, and one of the `_VERDICTS` or the empty word.
AnswerRow = tuple[str, str, str]

_VERDICTS: dict[str, bool | None] = {
    **dict.fromkeys((*YES, "1", "1.0"), True),
    **dict.fromkeys((*NO, "0", "0.0"), False),
    **dict.fromkeys((*UNSURE, "?")),
}
_PADDING = "[ \t\r\n\xa0]+"


def check_answer_count(name: str, count: int) -> None:
    """Refuse more rows than the driver takes."""
    if count > MAX_ANSWERS:
        raise InputError(
            f"{name} has {count:,} rows, but a table of answers may have {MAX_ANSWERS:,} at most.\n"
            "Keep the latest, or give them as --must-link and --cannot-link, which have no limit."
        )


def _ends(header: Header, options: ReadOptions, pairs: PairColumns) -> PairColumns:
    """Find the two records. Beside src and dst, a column such as id_l is only a record's field."""
    found = header.find_all((SRC, DST))
    if len(found) == 2 and not pairs.has_datasets:
        return PairColumns(Record(found[0]), Record(found[1]), None, pairs.id_name)
    if len(found) == 2 and {*map(normalise_name, pairs.end_names)} != {SRC, DST}:
        pairs = replace(pairs, end_names=(SRC, DST))
    return other_pair_columns(header, options, pairs)


def answer_role(table: AnyTable, options: ReadOptions, pairs: PairColumns) -> Role[AnyTable]:
    """Parse [src, dst, answer], all as text."""
    ops, header = table.operations, table.header
    if table.hints.blank:
        column, own = 0, other_pair_columns(header, options, pairs)
    else:
        remedy = "A table of answers has a header with src, dst and answer."
        column, own = header.require(ANSWER, remedy), _ends(header, options, pairs)
        check_served_once(header, {**own.served, ANSWER: (column,)})

    def parse(cells: Cells) -> dict[str, Checked]:
        text = ops.replace(cells.value(column), rf"\A{_PADDING}|{_PADDING}\z", "")
        word = ops.only(ops.is_word(text, ("", *_VERDICTS)), text)
        word = ops.or_else(word, lambda: ops.only(ops.is_empty(text), text))
        return {ANSWER: (word, [(bad_rows.BAD_ANSWER, ops.is_null(word))])}

    role = pair_role(table, own, False, options.skips_links).with_columns([parse])
    served = {**role.served, **served_by(answer=column)}
    return replace(role, served=served, skip_option="skip_bad_rules")


def rows_of_list(table: AnswerList, has_datasets: bool) -> Iterator[AnswerRow]:
    """Check the tuples (src, dst, answer) that a caller gave in place of a table."""
    check_answer_count(table.name, len(table.rows))
    form = f"DATASET{DATASET_SEPARATOR}ID" if has_datasets else "an integer or text"
    for row in table.rows:
        src, dst, answer = row if isinstance(row, tuple | list) and len(row) == 3 else [None] * 3
        word = "unsure" if answer is None else str(answer).strip().lower()
        if (word and word not in _VERDICTS) or not all(
            isinstance(end, str | Integral) and (not has_datasets or DATASET_SEPARATOR in str(end))
            for end in (src, dst)
        ):
            raise InputError(
                f"{table.name} has the item {row!r:.160}.\nGive each as (src, dst, answer), where "
                f"an id is {form}, and an answer is True, False or None."
            )
        yield str(src), str(dst), word


def _as_id(text: str, integer: bool) -> Id:
    """Give an id the run's type. Text that cannot have it stays text, and so names no record."""
    fits = integer and re.fullmatch(bad_rows.INTEGER, text) and -(2**63) <= int(text) < 2**63
    return int(text) if fits else text


def with_noes_last(rows: Iterable[AnswerRow]) -> list[AnswerRow]:
    """Order rows that have no order, so that a no outweighs a yes, and both a doubt."""
    return sorted(
        rows, key=lambda row: ((None, True, False).index(_VERDICTS.get(row[2].lower())), row)
    )


def latest_answers(
    rows: Sequence[AnswerRow], integer: bool, known: Callable[[list[Id]], Iterable[Id]]
) -> tuple[tuple[Answer, ...], AnswerCounts]:
    """Keep the last row of each pair, if it has an answer on two records that are `known`."""
    last: dict[frozenset[str], AnswerRow] = {}
    replaced = 0
    for row in reversed(rows):
        final, own = last.setdefault(frozenset(row[:2]), row), _VERDICTS.get(row[2].lower())
        replaced += own is not None and own != _VERDICTS.get(final[2].lower())
    given = [
        Answer(_as_id(src, integer), _as_id(dst, integer), _VERDICTS[word.lower()])
        for src, dst, word in reversed(last.values())
        if word
    ]
    named = list({end: None for own in given for end in own[:2] if isinstance(end, int) == integer})
    found = set(known(named)) if named else set()
    kept = tuple(own for own in given if own.src != own.dst and found.issuperset(own[:2]))
    yes, no, unsure = (sum(own.answer is kind for own in kept) for kind in (True, False, None))
    return kept, AnswerCounts(yes, no, unsure, replaced, dropped=len(given) - len(kept))
