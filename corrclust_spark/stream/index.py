"""Looks up a vertex's neighbours and id in the stream engine's graph, for local queries."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.arrays.graph import Graph, edges_in_memory
from corrclust_spark.arrays.layouts import TEXT
from corrclust_spark.core.errors import InputError, printable
from corrclust_spark.core.names import DATASET_SEPARATOR, ID
from corrclust_spark.core.rows.id_type import IdType
from corrclust_spark.kernels.pairs import pack_pairs, unpack_pairs

BYTES_PER_EDGE = 40


class NeighbourIndex:
    """The edges in both directions, sorted."""

    def __init__(self, graph: Graph, id_type: IdType) -> None:
        alternative = "call explain() in Python on a store of your own"
        first, second = edges_in_memory(
            graph, BYTES_PER_EDGE, "The index of the pairs", alternative
        )
        self._graph, self._id_type = graph, id_type
        self._arcs = np.concatenate([pack_pairs(first, second), pack_pairs(second, first)])
        self._arcs.sort()

    def find(self, texts: Sequence[str], table: str) -> list[int]:
        """Find the vertices with these ids, and refuse an id that the graph lacks."""
        wanted = pa.array([text.encode(errors="replace") for text in texts], TEXT)
        found = pc.index_in(wanted, value_set=self._graph.ids.cast(TEXT)).to_pylist()
        if None in found:
            absent = ", ".join(text for text, at in zip(texts, found, strict=True) if at is None)
            spelling = f", as DATASET{DATASET_SEPARATOR}ID" * self._id_type.has_datasets
            raise InputError(
                f"{table} has no record {printable(absent)}.\nSpell ids as the input does"
                f"{spelling}. A record in no pair is a cluster of its own."
            )
        return list(found)

    def neighbours(self, vertex: int) -> list[int]:
        """List the neighbours of a vertex, which is one probe."""
        start, end = np.searchsorted(self._arcs, [vertex << 32, (vertex + 1) << 32])
        return list(np.unique(unpack_pairs(self._arcs[start:end])[1]).tolist())

    def id_as_text(self, vertex: int) -> str:
        """Return the id of a vertex as text."""
        return str(self._graph.ids[vertex].as_py())

    def with_ids(self, placement: dict[str, Any]) -> dict[str, Any]:
        """Replace the vertices in a placement's fields by their ids, typed as in the output."""
        ids, id_type = self._graph.ids, self._id_type
        own = id_type.for_users(ids.slice(placement[ID], 1))
        names = {
            key: id_type.as_cluster_ids(ids.slice(placement[key], 1))
            for key in ("cluster_id", "blocked_by")
            if placement[key] is not None
        }
        return placement | {key: values[0].as_py() for key, values in (names | own).items()}
