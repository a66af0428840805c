"""Correlation clustering for data lakes: r-Pivot on PySpark.

The names in `__all__` are the public interface; the modules behind them may change.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from corrclust_spark.errors import InputError
from corrclust_spark.models.lca import Explanation, explain
from corrclust_spark.quality.scores import Scores
from corrclust_spark.summary import Summary

if TYPE_CHECKING:
    from corrclust_spark.api import Clustering, cluster
    from corrclust_spark.quality.api import Evaluation, evaluate
    from corrclust_spark.stream.entry import StreamClustering, cluster_stream

__version__ = "0.1.0"
__all__ = [
    "Clustering",
    "Evaluation",
    "Explanation",
    "InputError",
    "Scores",
    "StreamClustering",
    "Summary",
    "cluster",
    "cluster_stream",
    "evaluate",
    "explain",
]

# Loaded on first use, so that importing the package does not import PySpark.
_HOMES = {
    "Clustering": "api",
    "cluster": "api",
    "Evaluation": "quality.api",
    "evaluate": "quality.api",
    "StreamClustering": "stream.entry",
    "cluster_stream": "stream.entry",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
