"""The options of a run. Each is declared here once, for both engines and the command line.

A public function lists its keywords and passes them all on, and each group picks its own by name.
`judge_options.py` has those of the commands that judge.
"""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from corrclust_spark.core.checks import (
    MEMORY,
    check_column_name,
    check_dataset,
    check_epsilon,
    check_finite,
    check_key_cols,
    check_memory,
    check_resolution,
    check_values,
    split_names,
)
from corrclust_spark.core.declarations import Options, imply, option, switch, whole_number
from corrclust_spark.core.errors import InputError
from corrclust_spark.core.guarantee import DEFAULT_EPSILON, MAX_ROUNDS, rounds_for
from corrclust_spark.core.header import Header
from corrclust_spark.core.tables import OPTIONAL_TABLES
from corrclust_spark.core.threshold import Threshold

PLAIN_RESOLUTION = 0.5
# Under --one-per the rule bounds the clusters, so a pair that was never compared can cost little.
ONE_PER_RESOLUTION = 0.01
BLOCK_EDGES = 16_000_000
MAX_PAIRS = 50_000_000
# The options that speak of a table of pairs, by their flags.
_FOR_PAIRS = {
    "src": "--src-col",
    "dst": "--dst-col",
    "threshold": "--threshold",
    "max_distance": "--max-distance",
    "score_col": "--score-col",
    "src_dataset": "--src-dataset",
}


def column_option(help: str, flag: str | None = None, implies: str | None = None) -> Any:
    """Declare an option that names a column."""
    return option(help, flag=flag, metavar="NAME", check=check_column_name, implies=implies)


def _dataset(help: str) -> Any:
    """Declare an option that names the dataset of one end of every pair."""
    return option(help, metavar="NAME", check=check_dataset)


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
        return {"resolution": ONE_PER_RESOLUTION} | given if "one_per" in given else given

    @property
    def stated_resolution(self) -> float | None:
        """The resolution, which signed weights do without."""
        return self.resolution if self.weight_col is None else None

    @property
    def has_weights(self) -> bool:
        """Whether pairs count by their scores or their signed weights."""
        return self.weighted or self.weight_col is not None


@dataclass(frozen=True, kw_only=True)
class ReadOptions(Options):
    """How the columns and rows of the input tables become a graph."""

    src: str | None = column_option("the column of one end, unless it has a usual name", "src-col")
    dst: str | None = column_option("the column of the other end", "dst-col")
    key_cols: tuple[tuple[str, ...], ...] | None = option(
        "the input lists records with keys, and those that share one are similar. These columns "
        "make one key; repeat the flag for other kinds",
        type=split_names,
        metavar="A,B",
        check=check_key_cols,
        repeats=True,
    )
    max_bucket: int | None = option(
        "ignore keys that more records share", type=int, metavar="N", check=whole_number(1, 2**62)
    )
    max_pairs: int = option(
        f"the most pairs to list from keys, as the cost and refinement do (default {MAX_PAIRS:,})",
        default=MAX_PAIRS,
        type=int,
        metavar="N",
        check=whole_number(0, 2**62),
    )
    threshold: float | None = option(
        "only pairs that score at least this are similar", type=float, check=check_finite
    )
    max_distance: float | None = option(
        "in place of --threshold: scores are distances, and pairs this close are similar",
        type=float,
        metavar="D",
        check=check_finite,
    )
    score_col: str | None = column_option("the column of scores, unless it has a usual name")
    dataset_col: str | None = column_option(
        "NAME_l and NAME_r hold the dataset of each end (default source_dataset)"
    )
    src_dataset: str | None = _dataset("all ids at one end are of this dataset")
    dst_dataset: str | None = _dataset("and all at the other end of this one")
    id_col: str | None = column_option("the column of ids in a table of records or keys")
    rank: str | None = column_option("a column of --vertices that replaces the seed", "rank-col")
    id_type: str = option(
        "pin the type of the ids",
        default="auto",
        choices=("auto", "bigint", "string"),
        nullable=False,
    )
    skip_bad_rows: bool = switch("count and drop bad rows instead of stopping")

    @classmethod
    def _reconcile(cls, given: dict[str, Any]) -> dict[str, Any]:
        for name in [name for name in _FOR_PAIRS if name in given and "key_cols" in given]:
            raise InputError(
                f"With --key-cols the input lists records and keys, not pairs. Leave out "
                f"{_FOR_PAIRS[name]} ({name}=).\nName the record's column with --id-col (id_col=)."
            )
        for name in sorted(
            {"max_bucket", "max_pairs"} & {*given} if "key_cols" not in given else ()
        ):
            raise InputError(
                f"{name.replace('_', '-')} is a setting of keys. Add --key-cols (key_cols=)."
            )
        if "threshold" in given and "max_distance" in given:
            raise InputError("threshold is for scores, and max-distance for distances. Give one.")
        if "score_col" in given and not {"threshold", "max_distance"} & {*given}:
            raise InputError(
                "A score column was named but no threshold, so the scores would go unused.\n"
                "Add --threshold (threshold=), or for distances --max-distance (max_distance=)."
            )
        if ("src_dataset" in given) != ("dst_dataset" in given):
            raise InputError("Name the datasets of both ends: --src-dataset and --dst-dataset.")
        if "src_dataset" in given and "dataset_col" in given:
            raise InputError("The datasets come from --dataset-col or --src-dataset. Give one.")
        return given

    def for_records(self, header: Header) -> ReadOptions:
        """Forget --id-col for a table that lacks it, where it may be meant for another."""
        is_own = self.id_col is None or header.find(self.id_col) is not None
        return self if is_own else replace(self, id_col=None)

    @property
    def bucket_limit(self) -> float:
        """The most records that may share a key which counts."""
        return self.max_bucket or math.inf

    @property
    def similar(self) -> Threshold | None:
        """The scores that make a pair similar; None if every pair is."""
        if self.max_distance is not None:
            return Threshold(float(self.max_distance), is_distance=True)
        return None if self.threshold is None else Threshold(float(self.threshold))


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
        check=lambda _, value: os.fspath(value),
    )


def reading_for(refinement: RefineOptions, read: ReadOptions) -> ReadOptions:
    """Check that the weights and the threshold go together, and name any column of weights."""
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
class ClusterOptions:
    """All the options of `cluster`, on either engine. `refinement` is None if it is off."""

    pivot: PivotOptions
    refinement: RefineOptions | None
    read: ReadOptions
    scratch: ScratchOptions

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> ClusterOptions:
        """Check a call's arguments or a command's flags, and fill in the defaults."""
        for name, table in OPTIONAL_TABLES.items():
            if table.implies is not None and arguments.get(name) is not None:
                arguments = {**arguments, **imply(name, table.implies, arguments)}
        pivot, refinement = PivotOptions.of(arguments), RefineOptions.of(arguments)
        read, scratch = ReadOptions.of(arguments), ScratchOptions.of(arguments)
        if refinement.warm_start and arguments.get("previous") is None:
            raise InputError("warm-start needs an earlier output. Give --previous (previous=).")
        read = reading_for(refinement, read)
        return cls(pivot, refinement if refinement.refine else None, read, scratch)
