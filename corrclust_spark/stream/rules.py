"""Turns the rules into groups and tags, on arrays. `core/rules.py` describes them."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.core.names import VALUE
from corrclust_spark.core.options import RefineOptions
from corrclust_spark.core.rules import (
    MAX_CHAIN_LINKS,
    MAX_VALUES,
    contradiction_error,
    warn_of_values,
)
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.core.tables import CANNOT_LINK, MUST_LINK
from corrclust_spark.kernels.adjacency import signed_graph
from corrclust_spark.kernels.crossover import connected_parts
from corrclust_spark.kernels.numbering import factorize
from corrclust_spark.kernels.pairs import pack_pairs
from corrclust_spark.kernels.rules import Rules
from corrclust_spark.kernels.types import Ints
from corrclust_spark.stream.graph import Graph
from corrclust_spark.stream.read.layouts import TEXT


def _bound_records(
    graph: Graph, refinement: RefineOptions, run_log: RunLog
) -> tuple[Ints, Ints, pa.Array]:
    """List the vertices that --one-per binds, the number of each one's value, and the values."""
    if graph.values is None:
        return np.zeros(0, np.int32), np.zeros(0, np.int32), pa.array([], TEXT)
    named, (values, numbers) = refinement.duplicate_free or (), factorize([graph.values])
    binds = pc.is_in(values, pa.array(named, TEXT)) if named else pc.not_equal(values, "")
    ordered = pa.table({"binds": binds, VALUE: values}).sort_by(
        [("binds", "descending"), (VALUE, "ascending")]
    )
    warn_of_values(refinement, ordered[VALUE][: MAX_VALUES + len(named)].to_pylist(), run_log)
    bound = np.flatnonzero(binds.take(numbers)).astype(np.int32)
    return bound, numbers[bound], values


def rules_of(graph: Graph, refinement: RefineOptions, run_log: RunLog) -> Rules | None:
    """Gather the graph's rules, if it has any, and refuse those that contradict each other."""
    if graph.values is None and not graph.links:
        return None
    vertices, none = len(graph.ids), (np.zeros(0, np.int32),) * 2
    together, apart = (graph.links.get(name, none) for name in (MUST_LINK, CANNOT_LINK))
    linked = signed_graph(together[0], together[1], None, vertices)
    groups = connected_parts(linked, np.zeros(vertices, np.int32), 0.0)
    bound, numbers, values = _bound_records(graph, refinement, run_log)
    own_tags = len(values) + np.arange(len(apart[0]), dtype=np.int32)
    holders, tags = np.concatenate([*apart, bound]), np.concatenate([own_tags, own_tags, numbers])

    places = pack_pairs(groups[holders], tags)
    order = np.argsort(places, kind="stable")
    for at in np.flatnonzero(np.diff(places[order]) == 0)[:1]:
        records, tag = holders[order[at : at + 2]], tags[order[at]]
        rows = np.flatnonzero(groups[together[0]] == groups[records[0]])[: MAX_CHAIN_LINKS + 1]
        links = zip(*(graph.ids.take(end[rows]).to_pylist() for end in together), strict=True)
        value = values[tag].as_py() if tag < len(values) else None
        raise contradiction_error(graph.ids.take(records).to_pylist(), value, list(links))
    return Rules(groups, holders, tags)
