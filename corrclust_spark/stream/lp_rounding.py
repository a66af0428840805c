"""Rounds a table of distances to a graph, on Arrow. `lp/scheme.py` has the rule."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from corrclust_spark.core import bad_rows as faults
from corrclust_spark.core import lp_rounding as scheme
from corrclust_spark.core.options import Reading
from corrclust_spark.core.summary import Journal
from corrclust_spark.kernels.hashing import hash_longs
from corrclust_spark.kernels.pairs import packed, unpacked
from corrclust_spark.kernels.types import Floats, Longs
from corrclust_spark.stream.read.cells import Checked, good_rows, number_of, record_of
from corrclust_spark.stream.read.graph import Graph, gathered, located, orient
from corrclust_spark.stream.read.id_type import ranks_of
from corrclust_spark.stream.read.table import BadRows, Batch, Table
from corrclust_spark.stream.scratch import Spool

BYTES_PER_DISTANCE = 64


def _distances(
    table: Table, graph: Graph, reading: Reading, journal: Journal
) -> tuple[Longs, Floats]:
    """The distinct pairs (earlier, later), packed and sorted, and the x of each."""
    columns = scheme.distance_columns(table.header, reading, graph.columns)
    room, integer, bad = graph.pairs.room, graph.identity.reads_integers, BadRows()

    def convert(batch: Batch) -> list[Checked]:
        assert columns.score is not None
        x = number_of(table, columns.score, batch)
        outside = pc.or_(pc.less(x, -scheme.SLACK), pc.greater(x, 1 + scheme.SLACK))
        ends = [record_of(table, end, batch, integer) for end in (columns.src, columns.dst)]
        return [*ends, (x, [(scheme.BAD_DISTANCE, outside.fill_null(True))])]

    keys, values = [], []
    for rows in gathered(
        good_rows(table, columns.used, convert, bad), room, lambda: len(graph.ids)
    ):
        src, dst, x = (
            column.to_numpy() for column in located(graph.ids, rows, scheme.UNKNOWN, bad)
        )
        earlier = np.where(graph.place[src] < graph.place[dst], src, dst)
        keys.append(packed(earlier, earlier ^ src ^ dst)[src != dst])
        values.append(x[src != dst])
        size = BYTES_PER_DISTANCE * sum(map(len, keys))
        room.need(size, f"Even a part of {table.name}", "use --engine spark")
    faults.bad_rows(table.name, bad.counts, bad.examples, journal, reading.skip_bad_rows)

    every = np.concatenate(values)
    pairs, first, number = np.unique(np.concatenate(keys), return_index=True, return_inverse=True)
    for at in number[every != every[first][number]][:1]:
        ends = (graph.ids[int(end[at])] for end in unpacked(pairs))
        raise scheme.two_distances(table.name, *ends)
    return pairs, every[first]


def rounded(table: Table, graph: Graph, reading: Reading, seed: int, journal: Journal) -> Graph:
    """The graph on the same vertices whose edges are drawn from the distances."""
    pairs, x = _distances(table, graph, reading, journal)
    is_edge = np.zeros(len(pairs), np.bool_)
    for batch in graph.pairs if len(pairs) else ():
        edges = np.sort(packed(*batch))
        at = np.minimum(np.searchsorted(pairs, edges), len(pairs) - 1)
        is_edge[at[pairs[at] == edges]] = True

    earlier, later = unpacked(pairs)
    ranks = ranks_of(graph.ids, seed)
    ends = ranks[earlier], ranks[later]
    hashed = hash_longs(seed, np.minimum(*ends), np.maximum(*ends))
    draw = (hashed.view(np.uint64) >> np.uint64(11)) / 2.0**53
    part = np.maximum(0.0, (x - scheme.A) / (scheme.B - scheme.A))
    kept = draw >= np.where(is_edge, part * part, x)

    spool, outranked = Spool(graph.pairs.room), np.zeros(len(graph.ids), np.bool_)
    orient(earlier[kept], later[kept], graph.place, spool, outranked)
    journal.rounded_lp = True
    return replace(graph, pairs=spool, outranked=outranked)
