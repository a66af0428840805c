"""What the public sets say before any answer. `benchmarks/suites/prior.py` writes its file."""

from __future__ import annotations

import json
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from corrclust_spark.judge.learning.posterior import Belief


class Prior(NamedTuple):
    """Beliefs about the `listed` pairs, the `unlisted`, and the listed in their `context`."""

    listed: Belief
    unlisted: Belief
    context: Belief

    def to_json(self) -> str:
        """Store each belief as its mean, and then the rows of its Cholesky factor."""
        stored = {}
        for name, (mean, covariance) in self._asdict().items():
            factor = np.linalg.cholesky(covariance)
            stored[name] = [mean, *(row[: at + 1] for at, row in enumerate(factor))]
        parts = (
            f'"{name}": [\n' + ",\n".join(f"  {row.round(3).tolist()}" for row in rows) + "\n]"
            for name, rows in stored.items()
        )
        return "{" + ", ".join(parts) + "}\n"

    @classmethod
    def of_json(cls, text: str) -> Prior:
        """Undo `to_json`."""

        def belief(mean: list[float], *rows: list[float]) -> Belief:
            factor = np.array([row + [0.0] * (len(mean) - len(row)) for row in rows])
            return Belief(np.array(mean), factor @ factor.T)

        return cls(**{name: belief(*rows) for name, rows in json.loads(text).items()})


def shipped_prior() -> Prior:
    """Read the prior that comes with the package."""
    return Prior.of_json(files(__package__).joinpath("prior.json").read_text("utf-8"))
