"""Reads the tables that have a row for each record, on Arrow: vertices and labels."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.arrays.operations import as_integer
from corrclust_spark.core.names import FIELDS, ID
from corrclust_spark.core.results.summary import TableRead
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.rows.id_type import IdType, warn_of_lookalikes, warn_of_odd_ids
from corrclust_spark.core.rows.role import Role
from corrclust_spark.kernels.numbering import factorize
from corrclust_spark.kernels.types import Ints
from corrclust_spark.stream.read.rows import RowReader
from corrclust_spark.stream.read.table import ArrowTable


def read_vertices(role: Role[ArrowTable]) -> tuple[dict[str, pa.Array], TableRead]:
    """Read a row for each vertex: [id], with any `RANK_PARTS`, [value] and [fields].

    A record's repeats must agree, but for the fields, of which the least are kept.
    """
    reader = RowReader(role)
    columns, counted = reader.whole(), reader.report()
    ids = columns.pop(ID)
    fields = {name: columns.pop(name) for name in list(columns) if name.startswith(FIELDS)}
    unique, numbers = factorize([ids])
    one_row, rows = np.empty(len(unique), np.int64), np.arange(len(ids))
    if fields and len(unique) < len(ids):
        order = [(name, "descending") for name in fields]
        rows = pc.sort_indices(pa.table(fields), order).to_numpy()
    one_row[numbers[rows]] = rows
    for column in columns.values():
        unlike = pc.not_equal(column, column.take(one_row[numbers]))
        if unlike.true_count:
            examples = ids.filter(unlike).unique()[: bad_rows.EXAMPLES]
            raise bad_rows.repeated_ids_error(reader.name, examples.to_pylist())
    listed = {ID: unique} | {name: column.take(one_row) for name, column in columns.items()}
    if fields:
        by_row = (one_row[:, None] + len(ids) * np.arange(len(fields))).ravel()
        cells = pa.concat_arrays(fields.values()).take(by_row)
        listed[FIELDS] = pa.FixedSizeListArray.from_arrays(cells, len(fields))
    return listed, counted


def read_labels(
    role: Role[ArrowTable], checks: bool = True
) -> tuple[pa.Array, pa.Array, TableRead]:
    """Read the ids and their clusters, refusing a bad row, and if it `checks`, a repeated id."""
    reader = RowReader(role)
    ids, clusters = reader.whole().values()
    counted = reader.report()
    if checks:
        check_unique(reader.name, *factorize([ids]))
    return ids, clusters, counted


def check_unique(name: str, ids: pa.Array, numbers: Ints) -> None:
    """Refuse a table that has an id in several rows, given each row's number among the `ids`."""
    if len(repeated := np.flatnonzero(np.bincount(numbers) > 1)):
        raise bad_rows.repeated_ids_error(name, ids.take(repeated[: bad_rows.EXAMPLES]).to_pylist())


def resolve_ids(id_type: IdType, ids: pa.Array) -> tuple[IdType, pa.Array]:
    """Decide the type from the values, and cast the ids to it."""
    if id_type.own is not None:
        return id_type, ids
    numbers = as_integer(id_type.within_dataset(ids))
    id_type = id_type.resolved(not numbers.null_count)
    return id_type, numbers if id_type.integer else ids


def check_for_slips(id_type: IdType, records: pa.Array) -> None:
    """Warn if the ids are text for the sake of a few. `records` has each once."""
    own = id_type.within_dataset(records)
    is_odd = as_integer(own).is_null()
    warn_of_odd_ids(
        is_odd.true_count, len(own), lambda n: own.filter(is_odd).unique().sort()[:n].to_pylist()
    )


def check_for_lookalikes(*tables: pa.Array) -> None:
    """Do as `warn_of_lookalikes` says, for the text ids of some tables."""
    ids = pa.chunked_array(tables)

    def matching(pattern: str, count: int) -> list[str]:
        wide = ids.filter(pc.invert(pc.string_is_ascii(ids)))
        return list(
            wide.filter(pc.match_substring_regex(wide, pattern)).unique().sort()[:count].to_pylist()
        )

    warn_of_lookalikes(
        matching, lambda some: ids.filter(pc.is_in(ids, pa.array(some, ids.type))).to_pylist()
    )
