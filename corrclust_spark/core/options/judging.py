"""The options of the commands that judge: `evaluate`, `explain --clusters` and `tune`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.options.checks import check_column_name
from corrclust_spark.core.options.clustering import (
    LoadOptions,
    RefineOptions,
    ScratchOptions,
    block_edges_option,
    reading_for,
)
from corrclust_spark.core.options.declarations import Options, option, switch, whole_number
from corrclust_spark.core.options.reading import LabelOptions
from corrclust_spark.core.schema.columns import REPORT_FIELDS

# Those of the `RefineOptions` that state the problem, and not how to search.
RULE_OPTIONS = ("one_per", "duplicate_free")
OBJECTIVE_OPTIONS = ("resolution", "weighted", "weight_col", "model", *RULE_OPTIONS)
BUDGET = 200
# Given the ids of two records, it says whether they are the same, or None if it cannot tell.
Judge = Callable[[Any, Any], bool | None]


@dataclass(frozen=True, kw_only=True)
class MetricOptions(Options):
    """What `evaluate` computes beyond the cost."""

    sampled_truth: bool = switch(
        "the truth is a random sample of whole entities; estimate the scores over all records"
    )
    partial_truth: bool = switch("the truth has only some records; score those alone")
    lower_bound: bool = switch("prove how far from the optimum the clusters can be")
    block_edges: int = block_edges_option()

    @classmethod
    def _reconcile(cls, given: dict[str, Any]) -> dict[str, Any]:
        if "block_edges" in given and not given.get("lower_bound"):
            raise InputError("block-edges is a setting of the bound. Add --lower-bound.")
        if given.get("sampled_truth") and given.get("partial_truth"):
            raise InputError(
                "sampled-truth scores all records, and partial-truth just the labelled. Give one."
            )
        return given


@dataclass(frozen=True)
class EvaluateOptions(LoadOptions):
    """All the options of `evaluate`."""

    metrics: MetricOptions

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> EvaluateOptions:
        """Check a call's arguments or a command's flags, and fill in the defaults."""
        objective = RefineOptions.of({name: arguments.get(name) for name in OBJECTIVE_OPTIONS})
        read, metrics = reading_for(objective, arguments), MetricOptions.of(arguments)
        if metrics.sampled_truth and arguments.get("truth") is None:
            raise InputError("sampled-truth describes the truth. Give it in --truth (truth=).")
        labels, scratch = LabelOptions.of(arguments), ScratchOptions.of(arguments)
        return cls(read, objective, labels, scratch, REPORT_FIELDS, metrics)


def _check_judge(name: str, judge: Any) -> Any:
    if not callable(judge):
        raise InputError(f"{name} must be a function of two ids, not {judge!r:.80}.")
    return judge


@dataclass(frozen=True, kw_only=True)
class TuneOptions(Options):
    """What `tune` must know of the scores; and in Python, who answers how many questions."""

    distances: bool | None = option(
        "the scores are distances; by default, if their column's name says so", type=bool
    )
    seed: int = option(
        "chooses among equally good questions (default 0)",
        default=0,
        type=int,
        check=whole_number(-(2**63), 2**63 - 1),
    )
    judge: Judge | None = option("a function that answers questions", check=_check_judge)
    budget: int = option("the most questions", default=BUDGET, check=whole_number(0, 10**6))


def tune_options(arguments: Mapping[str, Any]) -> tuple[EvaluateOptions, TuneOptions]:
    """Check the arguments of `tune`, which reads as `evaluate` does but has no threshold yet."""
    has_answers = any(arguments.get(name) is not None for name in ("answers", "judge"))
    if has_answers == (arguments.get("truth") is not None):
        raise InputError(
            "tune learns from judged pairs, in --answers (answers= or judge=), or from labelled "
            "entities, in --truth (truth=). Give one of the two."
        )
    if arguments.get("budget") is not None and arguments.get("judge") is None:
        raise InputError("budget limits the calls of a judge. Give that in judge=.")
    score_col, has_keys = arguments.get("score_col"), arguments.get("key_cols") is not None
    options = EvaluateOptions.of({**arguments, "score_col": score_col if has_keys else None})
    if score_col is not None:
        check_column_name("score-col", score_col)
    read = replace(options.read, score_col=score_col)
    return replace(options, read=read, fields=None), TuneOptions.of(arguments)
