"""The steps that read a run's answers, and that hold them as rules."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from corrclust_spark.core.errors import counted
from corrclust_spark.core.names import DATASET_SEPARATOR
from corrclust_spark.core.objective.answer_links import Ties, answers_that_fit
from corrclust_spark.core.options.tables import ANSWERS, CANNOT_LINK, MUST_LINK
from corrclust_spark.core.reporter import warn
from corrclust_spark.core.results.summary import TableRead
from corrclust_spark.core.rows.answers import (
    AnswerRow,
    latest_answers,
    rows_of_list,
    with_noes_last,
)
from corrclust_spark.core.rows.bad_rows import quoted_ids
from corrclust_spark.core.rows.inputs import Inputs
from corrclust_spark.core.rows.table import AnswerList
from corrclust_spark.files.formulas import unguarded
from corrclust_spark.pipeline.engine import Engine, Ruled


def read_answers(engine: Engine, inputs: Inputs[Any]) -> tuple[list[AnswerRow], TableRead | None]:
    """Bring the rows of the table "answers" to the driver. A caller's list has no account."""
    table, has_datasets = inputs.tables[ANSWERS], inputs.ends.has_datasets
    if isinstance(table, AnswerList):
        return list(rows_of_list(table, has_datasets)), None
    assert inputs.answers is not None
    rows, read = engine.fetch_answers(inputs.answers)

    def plain(record: str) -> str:
        parts = record.split(DATASET_SEPARATOR, 1) if has_datasets else [record]
        return DATASET_SEPARATOR.join(map(unguarded, parts))

    if table.is_untyped(inputs.answers.served["src"][0]):
        rows = [(plain(src), plain(dst), word) for src, dst, word in rows]
    return with_noes_last(rows) if table.is_unordered else rows, read


def with_answers(loaded: Ruled, rows: Sequence[AnswerRow], read: TableRead | None) -> Ruled:
    """Add the answers that count, and warn of the others."""
    answers, counts = latest_answers(rows, loaded.id_type.integer, loaded.known)
    name, figures = loaded.inputs.tables[ANSWERS].name, loaded.figures
    if counts.replaced and loaded.inputs.tables[ANSWERS].is_unordered:
        warn(
            f"{name} has {counted(counts.replaced, 'answer')} of yes beside a no on the same pair. "
            "Its rows have no order, so the no counts. To change an answer, delete the old row."
        )
    elif counts.replaced:
        warn(
            f"{name} has {counted(counts.replaced, 'answer')} that a later row on the same pair "
            "replaces."
        )
    if counts.dropped:
        place = "the vertex table" if loaded.inputs.vertices else "the input"
        warn(
            f"Dropped {counted(counts.dropped, 'answer')} of {name} for naming a record that "
            f"{place} lacks, or one record twice. If none was erased, check the ids."
        )
    accounts = {**figures.rows, ANSWERS: read} if read else figures.rows
    return replace(loaded, answers=answers, figures=replace(figures, rows=accounts, answers=counts))


def hold_answers(loaded: Ruled) -> Ruled:
    """Make a must-link of each yes and a cannot-link of each no, but for those overruled."""
    said, figures = [own for own in loaded.answers if own.answer is not None], loaded.figures
    if not said or figures.answers is None:
        return loaded
    records = {end: end for own in said for end in own[:2]}
    has_rules = loaded.inputs.options.objective.one_per is not None or any(figures.links.values())
    kept = answers_that_fit(said, loaded.ties(list(records)) if has_rules else Ties(records, ()))
    if overruled := len(said) - len(kept):
        held = set(kept)
        example = next(own for own in said if own not in held)
        warn(
            f"Overruled {counted(overruled, 'answer')} of {loaded.inputs.tables[ANSWERS].name} for "
            "contradicting a rule or later answers, such as the "
            f"{'yes' if example.answer else 'no'} on {quoted_ids(example[:2])}."
        )
    for name, answer in ((MUST_LINK, True), (CANNOT_LINK, False)):
        if pairs := [own[:2] for own in kept if own.answer is answer]:
            loaded = loaded.with_links(name, pairs)
    counts = replace(figures.answers, overruled=overruled)
    return replace(loaded, figures=replace(figures, answers=counts))
