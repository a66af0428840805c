"""Fills the reports' templates. A page has no script and fetches nothing."""

from __future__ import annotations

from collections.abc import Sequence
from importlib.resources import files
from typing import Any

from jinja2 import Environment, FunctionLoader, StrictUndefined

from corrclust_spark.core.errors import printable
from corrclust_spark.core.results.scores import Scores, format_objective
from corrclust_spark.core.results.summary import Round
from corrclust_spark.core.results.trials import Trial
from corrclust_spark.report import figures
from corrclust_spark.report.cards import card_of
from corrclust_spark.report.drawing import Drawings

TEXT_SHOWN = 200


def _text(value: object, length: int = TEXT_SHOWN) -> str:
    text = printable(str(value))
    return text if len(text) <= length else f"{text[:length]}…"


def _render(template: str, **values: Any) -> str:
    loader = FunctionLoader(lambda name: files(__package__).joinpath(name).read_text("utf-8"))
    environment = Environment(
        loader=loader,
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        text=_text,
        number="{:,}".format,
        objective=format_objective,
        card=card_of,
    )
    return environment.get_template(template).render(figures=figures, **values)


def render_evaluation(
    scores: Sequence[Scores], drawings: Drawings, progress: Sequence[Round]
) -> str:
    """Render the page of `evaluate`. Its progress is that of the first clustering."""
    return _render("evaluation.html", scores=scores, drawings=drawings, progress=progress)


def render_tuning(
    trials: Sequence[Trial],
    chosen: Trial,
    table: Sequence[Sequence[str]],
    notes: Sequence[str],
    warnings: Sequence[str],
) -> str:
    """Render the page of `tune`. The `table` starts with its headings."""
    values = {"trials": trials, "chosen": chosen, "table": table, "notes": notes}
    return _render("tuning.html", warnings=warnings, **values)
