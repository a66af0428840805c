"""Finds the record and its keys in an input that --key-cols describes."""

from collections.abc import Sequence
from dataclasses import replace

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.names import DATASET
from corrclust_spark.core.options.reading import ReadOptions
from corrclust_spark.core.schema.columns import (
    PairColumns,
    Record,
    blank_columns,
    end_columns,
    record_columns,
)
from corrclust_spark.core.schema.ends import is_record_name
from corrclust_spark.core.schema.header import Header, normalise_name

KEYS = "keys: plain values, bytes, or an array of those, of structs of those, or of vectors"
_NAME_THEM = "Name the columns of a key with --key-cols A,B (key_cols=)."


def input_columns(header: Header, options: ReadOptions, records: Header | None) -> PairColumns:
    """Find the columns of a run's input: its pairs' ends, or its record and keys.

    `records` is the run's table of records, if it has one.
    """
    if options.key_cols is None:
        return end_columns(header, options, records)
    if header.hints.blank:
        blank = blank_columns(options, records)
        return replace(blank, dst=blank.src, keys=((1,),), id_name=options.id_col or "id")
    keys = tuple(
        tuple(header.require(name, _NAME_THEM) for name in kind) for kind in options.key_cols
    )
    taken = [position for kind in keys for position in kind]
    dataset_col = options.dataset_col or DATASET
    if options.dataset_col is not None:
        header.require(dataset_col, "Check the name in --dataset-col (dataset_col=).")
    named_so = Record(0, header.find(dataset_col))
    is_for_another = records is not None and options.for_records(records).id_col is not None
    id_col = options.for_records(header).id_col if is_for_another else options.id_col
    record = record_columns(
        header, id_col, PairColumns(named_so, named_so, None, "id", dataset_col), taken
    )
    doubts = [
        f'Column "{name}" of {header.table} looks like lists, but each cell is taken whole, as one '
        "key. To match on the items, give a row for each, or arrays in Parquet or JSON Lines."
        for name in (header.names[i] for i in taken)
        if name in header.hints.bracketed - header.hints.lists
    ]
    name = header.names[record.id]
    if name in header.hints.bracketed - header.hints.lists:
        doubts.append(
            f'Column "{name}" of {header.table} looks like lists, but each cell is taken whole, as '
            "one id. For a bucket's members, give a row for each, or arrays in Parquet or JSON "
            "Lines."
        )
    if id_col is None and not is_record_name(name):
        doubts.append(
            f'Took the column "{name}" of {header.table} for the record, as no other is left. '
            "To confirm it or to name another, give --id-col (id_col=)."
        )
    return PairColumns(record, record, None, name, dataset_col, tuple(doubts), keys=keys)


def two_arrays_error(table: str, names: list[str]) -> InputError:
    """Make the error for a key of which several columns are arrays."""
    return InputError(
        f"The columns {' and '.join(names)} of {table} are arrays, and one key can have only one.\n"
        "Zip them into an array of structs, or give each a --key-cols of its own."
    )


def same_keys(one: Sequence[Sequence[str]], other: Sequence[Sequence[str]]) -> bool:
    """Tell whether two settings of key_cols differ only in their order and their spelling."""
    ours, theirs = ({frozenset(map(normalise_name, kind)) for kind in own} for own in (one, other))
    return ours == theirs
