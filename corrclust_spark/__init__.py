"""Correlation clustering for data lakes: r-Pivot on PySpark.

The names in `__all__` are the public interface; the modules behind them may change.
"""

from __future__ import annotations

import sys
from importlib import import_module
from typing import TYPE_CHECKING

# Shipped as a zip, the package meets Pythons that pip would have refused.
if sys.version_info < (3, 10):  # noqa: UP036
    raise ImportError(
        f"corrclust-spark needs Python 3.10 or later, and {sys.executable} is "
        f"{sys.version.split()[0]}.\nName another, as in: "
        "spark-submit --conf spark.pyspark.python=python3.11"
    )

from corrclust_spark.core.errors import InputError, require
from corrclust_spark.core.results.scores import Scores
from corrclust_spark.core.results.summary import VERSION, Summary
from corrclust_spark.judge.tuning.result import Tuning
from corrclust_spark.models.lca import Explanation, explain

if TYPE_CHECKING:
    from corrclust_spark.spark.api import Clustering, Evaluation, cluster, evaluate, tune
    from corrclust_spark.stream.api import (
        StreamClustering,
        StreamEvaluation,
        cluster_stream,
        evaluate_stream,
        tune_stream,
    )
    from corrclust_spark.stream.estimator import CorrelationClustering

__version__ = VERSION
__all__ = [
    "Clustering",
    "CorrelationClustering",
    "Evaluation",
    "Explanation",
    "InputError",
    "Scores",
    "StreamClustering",
    "StreamEvaluation",
    "Summary",
    "Tuning",
    "cluster",
    "cluster_stream",
    "evaluate",
    "evaluate_stream",
    "explain",
    "tune",
    "tune_stream",
]


def _estimator() -> object:
    """Load the estimator. If that fails, only its use does, so that `import *` still works."""
    try:
        return import_module(f"{__name__}.stream.estimator").CorrelationClustering
    except (ImportError, ValueError) as error:  # The latter, if it was built for another NumPy.
        cause = error

    class CorrelationClustering:
        """The scikit-learn estimator, which needs the extra `estimator`."""

        def __init__(self, *_: object, **__: object) -> None:
            require("CorrelationClustering", "estimator", "sklearn")
            raise InputError(
                f"CorrelationClustering needs scikit-learn 1.6 or later: {cause}\n"
                "Install the extra, corrclust-spark[estimator], or: pip install -U scikit-learn"
            ) from cause

    return CorrelationClustering


def __getattr__(name: str) -> object:
    """Load an engine on first use, so that importing the package does not import PySpark."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if name == "CorrelationClustering":
        return _estimator()
    engine = "stream" if "stream" in name.lower() else "spark"
    return getattr(import_module(f"{__name__}.{engine}.api"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
