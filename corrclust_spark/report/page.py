"""Fills the reports' templates. A page has no script and fetches nothing."""

from importlib.resources import files
from typing import Any

from jinja2 import Environment, FunctionLoader, StrictUndefined

from corrclust_spark.core.errors import printable
from corrclust_spark.core.results.scores import format_objective
from corrclust_spark.report import figures
from corrclust_spark.report.cards import card_of

TEXT_SHOWN = 200


def _text(value: object, length: int = TEXT_SHOWN) -> str:
    text = printable(str(value))
    return text if len(text) <= length else f"{text[:length]}…"


def render(template: str, **values: Any) -> str:
    """Fill "evaluation.html" or "tuning.html"."""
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
