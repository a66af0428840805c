"""Finds the columns that hold the ids, the datasets and the score, for both engines."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.header import Header, normalise_name
from corrclust_spark.core.options import ReadOptions
from corrclust_spark.core.run_log import RunLog

USUAL_ENDS = (("src", "dst"), ("source", "target"), ("from", "to"), ("unique_id_l", "unique_id_r"))
USUAL_IDS = ("id", "unique_id", "node_id", "vertex", "node")
USUAL_SCORES = ("score", "similarity", "probability", "weight", "match_weight", "jaccard", "value")
USUAL_CLUSTERS = ("cluster_id", "component", "cluster", "entity_id", "entity", "group", "label")
SPLINK_SCORE = "match_probability"
DATASET = "source_dataset"
# Splink's own way to spell a record of a dataset as one id.
DATASET_SEPARATOR = "-__-"

# Enough for a warning. A number is the name of a column in a file with no header.
_SCORE_LIKE = re.compile(r"score|prob|similar|confidence|weight|distance|(\b|_)sim(\b|_)|^[0-9]+$")


@dataclass(frozen=True)
class Record:
    """The positions of the columns that name a record."""

    id: int
    dataset: int | None = None


@dataclass(frozen=True)
class PairColumns:
    """The positions of a pair's two records and its score, and what a vertex table calls the id."""

    src: Record
    dst: Record
    score: int | None
    id_name: str

    @property
    def has_datasets(self) -> bool:
        """Whether a record is its dataset and its id together."""
        return self.src.dataset is not None

    def floats(self, names: Sequence[str], found: frozenset[str]) -> frozenset[str]:
        """List the columns where 12.0 means 12: both ends if either, or one id could become two."""
        ends = {names[self.src.id], names[self.dst.id]}
        return found | ends if found & ends else found

    @property
    def used(self) -> tuple[int | None, ...]:
        """All the positions, and None for what is absent."""
        return self.src.dataset, self.src.id, self.dst.dataset, self.dst.id, self.score


def _ends(header: Header, read_options: ReadOptions) -> Sequence[int]:
    remedy = "Name the two ends with --src-col and --dst-col (src= and dst= in Python)."
    if read_options.src is not None or read_options.dst is not None:
        ends = [
            header.require(name, remedy)
            for name in (read_options.src or "src", read_options.dst or "dst")
        ]
        if ends[0] == ends[1]:
            raise header.error("would give both ends of a pair from one column", remedy)
        return ends
    usual = [found for found in map(header.find_all, USUAL_ENDS) if len(found) == 2]
    if len(usual) == 1:
        return usual[0]
    if usual:
        raise header.error("has several sets of columns that could be the ends of a pair", remedy)
    if len(header.data_columns()) == 2 and not header.find_all((SPLINK_SCORE, *USUAL_SCORES)):
        return header.data_columns()
    raise header.error('has no columns "src" and "dst", nor others of a usual name', remedy)


def _score(
    header: Header, read_options: ReadOptions, ends: Sequence[int], run_log: RunLog
) -> int | None:
    """Find the score if there is a threshold. If not, warn of a column that looks like a score."""
    remedy = "Name the score with --score-col (score_col= in Python)."
    if read_options.score_col is not None:
        return header.require(read_options.score_col, remedy)
    usual = [
        i for i in header.find_all([SPLINK_SCORE]) or header.find_all(USUAL_SCORES) if i not in ends
    ]
    if read_options.threshold is None:
        likely = usual or [
            i
            for i, name in enumerate(header.names)
            if i not in ends and _SCORE_LIKE.search(normalise_name(name))
        ]
        if likely:
            run_log.warn(
                f'{header.table} has the score column "{header.names[likely[0]]}" but no threshold '
                "was given, so every pair counts as similar. Set --threshold (threshold=)."
            )
        return None
    if len(usual) != 1:
        raise header.error("has no one column that is clearly the score for the threshold", remedy)
    return usual[0]


def end_columns(header: Header, read_options: ReadOptions) -> PairColumns:
    """Find the ends of the pairs: those named, else those of a usual name, else the only two."""
    src, dst = _ends(header, read_options)
    datasets: list[int | None] = [header.find(f"{DATASET}_{side}") for side in "lr"]
    if datasets.count(None) == 1:
        raise header.error(
            "names the dataset of only one end", f"Give both {DATASET}_l and {DATASET}_r."
        )
    src_name = normalise_name(header.names[src])
    if src_name.endswith("_r"):
        datasets.reverse()
    return PairColumns(
        Record(src, datasets[0]),
        Record(dst, datasets[1]),
        None,
        src_name[:-2] if src_name.endswith(("_l", "_r")) else "id",
    )


def pair_columns(header: Header, read_options: ReadOptions, run_log: RunLog) -> PairColumns:
    """Find the ends of the pairs, and their score if there is a threshold."""
    ends = end_columns(header, read_options)
    return replace(ends, score=_score(header, read_options, (ends.src.id, ends.dst.id), run_log))


def record_columns(
    header: Header, id_col: str | None, pairs: PairColumns, taken: int | None = None
) -> Record:
    """Find the columns that name the record in a table of records. `taken` is not among them."""
    remedy = "Name the column of ids with --id-col (id_col= in Python)."
    dataset = None
    if pairs.has_datasets:
        dataset = header.require(
            DATASET, "The pairs name each record's dataset, so this table must."
        )
    if id_col is not None:
        return Record(header.require(id_col, remedy), dataset)
    free = [i for i in header.data_columns() if i not in (taken, dataset)]
    for candidates in (header.find_all([pairs.id_name]), header.find_all(USUAL_IDS), free):
        if len(candidates) == 1:
            return Record(candidates[0], dataset)
    raise header.error("has no one column that is clearly the id", remedy)


def without_vertex_table(read_options: ReadOptions) -> ReadOptions:
    """Adapt the options to a run with no vertex table: refuse ranks, and forget the column of ids.

    A file that declares its vertices then gets a table of them, with a column name of our own.
    """
    if read_options.rank is not None:
        raise InputError("Ranks are a column of the vertex table. Give --vertices (vertices=).")
    return replace(read_options, id_col=None)


def vertex_columns(
    header: Header, read_options: ReadOptions, pairs: PairColumns
) -> tuple[Record, int | None]:
    """Find the record and the given rank in a vertex table."""
    rank = None
    if read_options.rank is not None:
        rank = header.require(read_options.rank, "Name the ranks with --rank-col (rank=).")
    return record_columns(header, read_options.id_col, pairs, taken=rank), rank
