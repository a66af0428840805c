"""What `tune()` and `tune_stream()` return."""

import json
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from corrclust_spark.core.errors import REPORT_MODULES, counted, require
from corrclust_spark.core.objective.answers import Answer
from corrclust_spark.core.results.scores import aligned, format_estimate
from corrclust_spark.core.results.summary import FORMAT_VERSION, TableRead
from corrclust_spark.core.results.trials import Estimate, Trial

# A difference in F1 that is not worth a change of method.
NEGLIGIBLE = 0.005


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """The chosen `settings`, as keywords of `cluster()`, and what they were chosen from.

    `best` starts with their trial. `components` is connected components at its best threshold.
    The search used so many labelled `entities` and `records`, and `pairs` around them.
    From `answers` come a model and its `estimate`, but no trials.
    As text, it is the table that the command prints.
    """

    format_version: int = FORMAT_VERSION
    settings: dict[str, Any]
    best: tuple[Trial, ...] = ()
    components: Trial | None = None
    entities: int = 0
    entities_with_duplicates: int = 0
    records: int
    pairs: int
    warnings: tuple[str, ...] = ()
    trials: tuple[Trial, ...] = field(default=(), repr=False)
    answers: tuple[Answer, ...] = field(default=(), repr=False)
    estimate: Estimate | None = None
    read: dict[str, TableRead] | None = field(default=None, repr=False, compare=False)

    @property
    def _headings(self) -> tuple[str, ...]:
        threshold = "max distance" if "max_distance" in self.settings else "threshold"
        return "", threshold, "estimated F1 (95%)", "precision", "recall"

    def _rows(self) -> list[tuple[str, ...]]:
        """Format a table of the best trials and of components, with its headings first."""
        return [self._headings, *(own.cells() for own in (*self.best, self.components) if own)]

    def verdict(self) -> str:
        """Say in a sentence how the chosen settings compare with connected components."""
        assert self.components is not None
        gain = self.best[0].f1 - self.components.f1
        if gain >= NEGLIGIBLE:
            return f"The chosen settings beat connected components at its best by {gain:.3f} in F1."
        at = self.components.threshold
        where = "" if at is None else f", at the {self._headings[1]} {at:.15g}"
        return f"On this sample, connected components is as good{where}."

    def _notes(self) -> tuple[str, str]:
        """Say what the search used, and give the verdict."""
        used = (
            f"{self.entities:,} labelled entities, {self.entities_with_duplicates:,} of them with "
            f"duplicates, and {self.pairs:,} pairs around them"
        )
        return used, self.verdict()

    def __str__(self) -> str:
        used, verdict = self._notes()
        return "\n".join([used, "", *aligned(self._rows()), "", verdict])

    def to_toml(self) -> str:
        """Return the text of a config that holds the settings."""
        values = {key.replace("_", "-"): own for key, own in self.settings.items()}
        values |= {f"model.{key}": own for key, own in values.pop("model", {}).items()}
        lines = (f"{key} = {json.dumps(own, ensure_ascii=False)}\n" for key, own in values.items())
        return "".join(lines)

    def report(self) -> str:
        """Render a page with F1 against the threshold."""
        require("The report", "report", *REPORT_MODULES)
        from corrclust_spark.report.page import render

        words = {"table": self._rows(), "notes": self._notes(), "warnings": self.warnings}
        return render(
            "tuning.html", trials=self.trials, chosen=next(iter(self.best), None), **words
        )


class ModelTuning(Tuning):
    """The `Tuning` that answers give."""

    def _rows(self) -> list[tuple[str, ...]]:
        own = self.estimate
        assert own is not None
        precision = format_estimate(own.precision, own.precision_interval)
        recall = format_estimate(own.listed_recall, own.listed_recall_interval)
        return [
            ("", "precision (95%)", "recall of listed pairs (95%)"),
            ("model", precision, recall),
        ]

    def verdict(self) -> str:
        return "Recall beyond the listed pairs is not known: answers cannot show what those miss."

    def _notes(self) -> tuple[str, str]:
        said = Counter(own.answer for own in self.answers)
        used = (
            f"{counted(len(self.answers), 'answer')}: {said[True]:,} yes, {said[False]:,} no, "
            f"{said[None]:,} unsure; tried on {counted(self.pairs, 'pair')}"
        )
        return used, self.verdict()
