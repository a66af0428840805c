"""Carries cluster ids over from an earlier run, on Arrow. `steady/rules.py` has the rules."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.core import bad_rows as faults
from corrclust_spark.core import stable_ids as rules
from corrclust_spark.core.columns import cluster_columns
from corrclust_spark.core.summary import IdChanges, Journal
from corrclust_spark.kernels.hashing import hash_longs
from corrclust_spark.kernels.numbering import inverse, numbered
from corrclust_spark.kernels.pairs import packed, unpacked
from corrclust_spark.kernels.types import Ints, Longs
from corrclust_spark.stream.read.cells import (
    Checked,
    all_good_rows,
    holds_integers,
    id_of,
    is_exact,
    record_of,
)
from corrclust_spark.stream.read.graph import Graph
from corrclust_spark.stream.read.table import TEXT, BadRows, Batch, Table


@dataclass(frozen=True)
class Previous:
    """The earlier cluster ids in order, and each vertex's among them, or -1."""

    ids: pa.Array
    of_vertex: Ints


def _range(kind: pa.DataType) -> tuple[int, int]:
    if pa.types.is_decimal(kind):
        return 1 - 10**kind.precision, 10**kind.precision - 1
    limits = np.iinfo(str(kind))
    return limits.min, limits.max


def _sorted_numbers(values: pa.Array) -> tuple[pa.Array, Ints]:
    """The distinct values in order, and each value's place among them."""
    distinct, numbers = numbered([values])
    order = np.array(pc.sort_indices(distinct), np.int32)
    return distinct.take(order), inverse(order)[numbers]


def read_previous(table: Table, graph: Graph, id_col: str | None, journal: Journal) -> Previous:
    """Read and check an earlier output."""
    record, column = cluster_columns(table.header, id_col, None, graph.columns)
    kind = graph.identity.cluster_type
    integer = holds_integers(kind)
    if is_exact(kind) and not integer:
        raise rules.too_wide(kind)

    def convert(batch: Batch) -> list[Checked]:
        value, checks = id_of(table, column, batch, integer)
        if integer:
            least, most = _range(kind)
            checks.append(
                (faults.NOT_INTEGER, pc.or_(pc.less(value, least), pc.greater(value, most)))
            )
        return [record_of(table, record, batch, False), (value, faults.as_cluster_checks(checks))]

    bad = BadRows()
    records, clusters = all_good_rows(table, (record.dataset, record.id, column), convert, bad)
    faults.bad_rows(table.name, bad.counts, bad.examples, journal, None)
    distinct, numbers = numbered([records])
    if len(distinct) < len(records):
        repeated = distinct.filter(np.bincount(numbers) > 1)
        raise faults.listed_twice(table.name, repeated[: faults.EXAMPLES].to_pylist())
    ids, places = _sorted_numbers(clusters)
    rows = pc.index_in(graph.ids.cast(TEXT), value_set=records).fill_null(-1).to_numpy()
    return Previous(ids, np.append(places, np.int32(-1))[rows])


def _best(group: Ints, other: Ints, overlap: Longs) -> Longs:
    """For each group, the row of greatest overlap; on a tie, of the least `other`."""
    order = np.lexsort((other, -overlap, group))
    return order[np.flatnonzero(np.diff(group[order], prepend=-1))]


def _candidates(names: pa.Array, attempt: int, kind: pa.DataType) -> pa.Array:
    if not attempt:
        return names
    if names.type != TEXT:
        return pa.array(hash_longs(attempt, names.to_numpy()) % rules.spread(_range(kind)[1]))
    stems = pc.utf8_slice_codeunits(names, 0, rules.STEM)
    return pc.binary_join_element_wise(
        stems, pa.scalar(rules.suffix(attempt), TEXT), pa.scalar("", TEXT)
    )


def steady_ids(graph: Graph, labels: Ints, previous: Previous, journal: Journal) -> pa.Array:
    """Each vertex's cluster id."""
    names, new = _sorted_numbers(graph.ids.take(labels))
    known = previous.of_vertex >= 0
    both, overlap = np.unique(packed(previous.of_vertex[known], new[known]), return_counts=True)
    olds, news = unpacked(both)
    offered = _best(olds, news, overlap)
    taken_up = offered[_best(news[offered], olds[offered], overlap[offered])]
    journal.id_changes = IdChanges(
        kept=len(taken_up),
        new=len(names) - len(taken_up),
        merged=len(offered) - len(taken_up),
        split=int((np.bincount(olds) > 1).sum()),
        gone=len(previous.ids) - len(offered),
    )

    ids, chosen = previous.ids, np.full(len(names), -1, np.int64)
    chosen[news[taken_up]] = olds[taken_up]
    for attempt in rules.attempts():
        waiting = np.flatnonzero(chosen < 0)
        if not len(waiting):
            break
        wanted = _candidates(names.take(waiting), attempt, graph.identity.cluster_type)
        known_ids = len(ids)
        ids, numbers = numbered([ids, wanted])
        free, first = np.unique(numbers[known_ids:], return_index=True)
        chosen[waiting[first[free >= known_ids]]] = free[free >= known_ids]
    return ids.take(chosen[new])
