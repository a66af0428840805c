"""Finds the columns that hold the ids, the datasets and the score, for both engines."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

from corrclust_spark.core.names import DATASET
from corrclust_spark.core.options.reading import ReadOptions
from corrclust_spark.core.schema.datasets import (
    ONE_DATASET,
    likely_dataset_column,
    two_tables_warning,
)
from corrclust_spark.core.schema.ends import NAME_THEM, USUAL_ENDS, USUAL_IDS, find_ends
from corrclust_spark.core.schema.header import Header, normalise_name
from corrclust_spark.core.schema.served import Served, served_by

_CHAINED_ENDS = ("_curator_dedup_id_x", "_curator_dedup_id_y")


class FieldLimits(NamedTuple):
    """The most fields of a record that are shown, and the most characters that are kept of each."""

    columns: int
    length: int


REPORT_FIELDS, QUESTION_FIELDS = FieldLimits(12, 120), FieldLimits(30, 1000)


@dataclass(frozen=True)
class Record:
    """The positions of the columns that name a record, or the name of its dataset if none does."""

    id: int
    dataset: int | None = None
    dataset_name: str | None = None

    @property
    def has_dataset(self) -> bool:
        """Whether the record is its dataset and its id together."""
        return self.dataset is not None or self.dataset_name is not None


@dataclass(frozen=True)
class PairColumns:
    """The positions of a pair's two records and its score, and what a vertex table calls them.

    `doubts` are warnings about the choice. `two_tables` is one for when an id stands at both ends.
    A table of keys has its one record as both, and `keys` has the positions of each kind of key.
    """

    src: Record
    dst: Record
    score: int | None
    id_name: str
    dataset_col: str = DATASET
    doubts: tuple[str, ...] = ()
    two_tables: str | None = None
    end_names: tuple[str, ...] = ()
    keys: tuple[tuple[int, ...], ...] = ()

    @property
    def has_datasets(self) -> bool:
        """Whether a record is its dataset and its id together."""
        return self.src.has_dataset

    def floats(self, names: Sequence[str], found: frozenset[str]) -> frozenset[str]:
        """List the columns where 12.0 means 12: both ends if either, or one id could become two."""
        ends = {names[self.src.id], names[self.dst.id]}
        return found | ends if found & ends else found

    @property
    def served(self) -> Served:
        """The columns in each role."""
        src, dst = self.src, self.dst
        if self.keys:
            keys = {f"key_{at + 1}" if at else "key": own for at, own in enumerate(self.keys)}
            return {**served_by(dataset=src.dataset, id=src.id), **keys}
        ends = {"src_dataset": src.dataset, "src": src.id, "dst_dataset": dst.dataset}
        return served_by(**ends, dst=dst.id, score=self.score)


def _given_datasets(options: ReadOptions) -> tuple[str | None, str | None]:
    """Return the datasets that the options give the ends. One name for both means no datasets."""
    given = options.src_dataset, options.dst_dataset
    return (None, None) if given[0] == given[1] else given


def _id_name(src_name: str) -> str:
    name = normalise_name(src_name)
    return name[:-2] if name.endswith(("_l", "_r")) else "id"


def blank_columns(options: ReadOptions, records: Header | None) -> PairColumns:
    """Describe a file with nothing in it, which has whatever columns the run needs."""
    column = options.dataset_col or DATASET
    listed = (
        records is not None and options.src_dataset is None and records.find(column) is not None
    )
    name = column if listed or options.dataset_col else _given_datasets(options)[0]
    src, dst = Record(0, dataset_name=name), Record(1, dataset_name=name)
    return PairColumns(src, dst, None, _id_name(options.src or ""), column)


def _dataset_columns(header: Header, options: ReadOptions, column: str) -> list[int | None]:
    """Find the columns that name the datasets of the left and the right end, if there are any."""
    found = [header.find(f"{column}_{side}") for side in "lr"]
    if found == [None, None] and options.dataset_col is not None:
        found = [header.find(f"{column}_{side}") for side in "12"]
    if found.count(None) == 1:
        raise header.error(
            "names the dataset of only one end", f"Give both {column}_l and {column}_r."
        )
    if None in found and options.dataset_col is not None:
        remedy = "Give --dataset-col (dataset_col=) their name without the _l and _r."
        raise header.error(f'has no columns "{column}_l" and "{column}_r"', remedy)
    if None not in found and options.src_dataset is not None:
        raise header.error(
            "names the datasets itself", "Leave out --src-dataset and --dst-dataset."
        )
    return found


def end_columns(header: Header, options: ReadOptions, records: Header | None = None) -> PairColumns:
    """Find the two records of a pair. `records` is the run's table of records, if it has one."""
    if header.hints.blank:
        return blank_columns(options, records)
    column = options.dataset_col or DATASET
    ends, doubt = find_ends(header, options, column)
    doubts, two_tables = [doubt] if doubt else [], None
    datasets, names = _dataset_columns(header, options, column), _given_datasets(options)
    if None in datasets and options.src_dataset is None:
        two_tables = two_tables_warning(header, ends)
        if likely := likely_dataset_column(header, ends):
            problem = f'has a column "{likely}" for each end, which may name its dataset'
            flag = f"--dataset-col {likely} (dataset_col=)"
            remedy = f"If the datasets share ids, add {flag}. {ONE_DATASET}"
            is_guess = (
                options.src is None
                and options.dst is None
                and list(ends) not in map(header.find_all, USUAL_ENDS)
            )
            if is_guess:
                raise header.error(problem, f"{remedy} {NAME_THEM}")
            doubts.append(f"{header.table} {problem}. {remedy}")
    right = "_r" if datasets[1] is None else normalise_name(header.names[datasets[1]])[-2:]
    if normalise_name(header.names[ends[0]]).endswith(right):
        datasets.reverse()
    src, dst = map(Record, ends, datasets, names)
    end_names = tuple(header.names[i] for i in ends)
    if end_names == _CHAINED_ENDS:
        doubts.append(
            f"{header.table} looks like NeMo Curator's edges, which link each bucket only as a "
            "chain, so most similar pairs are missing. Give its buckets: --key-cols _bucket_id."
        )
    return PairColumns(
        src, dst, None, _id_name(end_names[0]), column, tuple(doubts), two_tables, end_names
    )


def other_pair_columns(header: Header, options: ReadOptions, pairs: PairColumns) -> PairColumns:
    """Find the two records in a further table of pairs, which must name them as `pairs` does."""
    if header.hints.blank:
        name = DATASET if pairs.has_datasets else None
        return PairColumns(Record(0, None, name), Record(1, None, name), None, pairs.id_name)
    names = pairs.end_names or (options.src or "", options.dst or "")
    is_named = all(names) and len({*header.find_all(names)}) == 2
    ends = ReadOptions(src=names[0], dst=names[1]) if is_named else ReadOptions()
    if header.find(f"{DATASET}_l") is None:
        ends = replace(
            ends,
            dataset_col=options.dataset_col,
            src_dataset=options.src_dataset,
            dst_dataset=options.dst_dataset,
        )
    columns = end_columns(header, ends)
    if columns.has_datasets != pairs.has_datasets:
        raise header.error(
            "does not name records as the pairs do", "Give datasets in both or none."
        )
    return columns


def record_columns(
    header: Header,
    id_col: str | None,
    pairs: PairColumns,
    taken: Sequence[int | None] = (),
    cluster: int | None = None,
) -> Record:
    """Find the columns that name the record in a table of records.

    A column that is `taken` is the id only if its name says so, and the `cluster` not even then.
    """
    remedy = "Name the column of ids with --id-col (id_col= in Python)."
    dataset = None
    if pairs.has_datasets:
        # An output of ours has the usual name, whatever the pairs had.
        is_usual = header.find(pairs.dataset_col) is None and header.find(DATASET) is not None
        dataset = header.require(
            DATASET if is_usual else pairs.dataset_col,
            "The pairs name each record's dataset, so this table must.",
        )
    if id_col is not None:
        return Record(header.require(id_col, remedy), dataset)
    free = [i for i in header.data_columns() if i not in (*taken, dataset)]
    for candidates in (header.find_all([pairs.id_name]), header.find_all(USUAL_IDS), free):
        if len(others := [i for i in candidates if i != cluster]) == 1:
            return Record(others[0], dataset)
    raise header.error("has no one column that is clearly the id", remedy)


@dataclass(frozen=True)
class VertexColumns:
    """The positions of a vertex table's record, given rank, --one-per value, and shown fields."""

    record: Record
    rank: int | None
    value: int | None
    fields: tuple[int, ...] = ()
    field_length: int = 0

    def with_fields(
        self, header: Header, is_plain: Callable[[int], bool], limits: FieldLimits
    ) -> VertexColumns:
        """Choose the fields that a page shows: the first columns that hold plain values."""
        others = (
            i for i in header.data_columns() if i not in (self.record.id, self.record.dataset)
        )
        fields = tuple(islice(filter(is_plain, others), limits.columns))
        return replace(self, fields=fields, field_length=limits.length)

    @property
    def served(self) -> Served:
        """The columns in each role."""
        record = self.record
        return served_by(dataset=record.dataset, id=record.id, rank=self.rank, one_per=self.value)


def vertex_columns(
    header: Header, read_options: ReadOptions, pairs: PairColumns, value: int | None
) -> VertexColumns:
    """Find the record and the given rank in a vertex table, beside the column of values."""
    rank = None
    if read_options.rank is not None:
        rank = header.require(read_options.rank, "Name the ranks with --rank-col (rank=).")
    record = record_columns(header, read_options.id_col, pairs, taken=(rank, value))
    return VertexColumns(record, rank, value)
