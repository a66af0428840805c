"""The options that say how the input tables are read, which every command shares."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.objective.threshold import Threshold
from corrclust_spark.core.options.checks import (
    check_column_name,
    check_dataset,
    check_finite,
    check_key_cols,
    split_names,
)
from corrclust_spark.core.options.declarations import Options, option, switch, whole_number
from corrclust_spark.core.schema.header import Header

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
    list_keys: str | None = option(
        "what a list in a column of keys is: a key for each of its items (default), for each item "
        "at its position, or one key as a whole",
        choices=("items", "positions", "whole"),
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
    rank_descending: bool = switch("the greatest value of --rank-col comes first, and so is kept")
    id_type: str = option(
        "pin the type of the ids",
        default="auto",
        choices=("auto", "bigint", "string"),
        nullable=False,
    )
    skip_bad_rows: bool = switch("count and drop bad rows instead of stopping")
    skip_bad_rules: bool = switch("count and drop links that name no record, or that contradict")

    @classmethod
    def _reconcile(cls, given: dict[str, Any]) -> dict[str, Any]:
        for name in [name for name in _FOR_PAIRS if name in given and "key_cols" in given]:
            raise InputError(
                f"With --key-cols the input lists records and keys, not pairs. Leave out "
                f"{_FOR_PAIRS[name]} ({name}=).\nName the record's column with --id-col (id_col=)."
            )
        for name in sorted(
            {"list_keys", "max_bucket", "max_pairs"} & {*given} if "key_cols" not in given else ()
        ):
            raise InputError(
                f"{name.replace('_', '-')} is a setting of keys. Add --key-cols (key_cols=)."
            )
        if given.get("rank_descending") and "rank" not in given:
            raise InputError("rank-descending turns the order of a column. Add --rank-col (rank=).")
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
    def skips_links(self) -> bool:
        """Whether a bad row of the links or the answers is dropped."""
        return self.skip_bad_rows or self.skip_bad_rules

    @property
    def bucket_limit(self) -> float:
        """The most records that may share a key which counts."""
        return self.max_bucket or math.inf

    @property
    def similar(self) -> Threshold | None:
        """The scores that make a pair similar; None if every pair is."""
        if self.max_distance is not None:
            return Threshold(self.max_distance, is_distance=True)
        return None if self.threshold is None else Threshold(self.threshold)


@dataclass(frozen=True, kw_only=True)
class LabelOptions(Options):
    """The columns of the tables of labels."""

    cluster_col: str | None = column_option("the column of clusters, unless it has a usual name")
    truth_col: str | None = column_option("the column of true clusters")
