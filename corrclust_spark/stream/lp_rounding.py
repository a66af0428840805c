"""Rounds a table of distances to a graph, on Arrow, by `core/objective/lp_rounding.py`."""

import numpy as np

from corrclust_spark.arrays.graph import Graph
from corrclust_spark.arrays.ranks import ranks_of
from corrclust_spark.core.objective import lp_rounding
from corrclust_spark.core.results.summary import TableRead
from corrclust_spark.core.rows.role import Role
from corrclust_spark.kernels.hashing import hash_longs
from corrclust_spark.kernels.pairs import pack_pairs, unpack_pairs
from corrclust_spark.kernels.types import Floats, Longs
from corrclust_spark.stream.read.rows import RowReader
from corrclust_spark.stream.read.table import ArrowTable

BYTES_PER_DISTANCE = 64


def _distances(role: Role[ArrowTable], graph: Graph) -> tuple[Longs, Floats, TableRead]:
    """Read the distinct pairs (earlier, later), packed and sorted, and the x of each."""
    reader, budget, keys, values = RowReader(role), graph.pairs.budget, [], []
    for rows in reader.runs(budget, lambda: len(graph.ids), (graph.ids, lp_rounding.UNKNOWN)):
        src, dst, x = (column.to_numpy() for column in rows.columns)
        earlier = np.where(graph.place[src] < graph.place[dst], src, dst)
        keys.append(pack_pairs(earlier, earlier ^ src ^ dst)[src != dst])
        values.append(x[src != dst])
        size = BYTES_PER_DISTANCE * sum(map(len, keys))
        budget.require(size, f"Even a part of {reader.name}", "use --engine spark")
    counted = reader.report()

    every = np.concatenate(values)
    pairs, first, number = np.unique(np.concatenate(keys), return_index=True, return_inverse=True)
    for at in number[every != every[first][number]][:1]:
        ends = (graph.ids[int(end[at])] for end in unpack_pairs(pairs))
        raise lp_rounding.conflicting_distances_error(reader.name, *ends)
    return pairs, every[first], counted


def round_distances(role: Role[ArrowTable], graph: Graph, seed: int) -> tuple[Graph, TableRead]:
    """Draw a graph on the same vertices, whose edges follow the distances at random."""
    pairs, x, counted = _distances(role, graph)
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
    return graph.with_edges([(earlier[kept], later[kept])]), counted
