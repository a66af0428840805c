"""What a run is asked to do, checked before any work starts."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from numbers import Integral, Real

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.guarantee import DEFAULT_EPSILON, MAX_ROUNDS, rounds_for

ID_TYPES = ("auto", "bigint", "string")
EFFORTS = ("normal", "high")
PLAIN_RESOLUTION = 0.5
BLOCK_EDGES = 16_000_000
MEMORY = "2g"


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _whole(name: str, value: object, least: int, most: int) -> int:
    if isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= most:
        return int(value)
    raise InputError(f"{name} must be a whole number from {least:,} to {most:,}, not {value!r}.")


def _one_of(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}; not {value!r}.")


def block_limit(block_edges: int | None) -> int:
    """The most edges that one task of local search or packing may hold."""
    return BLOCK_EDGES if block_edges is None else _whole("block-edges", block_edges, 1, 10**9)


def memory_budget(memory: int | str | None) -> int:
    """The stream engine's budget in bytes, from a number of them or from text such as 512m."""
    if not isinstance(memory, str | None):
        return _whole("memory", memory, 1, 2**60)
    size = re.fullmatch(r"([0-9]{1,15}(?:\.[0-9]+)?) ?([kmgt])i?b?", (memory or MEMORY).lower())
    if not size or not float(size[1]):
        raise InputError(f"memory must be a size with its unit, as in 512m or 4g; not {memory!r}.")
    return math.ceil(float(size[1]) * (1 << 10 * " kmgt".index(size[2])))


@dataclass(frozen=True)
class Search:
    """The settings of local search."""

    effort: str
    resolution: float
    block_edges: int


@dataclass(frozen=True)
class Method:
    """Everything beside the graph that the clusters depend on."""

    epsilon: float | None
    rounds: int
    seed: int
    search: Search | None

    @classmethod
    def of(
        cls,
        epsilon: float | None = None,
        rounds: int | None = None,
        seed: int = 0,
        refine: bool | None = None,
        effort: str | None = None,
        resolution: float | None = None,
        block_edges: int | None = None,
    ) -> Method:
        """Check the caller's values and fill in the defaults."""
        if rounds is None:
            epsilon = DEFAULT_EPSILON if epsilon is None else epsilon
            if not (_is_number(epsilon) and epsilon > 0):
                raise InputError(f"epsilon must be a number above 0, such as 0.5; not {epsilon!r}.")
            epsilon = float(epsilon)
            rounds = rounds_for(epsilon)
            if rounds > MAX_ROUNDS:
                raise InputError(
                    f"epsilon {epsilon} needs more than the limit of {MAX_ROUNDS:,} rounds.\n"
                    "Use 0.00001 or more."
                )
        elif epsilon is not None:
            raise InputError("epsilon and rounds both set the number of rounds. Give one of them.")

        search = None
        implied = effort is not None or resolution is not None
        if implied and refine is False:
            raise InputError(
                "effort and resolution are settings of refinement, which is turned off."
            )
        if refine or implied:
            effort = "normal" if effort is None else effort
            _one_of("effort", effort, EFFORTS)
            resolution = PLAIN_RESOLUTION if resolution is None else resolution
            if not (_is_number(resolution) and 0 < resolution < 1):
                raise InputError(
                    f"resolution must lie between 0 and 1, both excluded; not {resolution!r}."
                )
            search = Search(effort, float(resolution), block_limit(block_edges))
        elif block_edges is not None:
            raise InputError("block-edges is a setting of refinement. Add --refine (refine=True).")
        return cls(
            epsilon,
            _whole("rounds", rounds, 1, MAX_ROUNDS),
            _whole("seed", seed, -(2**63), 2**63 - 1),
            search,
        )


@dataclass(frozen=True)
class Reading:
    """How the columns and rows of the input tables become a graph."""

    src: str | None = None
    dst: str | None = None
    score_col: str | None = None
    threshold: float | None = None
    id_col: str | None = None
    rank: str | None = None
    id_type: str = "auto"
    skip_bad_rows: bool = False

    def __post_init__(self) -> None:
        _one_of("id-type", self.id_type, ID_TYPES)
        for name in (self.src, self.dst, self.score_col, self.id_col, self.rank):
            if not isinstance(name, str | None):
                raise InputError(f"A column is given by its name, as text; not as {name!r}.")
        if self.threshold is not None and not _is_number(self.threshold):
            raise InputError(f"threshold must be a finite number, not {self.threshold!r}.")
        if self.score_col is not None and self.threshold is None:
            raise InputError(
                "A score column was named but no threshold, so the scores would go unused.\n"
                "Add --threshold (threshold=): pairs that score at least that are similar."
            )


@dataclass(frozen=True)
class Judging:
    """What `evaluate` is asked for. `block_edges` is None unless that includes the lower bound."""

    cluster_col: str | None
    truth_col: str | None
    partial_truth: bool
    block_edges: int | None

    @classmethod
    def of(
        cls,
        cluster_col: str | None,
        truth_col: str | None,
        partial_truth: bool,
        lower_bound: bool,
        block_edges: int | None,
    ) -> Judging:
        """Check the caller's values."""
        if block_edges is not None and not lower_bound:
            raise InputError("block-edges is a setting of the bound. Add --lower-bound.")
        limit = block_limit(block_edges) if lower_bound else None
        return cls(cluster_col, truth_col, partial_truth, limit)
