"""Carries cluster ids over from an earlier run, on Arrow. `steady/stable_ids.py` has the rules."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.core import bad_rows, stable_ids
from corrclust_spark.core.columns import cluster_columns
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.core.summary import IdChanges
from corrclust_spark.kernels.hashing import hash_longs
from corrclust_spark.kernels.numbering import factorize, invert_permutation
from corrclust_spark.kernels.pairs import pack_pairs, unpack_pairs
from corrclust_spark.kernels.types import Ints, Longs
from corrclust_spark.stream.graph import Graph
from corrclust_spark.stream.read.cells import (
    Checked,
    holds_integers,
    is_exact,
    parse_id,
    parse_record,
)
from corrclust_spark.stream.read.checks import read_all_good_rows
from corrclust_spark.stream.read.table import TEXT, BadRows, Batch, Table


@dataclass(frozen=True)
class Previous:
    """The earlier cluster ids in order, and each vertex's among them, or -1."""

    ids: pa.Array
    of_vertex: Ints


def _integer_range(data_type: pa.DataType) -> tuple[int, int]:
    if pa.types.is_decimal(data_type):
        return 1 - 10**data_type.precision, 10**data_type.precision - 1
    limits = np.iinfo(str(data_type))
    return limits.min, limits.max


def _sorted_numbers(values: pa.Array) -> tuple[pa.Array, Ints]:
    """The distinct values in order, and each value's place among them."""
    distinct, numbers = factorize([values])
    order = np.array(pc.sort_indices(distinct), np.int32)
    return distinct.take(order), invert_permutation(order)[numbers]


def read_previous(table: Table, graph: Graph, id_col: str | None, run_log: RunLog) -> Previous:
    """Read and check an earlier output."""
    record, column = cluster_columns(table.header, id_col, None, graph.columns)
    data_type = graph.id_type.cluster_type
    integer = holds_integers(data_type)
    if is_exact(data_type) and not integer:
        raise stable_ids.wide_id_type_error(data_type)

    def convert(batch: Batch) -> list[Checked]:
        value, checks = parse_id(table, column, batch, integer)
        if integer:
            least, most = _integer_range(data_type)
            checks.append(
                (bad_rows.NOT_INTEGER, pc.or_(pc.less(value, least), pc.greater(value, most)))
            )
        return [
            parse_record(table, record, batch, False),
            (value, bad_rows.reword_for_cluster_ids(checks)),
        ]

    bad = BadRows()
    records, clusters = read_all_good_rows(table, (record.dataset, record.id, column), convert, bad)
    bad_rows.report_bad_rows(table.name, bad.counts, bad.examples, run_log, None)
    distinct, numbers = factorize([records])
    if len(distinct) < len(records):
        repeated = distinct.filter(np.bincount(numbers) > 1)
        raise bad_rows.repeated_ids_error(table.name, repeated[: bad_rows.EXAMPLES].to_pylist())
    ids, places = _sorted_numbers(clusters)
    rows = pc.index_in(graph.ids.cast(TEXT), value_set=records).fill_null(-1).to_numpy()
    return Previous(ids, np.append(places, np.int32(-1))[rows])


def _greatest_overlap(group: Ints, other: Ints, overlap: Longs) -> Longs:
    """For each group, the row of greatest overlap; on a tie, of the least `other`."""
    order = np.lexsort((other, -overlap, group))
    return order[np.flatnonzero(np.diff(group[order], prepend=-1))]


def _candidates(names: pa.Array, attempt: int, data_type: pa.DataType) -> pa.Array:
    if not attempt:
        return names
    if names.type != TEXT:
        return pa.array(
            hash_longs(attempt, names.to_numpy())
            % stable_ids.hash_modulus(_integer_range(data_type)[1])
        )
    stems = pc.utf8_slice_codeunits(names, 0, stable_ids.MAX_STEM_LENGTH)
    return pc.binary_join_element_wise(
        stems, pa.scalar(stable_ids.suffix(attempt), TEXT), pa.scalar("", TEXT)
    )


def assign_stable_ids(graph: Graph, labels: Ints, previous: Previous, run_log: RunLog) -> pa.Array:
    """Each vertex's cluster id."""
    names, new = _sorted_numbers(graph.ids.take(labels))
    known = previous.of_vertex >= 0
    both, overlap = np.unique(pack_pairs(previous.of_vertex[known], new[known]), return_counts=True)
    olds, news = unpack_pairs(both)
    offered = _greatest_overlap(olds, news, overlap)
    accepted = offered[_greatest_overlap(news[offered], olds[offered], overlap[offered])]
    run_log.id_changes = IdChanges(
        kept=len(accepted),
        new=len(names) - len(accepted),
        merged=len(offered) - len(accepted),
        split=int((np.bincount(olds) > 1).sum()),
        gone=len(previous.ids) - len(offered),
    )

    ids, chosen = previous.ids, np.full(len(names), -1, np.int64)
    chosen[news[accepted]] = olds[accepted]
    for attempt in stable_ids.attempts():
        waiting = np.flatnonzero(chosen < 0)
        if not len(waiting):
            break
        wanted = _candidates(names.take(waiting), attempt, graph.id_type.cluster_type)
        known_ids = len(ids)
        ids, numbers = factorize([ids, wanted])
        free, first = np.unique(numbers[known_ids:], return_index=True)
        chosen[waiting[first[free >= known_ids]]] = free[free >= known_ids]
    return ids.take(chosen[new])
