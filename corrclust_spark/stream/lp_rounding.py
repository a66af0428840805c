"""Rounds a table of distances to a graph, on Arrow. `core/objective/lp_rounding.py` has the rule."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from corrclust_spark.core.objective import lp_rounding
from corrclust_spark.core.options.reading import ReadOptions
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.kernels.hashing import hash_longs
from corrclust_spark.kernels.pairs import pack_pairs, unpack_pairs
from corrclust_spark.kernels.types import Floats, Longs
from corrclust_spark.stream.graph import Graph, orient
from corrclust_spark.stream.ranks import ranks_of
from corrclust_spark.stream.read.cells import Checked, parse_number, parse_record
from corrclust_spark.stream.read.checks import coalesce_batches, number_listed_ids, read_good_rows
from corrclust_spark.stream.read.table import BadRows, Batch, Table
from corrclust_spark.stream.scratch import EdgeBuffer

BYTES_PER_DISTANCE = 64


def _distances(
    table: Table, graph: Graph, read_options: ReadOptions, run_log: RunLog
) -> tuple[Longs, Floats]:
    """Read the distinct pairs (earlier, later), packed and sorted, and the x of each."""
    columns = lp_rounding.distance_columns(table.header, read_options, graph.columns)
    budget, integer, bad = graph.pairs.budget, graph.id_type.reads_integers, BadRows()

    def convert(batch: Batch) -> list[Checked]:
        assert columns.score is not None
        x = parse_number(table, columns.score, batch)
        outside = pc.or_(pc.less(x, -lp_rounding.SLACK), pc.greater(x, 1 + lp_rounding.SLACK))
        ends = [parse_record(table, end, batch, integer) for end in (columns.src, columns.dst)]
        return [*ends, (x, [(lp_rounding.BAD_DISTANCE, outside.fill_null(True))])]

    keys, values = [], []
    for rows in coalesce_batches(
        read_good_rows(table, columns.used, convert, bad), budget, lambda: len(graph.ids)
    ):
        src, dst, x = (
            column.to_numpy()
            for column in number_listed_ids(graph.ids, rows, lp_rounding.UNKNOWN, bad)
        )
        earlier = np.where(graph.place[src] < graph.place[dst], src, dst)
        keys.append(pack_pairs(earlier, earlier ^ src ^ dst)[src != dst])
        values.append(x[src != dst])
        size = BYTES_PER_DISTANCE * sum(map(len, keys))
        budget.require(size, f"Even a part of {table.name}", "use --engine spark")
    bad_rows.report_bad_rows(
        table.name, bad.counts, bad.examples, run_log, read_options.skip_bad_rows
    )

    every = np.concatenate(values)
    pairs, first, number = np.unique(np.concatenate(keys), return_index=True, return_inverse=True)
    for at in number[every != every[first][number]][:1]:
        ends = (graph.ids[int(end[at])] for end in unpack_pairs(pairs))
        raise lp_rounding.conflicting_distances_error(table.name, *ends)
    return pairs, every[first]


def round_distances(
    table: Table, graph: Graph, read_options: ReadOptions, seed: int, run_log: RunLog
) -> Graph:
    """Draw a graph on the same vertices, whose edges follow the distances at random."""
    pairs, x = _distances(table, graph, read_options, run_log)
    is_edge = np.zeros(len(pairs), np.bool_)
    for batch in graph.pairs if len(pairs) else ():
        edges = np.sort(pack_pairs(*batch))
        at = np.minimum(np.searchsorted(pairs, edges), len(pairs) - 1)
        is_edge[at[pairs[at] == edges]] = True

    earlier, later = unpack_pairs(pairs)
    ranks = ranks_of(graph.ids, seed)
    ends = ranks[earlier], ranks[later]
    hashed = hash_longs(seed, np.minimum(*ends), np.maximum(*ends))
    draw = (hashed.view(np.uint64) >> np.uint64(11)) / 2.0**53
    part = np.maximum(0.0, (x - lp_rounding.A) / (lp_rounding.B - lp_rounding.A))
    kept = draw >= np.where(is_edge, part * part, x)

    buffer, outranked = EdgeBuffer(graph.pairs.budget), np.zeros(len(graph.ids), np.bool_)
    orient(earlier[kept], later[kept], graph.place, buffer, outranked)
    run_log.rounded_lp = True
    return replace(graph, pairs=buffer, outranked=outranked)
