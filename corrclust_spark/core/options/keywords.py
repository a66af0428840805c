"""The keywords that the public functions share, with their types.

A function takes `**keywords: Unpack[...]`, which a type checker reads. `with_keywords` gives it the
same signature at run time.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import Any, TypedDict, TypeVar, cast, get_type_hints

from corrclust_spark.core.results.summary import Summary

Function = TypeVar("Function", bound=Callable[..., Any])

# Any other keyword is None by default, or False if it is a `bool`.
_DEFAULTS = {"seed": 0, "id_type": "auto"}


class ReadKeywords(TypedDict, total=False):
    """How the pairs, the records and the rules are read."""

    vertices: Any
    must_link: Any
    cannot_link: Any
    one_per: str | None
    duplicate_free: str | Sequence[str | int] | None
    src: str | None
    dst: str | None
    key_cols: str | Sequence[str | Sequence[str]] | None
    list_keys: str | None
    max_bucket: int | None
    max_pairs: int | None
    score_col: str | None
    dataset_col: str | None
    src_dataset: str | None
    dst_dataset: str | None
    id_col: str | None
    id_type: str
    skip_bad_rows: bool
    skip_bad_rules: bool


class WeighKeywords(ReadKeywords, total=False):
    """What a pair is worth, and the answers that hold as rules."""

    answers: Any
    threshold: float | None
    max_distance: float | None
    resolution: float | None
    weighted: bool
    weight_col: str | None
    model: Mapping[str, Any] | None


class ClusterKeywords(WeighKeywords, total=False):
    """Those of `cluster()` and `cluster_stream()`."""

    rounds: int | None
    seed: int
    rank: str | None
    rank_descending: bool
    refine: bool | None
    effort: str | None
    warm_start: bool
    previous: Any
    update: Any
    cluster_col: str | None
    lp_solution: Any
    previous_summary: Summary | str | None
    previous_redirects: Any
    max_change: float | None
    dry_run: bool
    opaque_ids: bool
    history: bool | None
    details: bool


class EvaluateKeywords(WeighKeywords, total=False):
    """Those of `evaluate()` and `evaluate_stream()`."""

    truth: Any
    sampled_truth: bool
    partial_truth: bool
    lower_bound: bool
    cluster_col: str | None
    truth_col: str | None


class TuneKeywords(ReadKeywords, total=False):
    """Those of `tune()` and `tune_stream()`."""

    answers: Any
    seed: int
    judge: Callable[[Any, Any], bool | None] | None
    budget: int | None
    distances: bool | None
    truth_col: str | None


def with_keywords(keywords: type) -> Callable[[Function], Function]:
    """List these keywords in a function's signature in place of `**keywords`, and refuse others."""
    listed = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=False if hint is bool else _DEFAULTS.get(name),
            annotation=hint,
        )
        for name, hint in get_type_hints(keywords).items()
    ]

    def decorate(function: Function) -> Function:
        own = inspect.signature(function)
        signature = own.replace(parameters=[*list(own.parameters.values())[:-1], *listed])

        @wraps(function)
        def checked(*positional: Any, **named: Any) -> Any:
            signature.bind(*positional, **named)
            return function(*positional, **named)

        vars(checked)["__signature__"] = signature
        hints = {name: each.annotation for name, each in signature.parameters.items()}
        checked.__annotations__ = hints | {"return": signature.return_annotation}
        return cast(Function, checked)

    return decorate
