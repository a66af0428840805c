"""Opens the summary of an earlier run, of any release. This is the one place that migrates them."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.objective.scale import Scale
from corrclust_spark.core.objective.worths import SIGNED
from corrclust_spark.core.options.judging import RULE_OPTIONS
from corrclust_spark.core.options.reading import ReadOptions
from corrclust_spark.core.options.tables import ANSWERS, LINK_TABLES
from corrclust_spark.core.results.summary import (
    SETTINGS_VERSION,
    HistoryRows,
    Round,
    ScoreSpan,
    Settings,
    Summary,
)


@dataclass(frozen=True)
class StoredRun:
    """What later commands need of a run. `links` counts the rows of its links and answers.

    `figures` is the whole summary, of which an older release has fewer keys.
    """

    settings: Settings
    links: Mapping[str, int]
    progress: tuple[Round, ...]
    spreadsheet_safe: bool
    figures: Mapping[str, Any]
    scores: ScoreSpan | None
    history: HistoryRows | None
    next_opaque_id: int | None
    ids_of_removed_records: int

    @classmethod
    def of(cls, summary: str | None) -> StoredRun | None:
        """Parse the text of a summary. One that is damaged, or another program's, gives None."""
        try:
            run = json.loads(summary or "")
            if "guarantee" not in run:
                return None
            links = {name: run[f"{name}s"] + 0 for name in LINK_TABLES if run.get(f"{name}s")}
            if run.get(ANSWERS):
                links[ANSWERS] = run["read"][ANSWERS]["used"] + 0 if ANSWERS in run["read"] else 0
            progress = tuple(Round(*_numbers(step, Round)) for step in run["progress"])
            return cls(
                _settings_of(run),
                links,
                progress,
                run.get("spreadsheet_safe") is True,
                run,
                ScoreSpan(*_numbers(run["scores"], ScoreSpan)) if run.get("scores") else None,
                HistoryRows(*_numbers(run["history"], HistoryRows)) if run.get("history") else None,
                int(run["next_opaque_id"]) if run.get("next_opaque_id") else None,
                _ids_of_removed_records(run),
            )
        except (ValueError, LookupError, TypeError, AttributeError):
            return None

    @classmethod
    def given(cls, summary: object) -> StoredRun | None:
        """Take a caller's `previous_summary`: a `Summary` or its text."""
        text = summary.to_json() if isinstance(summary, Summary) else summary
        if (run := cls.of(text) if isinstance(text, str) else None) or summary is None:
            return run
        raise InputError(
            "previous_summary must be the summary() of an earlier result, or the text of its "
            f"to_json() or of a _summary.json; not {summary!r:.80}."
        )

    @property
    def is_update(self) -> bool:
        """Whether the run searched only around a change, and so ran no rounds."""
        update = self.figures.get("update")
        return isinstance(update, Mapping) and update.get("whole_run") is None

    @property
    def rows(self) -> int | None:
        """The good rows of its input, which an older release did not count."""
        used = ((self.figures.get("read") or {}).get("input") or {}).get("used")
        return used if isinstance(used, int) else None

    def scale_for(self, options: ReadOptions, score_col: str | None) -> Scale | None:
        """Return the scale that the run fitted, if it had this column and this threshold."""
        own = map(self.settings.options.get, ("threshold", "max_distance", "score_col"))
        is_same = (*own,) == (options.threshold, options.max_distance, score_col)
        return self.settings.scale if is_same else None


def _numbers(stored: Mapping[str, Any], kind: Any) -> list[Any]:
    """Take the number for each field of a class."""
    return [stored[own.name] + 0 for own in fields(kind)]


def _ids_of_removed_records(run: Mapping[str, Any]) -> int:
    """Take their count. In a release that did not count them, any id that it kept may be one."""
    return int(run.get("ids_of_removed_records", (run.get("id_changes") or {}).get("kept", 0)))


def _settings_of(run: Mapping[str, Any]) -> Settings:
    record = run.get("settings") or {}
    if record.get("version") != SETTINGS_VERSION:
        return Settings(options=_options_in_figures(run))
    scale = record["scale"] and Scale(**record["scale"])
    return Settings(options=dict(record["options"]), scale=scale)


def _options_in_figures(run: Mapping[str, Any]) -> dict[str, Any]:
    """Take the options from a summary with no record of them, as before release 0.3.0."""
    names = "threshold", "max_distance", "score_col", "resolution", *RULE_OPTIONS
    options = {name: run.get(name) for name in names} | (run.get("tables") or {})
    if run.get("weights") == SIGNED:
        options |= {"weight_col": options["score_col"], "score_col": None}
    elif run.get("weights") is not None:
        options["weighted"] = True
    if buckets := run.get("buckets"):
        options |= {name: buckets[name] for name in ("key_cols", "max_bucket", "id_col")}
    return {name: value for name, value in options.items() if value is not None}
