"""The options of a run. Each is declared here once, for both engines and the command line.

A public function or a command passes on all its arguments, and each group picks its own by name.
`reading.py` has those of the inputs, and `judging.py` those of the commands that judge.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.objective.guarantee import (
    DEFAULT_EPSILON,
    MAX_ROUNDS,
    PLAIN_RESOLUTION,
    rounds_for,
)
from corrclust_spark.core.objective.model import Model, check_model
from corrclust_spark.core.options.checks import (
    MEMORY,
    check_column_name,
    check_epsilon,
    check_memory,
    check_path,
    check_resolution,
    check_values,
)
from corrclust_spark.core.options.declarations import Options, imply, option, switch, whole_number
from corrclust_spark.core.options.nightly import NightlyOptions
from corrclust_spark.core.options.reading import LabelOptions, ReadOptions, column_option
from corrclust_spark.core.options.tables import OPTIONAL_TABLES, REDIRECTS, UPDATE
from corrclust_spark.core.schema.columns import FieldLimits

# Under --one-per the rule bounds the clusters, so a pair that was never compared can cost little.
ONE_PER_RESOLUTION = 0.01
BLOCK_EDGES = 16_000_000


def block_edges_option() -> Any:
    """Declare the bound on a Python task, which refinement and the lower bound share."""
    return option(
        f"the most edges in one Python task on Spark (default {BLOCK_EDGES:,})",
        default=BLOCK_EDGES,
        type=int,
        metavar="N",
        check=whole_number(1, 10**9),
    )


@dataclass(frozen=True, kw_only=True)
class PivotOptions(Options):
    """What r-Pivot's result depends on, beside the graph. `epsilon` is None if r was given."""

    epsilon: float | None = option(
        f"expected cost is within 3+EPSILON of the least (default {DEFAULT_EPSILON})",
        default=DEFAULT_EPSILON,
        type=float,
        check=check_epsilon,
    )
    rounds: int = option(
        "the number of rounds, in place of --epsilon",
        default=rounds_for(DEFAULT_EPSILON),
        type=int,
        check=whole_number(1, MAX_ROUNDS),
    )
    seed: int = option(
        "chooses the random order of the records (default 0)",
        default=0,
        type=int,
        check=whole_number(-(2**63), 2**63 - 1),
        nullable=False,
    )

    @classmethod
    def _reconcile(cls, given: dict[str, Any]) -> dict[str, Any]:
        if "epsilon" in given and "rounds" in given:
            raise InputError("epsilon and rounds both set the number of rounds. Give one of them.")
        if "epsilon" in given:
            return given | {"rounds": rounds_for(given["epsilon"])}
        return given | {"epsilon": None} if "rounds" in given else given


@dataclass(frozen=True, kw_only=True)
class RefineOptions(Options):
    """Whether local search improves r-Pivot's clusters, and how."""

    refine: bool = option("improve the clusters by local search", default=False, type=bool)
    effort: str = option(
        "how long to search (default normal)",
        default="normal",
        choices=("normal", "high"),
        implies="refine",
    )
    resolution: float = option(
        f"a cut edge costs 1-LAMBDA, a missing pair LAMBDA (default {PLAIN_RESOLUTION}; "
        f"with --one-per {ONE_PER_RESOLUTION})",
        default=PLAIN_RESOLUTION,
        type=float,
        metavar="LAMBDA",
        check=check_resolution,
        implies="refine",
    )
    weighted: bool = switch(
        "a pair counts by how far its score lies from the threshold", implies="refine"
    )
    weight_col: str | None = column_option("signed weights, taken as they are", implies="refine")
    model: Model | None = option(
        "weigh the pairs by the model that tune --answers wrote to this file",
        type=Path,
        metavar="FILE",
        check=check_model,
        implies="refine",
    )
    one_per: str | None = column_option(
        "no two records of a cluster share a value of this column of --vertices, or their dataset",
        implies="refine",
    )
    duplicate_free: tuple[str, ...] | None = option(
        "limit --one-per to these values", metavar="A,B", check=check_values
    )
    warm_start: bool = switch(
        "a cluster of --previous stays unless a change is strictly better", implies="refine"
    )
    block_edges: int = block_edges_option()

    @classmethod
    def _reconcile(cls, given: dict[str, Any]) -> dict[str, Any]:
        if "block_edges" in given and not given.get("refine"):
            raise InputError("block-edges is a setting of refinement. Add --refine (refine=True).")
        if "duplicate_free" in given and "one_per" not in given:
            raise InputError(
                "duplicate-free limits a rule. Name its column in --one-per (one_per=)."
            )
        if "weight_col" in given and (given.get("weighted") or "resolution" in given):
            raise InputError(
                "weight-col takes weights as they are, and an unlisted pair weighs 0.\n"
                "Leave out --weighted and --resolution, or for scores use --score-col in its place."
            )
        if "model" in given and (given.get("weighted") or {"resolution", "weight_col"} & {*given}):
            raise InputError(
                "The model says what each pair is worth. Leave out --weighted, --resolution and "
                "--weight-col, or else the model."
            )
        return {"resolution": ONE_PER_RESOLUTION} | given if "one_per" in given else given

    @property
    def stated_resolution(self) -> float | None:
        """The resolution, which signed weights and a model do without."""
        return self.resolution if self.weight_col is None and self.model is None else None

    @property
    def has_weights(self) -> bool:
        """Whether pairs count by their scores, their signed weights or a model."""
        return self.weighted or self.weight_col is not None or self.model is not None


@dataclass(frozen=True, kw_only=True)
class ScratchOptions(Options):
    """Where a run keeps its working data. These options never change a result."""

    memory: int = option(
        f"without Spark, pairs past this much memory wait on disk (default {MEMORY})",
        default=check_memory("memory", MEMORY),
        metavar="SIZE",
        check=check_memory,
    )
    checkpoint_dir: str | None = option(
        "scratch space that all executors reach, so that the run survives losing one",
        type=Path,
        metavar="FOLDER",
        check=check_path,
    )


def _reading_for_model(model: Model, arguments: Mapping[str, Any]) -> ReadOptions:
    """Read the model's column of scores, or the one that is named in its place."""
    read = ReadOptions.of({**arguments, "score_col": None})
    if read.similar is not None:
        raise InputError(f"The model needs no threshold. Leave out {read.similar.flag}.")
    if model.reads == "keys" and read.key_cols is None:
        raise InputError(f"The model was fitted to keys. Add {model.key_flags} (key_cols=).")
    named = arguments.get("score_col")
    if (model.reads != "keys" and read.key_cols) or (named is not None and not model.column):
        raise InputError(
            f"The model was fitted to {model.description}, and so cannot weigh this input.\n"
            "Run tune on this input, with the same answers."
        )
    column = model.column if named is None else check_column_name("score-col", named)
    return replace(read, score_col=column or None)


def reading_for(refinement: RefineOptions, arguments: Mapping[str, Any]) -> ReadOptions:
    """Check that the weights and the threshold go together, and name any column of weights."""
    if refinement.model is not None:
        return _reading_for_model(refinement.model, arguments)
    read = ReadOptions.of(arguments)
    if refinement.has_weights and read.key_cols is not None:
        raise InputError("Keys have no scores or weights. Leave out --weighted and --weight-col.")
    if refinement.weighted and read.similar is None:
        raise InputError(
            "weighted counts a score by how far it lies from the threshold. Add --threshold "
            "(threshold=), or for distances --max-distance.\n"
            "For weights that already have a sign, use --weight-col (weight_col=)."
        )
    if refinement.weight_col is None:
        return read
    if read.similar is not None:
        raise InputError(
            f"weight-col takes signed weights as they are. Leave out {read.similar.flag}, "
            "or for scores use --weighted in its place."
        )
    return replace(read, score_col=refinement.weight_col)


@dataclass(frozen=True)
class LoadOptions:
    """What every command knows of its input. A page may show so much of the records' `fields`."""

    read: ReadOptions
    objective: RefineOptions
    labels: LabelOptions
    scratch: ScratchOptions
    fields: FieldLimits | None
    nightly: NightlyOptions = field(default=NightlyOptions(), kw_only=True)


@dataclass(frozen=True)
class ClusterOptions(LoadOptions):
    """All the options of `cluster`, on either engine."""

    pivot: PivotOptions

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> ClusterOptions:
        """Check a call's arguments or a command's flags, and fill in the defaults."""
        for name, table in OPTIONAL_TABLES.items():
            if table.implies is not None and arguments.get(name) is not None:
                arguments = {**arguments, **imply(name, table.implies, arguments)}
        pivot, objective = PivotOptions.of(arguments), RefineOptions.of(arguments)
        read, scratch = reading_for(objective, arguments), ScratchOptions.of(arguments)
        if objective.warm_start and arguments.get("previous") is None:
            name = "warm-start" if arguments.get(UPDATE) is None else UPDATE
            raise InputError(f"{name} needs an earlier output. Give --previous (previous=).")
        labels = LabelOptions.of({"cluster_col": arguments.get("cluster_col")})
        if labels.cluster_col is not None and arguments.get("previous") is None:
            raise InputError("cluster-col is a column of --previous. Give that too (previous=).")
        for name in ("max_change", "previous_summary", REDIRECTS):
            if arguments.get(name) is not None and arguments.get("previous") is None:
                spelt = "max-change" if name == "max_change" else name
                raise InputError(f"{spelt} needs an earlier output. Give --previous (previous=).")
        nightly = NightlyOptions.of(arguments)
        return cls(read, objective, labels, scratch, None, pivot, nightly=nightly)

    @property
    def refinement(self) -> RefineOptions | None:
        """How to search, or None if refinement is off."""
        return self.objective if self.objective.refine else None
