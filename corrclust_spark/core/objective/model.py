"""The model that answers are fitted to, as a config stores it.

It gives each listed pair its chance of being a match, from its score and its surroundings.
`kernels/chances.py` computes that. A change to what it computes needs a new `MODEL_VERSION`.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from itertools import pairwise
from typing import Any, Literal, get_args

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.options.declarations import is_number

MODEL_VERSION = 1
Reads = Literal["scores", "distances", "keys", "pairs"]
# docs/model.md says what each is.
INPUTS = (
    *("constant", "level", "log_odds", "best_log_odds", "share", "rank", "crowd"),
    *("overlap", "cosine", "sharp_cosine", "path", "rival", "difference"),
)
_LISTS = "keys", "span", "scores", "levels", "coefficients"
_MAX_PENALTY = 4


@dataclass(frozen=True, kw_only=True)
class Model:
    """A logistic model of the listed pairs, and what it makes a pair worth.

    Attributes:
        reads: What a pair's score is: one from the `column`, the number of shared `keys`, or none.
        keys: The columns of each kind of key, with commas between them.
        span: The least and the greatest score of the pairs that it was fitted to.
        scores, levels: The scale. Each of the rising `scores` has its level from 0 to 1.
        coefficients: One for each of the `INPUTS`.
        cutoff: A listed pair is worth its chance, less this.
        penalty: What an unlisted pair costs inside a cluster.
    """

    version: int = MODEL_VERSION
    reads: Reads
    column: str = ""
    keys: tuple[str, ...] = ()
    span: tuple[float, ...] = (0.0, 0.0)
    scores: tuple[float, ...] = (0.0,)
    levels: tuple[float, ...] = (0.5,)
    coefficients: tuple[float, ...] = (0.0,) * len(INPUTS)
    cutoff: float = 0.5
    penalty: float = 0.5

    @property
    def description(self) -> str:
        """What it reads, in words."""
        return {"keys": "shared keys", "pairs": "pairs with no scores"}.get(self.reads, self.reads)

    @property
    def key_flags(self) -> str:
        """The flags that read its keys."""
        return " ".join(f"--key-cols {own}" for own in self.keys)

    def stored(self) -> dict[str, Any]:
        """Give it as plain values, which `check_model` takes back."""
        return {key: list(own) if type(own) is tuple else own for key, own in asdict(self).items()}

    def _is_sound(self) -> bool:
        numbers = (*self.span, *self.scores, *self.levels, *self.coefficients)
        return (
            self.reads in get_args(Reads)
            and all(isinstance(own, str) for own in (self.column, *self.keys))
            and bool(self.column) == (self.reads in ("scores", "distances"))
            and all(map(is_number, (*numbers, self.cutoff, self.penalty)))
            and (len(self.span), len(self.coefficients)) == (2, len(INPUTS))
            and len(self.scores) == len(self.levels) > 0
            and all(low < high for low, high in pairwise(self.scores))
            and all(0 <= own <= 1 for own in (*self.levels, self.cutoff))
            and 0 < self.penalty <= _MAX_PENALTY
        )


def check_model(name: str, stored: Any) -> Model:
    """Take a stored model back."""
    remedy = "Give the config that `tune --answers` wrote, or in Python **tuning.settings."
    if not isinstance(stored, Mapping) or "version" not in stored:
        raise InputError(f"{name} must be a model that tune has fitted.\n{remedy}")
    if stored["version"] != MODEL_VERSION:
        raise InputError(
            f"The model has version {stored['version']!r}, and this release knows only "
            f"{MODEL_VERSION}.\nUpgrade corrclust-spark, or run tune again on the same answers."
        )
    if odd := sorted(map(str, {*stored} ^ {own.name for own in fields(Model)})):
        raise InputError(f"The model lacks, or should not have: {', '.join(odd)}.\n{remedy}")
    values: Any = {key: tuple(own) if type(own) is list else own for key, own in stored.items()}
    model = Model(**values)
    if any(type(values[key]) is not tuple for key in _LISTS) or not model._is_sound():
        raise InputError("The model is damaged. Run tune again on the same answers.")
    return model
