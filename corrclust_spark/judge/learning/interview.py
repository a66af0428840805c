"""Puts the learner's questions to a function, or readies them for a person."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from corrclust_spark.core.errors import counted
from corrclust_spark.core.objective.answers import Answer
from corrclust_spark.core.options.declarations import check_switch
from corrclust_spark.core.options.judging import Judge
from corrclust_spark.core.ranks import Id
from corrclust_spark.core.reporter import warn
from corrclust_spark.judge.learning.learner import Learner

# The most records whose fields are fetched, beside those of earlier answers.
MAX_SHOWN = 30_000


@dataclass(frozen=True)
class Interviewer:
    """The `Interview` of the page and of a batch. It holds nothing of an engine."""

    fields: tuple[str, ...]
    has_datasets: bool
    questions: Callable[[Sequence[Answer], int], Sequence[tuple[Id, Id]]]
    change: Callable[[Sequence[Answer]], float | None]
    records: Mapping[Id, Sequence[str]]

    def record(self, record: Id) -> Sequence[str]:
        """Give the text of each field."""
        return self.records.get(record, ())


def ask_judge(
    learner: Learner, earlier: Sequence[Answer], judge: Judge, budget: int
) -> list[Answer]:
    """Add up to `budget` answers. Any exception gets those so far as its `answers`."""
    answers = list(earlier)
    try:
        while len(answers) < len(earlier) + budget and (pairs := learner.questions(answers, 1)):
            said = judge(*pairs[0])
            verdict = (
                None if said is None else check_switch("The judge's answer, if not None,", said)
            )
            answers.append(Answer(*pairs[0], verdict))
    except BaseException as error:
        vars(error)["answers"] = tuple(answers)
        warn(
            f"Asking stopped after {counted(len(answers), 'answer')}. The exception has them as "
            "its attribute `answers`. To go on from there, give that in answers=."
        )
        raise
    return answers
