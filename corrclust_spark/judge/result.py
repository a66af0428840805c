"""What the results of `evaluate()` and `evaluate_stream()` have in common."""

from collections.abc import Sequence
from typing import Any

from corrclust_spark.core.errors import REPORT_MODULES, InputError, require, unless_released
from corrclust_spark.core.ranks import Id
from corrclust_spark.core.results.scores import Scores
from corrclust_spark.core.results.summary import Round
from corrclust_spark.judge.inquiry import find_reasons
from corrclust_spark.judge.reasons import Reasons
from corrclust_spark.judge.sample import sample_clusters
from corrclust_spark.judge.tables import JudgedTables


class JudgedResult:
    """Its methods take the name of a clustering, and by default mean the first."""

    def __init__(self, tables: JudgedTables, scores: Sequence[Scores]) -> None:
        self._tables: JudgedTables | None = tables
        self._scores = scores

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the clusterings, in the order given."""
        return tuple(scores.name for scores in self._scores)

    def summary(self, name: str | None = None) -> Scores:
        """Return the figures of a clustering."""
        return self._scores[self._position(name)]

    def explain(self, record: Id, other: Id | None = None, *, name: str | None = None) -> Reasons:
        """Say what holds a record in its cluster; for two, also why they are together or apart.

        Print the result to have it in words. With datasets, a record is "DATASET-__-ID".
        """
        which, records = self._position(name), [record] if other is None else [record, other]
        return find_reasons(unless_released(self._tables), which, self.names[which], records)

    def report(self, progress: Sequence[Round] = ()) -> str:
        """Render the page. `progress` is `summary().progress` of the first clustering's run."""
        require("The report", "report", *REPORT_MODULES)
        from corrclust_spark.report.page import render

        drawings = sample_clusters(unless_released(self._tables), len(self._scores))
        return render("evaluation.html", scores=self._scores, drawings=drawings, progress=progress)

    def _clusters(self, name: str | None) -> Any:
        return unless_released(self._tables).clusters_for_users(self._position(name))

    def _position(self, name: str | None) -> int:
        if name is not None and name not in self.names:
            raise InputError(f"No clustering is called {name!r}. Choose from {self.names}.")
        return 0 if name is None else self.names.index(name)
