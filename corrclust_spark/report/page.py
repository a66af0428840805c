"""Fills the report's template. The page has no script and fetches nothing."""

from __future__ import annotations

from collections.abc import Sequence
from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from corrclust_spark.core.errors import printable
from corrclust_spark.core.scores import Scores
from corrclust_spark.core.summary import Round
from corrclust_spark.report import figures
from corrclust_spark.report.drawing import Drawings

TEXT_SHOWN = 200


def _text(value: object) -> str:
    text = printable(str(value))
    return text if len(text) <= TEXT_SHOWN else f"{text[:TEXT_SHOWN]}…"


def render(scores: Sequence[Scores], drawings: Drawings, progress: Sequence[Round]) -> str:
    """Render the page. Its drawings and progress are those of the first clustering."""
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.filters.update(text=_text, number="{:,}".format)
    template = files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    return environment.from_string(template).render(
        scores=scores, drawings=drawings, progress=progress, figures=figures
    )
