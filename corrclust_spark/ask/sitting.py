"""The state behind the page: the answers so far, and the pair that is shown."""

import secrets
from collections.abc import Sequence
from typing import Any

from corrclust_spark.ask.answer_file import AnswerFile, NotSaved
from corrclust_spark.ask.differences import marked
from corrclust_spark.ask.interview import Interview, Pair
from corrclust_spark.ask.rows import WORDS, dataset_and_id
from corrclust_spark.core.objective.answers import Answer

UNDO, FINISH = "undo", "finish"
_VERDICTS = {word: verdict for verdict, word in WORDS.items()}
ACTIONS = (*_VERDICTS, UNDO, FINISH)
_STALE = "That did not count, because the page was out of date. This is where you are now."


class Sitting:
    """One run of the page. One thread calls at a time.

    Each view has a random `turn`, and an action counts only if it names the present one. So an
    answer that is sent twice, or from an old tab, never lands on a pair that was not seen.
    """

    def __init__(self, interview: Interview, answers: Sequence[Answer], file: AnswerFile) -> None:
        self._interview, self._file = interview, file
        self.answers, self.is_finished = list(answers), False
        self._show(self._next())

    def view(self) -> dict[str, Any]:
        """Give all that the page shows."""
        return self._view | {"finished": self.is_finished}

    def act(self, action: str, turn: str) -> dict[str, Any]:
        """Carry out one of `ACTIONS`. Returns the view, with a `problem` if it did not count."""
        if action == FINISH or self.is_finished:
            self.is_finished = True
            return self.view()
        if turn != self._view["turn"]:
            return self.view() | {"problem": _STALE}
        try:
            if action == UNDO and self.answers:
                self._undo()
            elif action != UNDO and self._pair:
                self._add(Answer(*self._pair, _VERDICTS[action]))
        except NotSaved as error:
            return self.view() | {"problem": f"That was not saved, and does not count.\n{error}"}
        return self.view()

    def _add(self, answer: Answer) -> None:
        self._file.add(answer)
        self.answers.append(answer)
        self._show(self._next(), f"Saved “{WORDS[answer.answer]}” for the last pair.")

    def _undo(self) -> None:
        src, dst, verdict = last = self.answers[-1]
        self._file.take_back(last)
        self.answers = [own for own in self.answers if {own.src, own.dst} != {src, dst}]
        self._show((src, dst), f"You took back “{WORDS[verdict]}” for this pair.")

    def _next(self) -> Pair | None:
        return next(iter(self._interview.questions(tuple(self.answers), 1)), None)

    def _show(self, pair: Pair | None, note: str = "") -> None:
        interview, self._pair = self._interview, pair
        texts = zip(interview.fields, *map(interview.record, pair), strict=True) if pair else ()
        self._view: dict[str, Any] = {
            "turn": secrets.token_hex(8),
            # Ids go as text, as JavaScript would round a large number.
            "records": pair and [dataset_and_id(end, interview.has_datasets) for end in pair],
            "fields": [(name, marked(left, right)) for name, left, right in texts],
            "answers": len(self.answers),
            "change": interview.change(tuple(self.answers)),
            "path": self._file.path,
            "note": note,
        }
