"""Takes a SciPy sparse matrix, or a graph of networkx or igraph, as pairs and their records."""

import sys
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from corrclust_spark.core.errors import InputError, counted
from corrclust_spark.core.names import DST, ID, SCORE, SRC
from corrclust_spark.core.options.tables import LINK_TABLES
from corrclust_spark.stream.read.plain import id_array, of_columns
from corrclust_spark.stream.read.rows import check_count
from corrclust_spark.stream.read.table import ArrowTable

# These formats store zeros to fill a block or a diagonal.
_PADDED_FORMATS = "bsr", "dia"


class _Graph(NamedTuple):
    """The columns of a graph's pairs and of its records, by name."""

    pairs: Mapping[str, Any]
    records: Mapping[str, Any]
    warnings: tuple[str, ...] = ()


def _is_instance(data: Any, module: str, name: str) -> bool:
    """Test for a class with no import: if its module is not loaded, it has no instances."""
    return isinstance(data, getattr(sys.modules.get(module), name, ()))


def is_sparse(data: Any) -> bool:
    """Tell whether this is a sparse matrix or array of SciPy."""
    return any(_is_instance(data, "scipy.sparse", name) for name in ("sparray", "spmatrix"))


def check_matrix(matrix: Any, name: str) -> None:
    """Refuse a sparse matrix that is not square, or has entries outside its shape."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(
            f"{name} is a sparse matrix of the shape {matrix.shape}, but must be square.\nGive it "
            "a row and a column for each record. Vectors go to CorrelationClustering."
        )
    check_count(name, matrix.shape[0])
    # SciPy does not check the indices that such a matrix is made from.
    indices = matrix.indices if matrix.format in ("csr", "csc") else np.zeros(0)
    if len(outside := indices[(indices < 0) | (indices >= matrix.shape[0])]):
        raise InputError(
            f"{name} has an entry at the index {outside[0]}, which is outside the matrix.\n"
            "Leave such entries out. FAISS pads its neighbours with -1."
        )


def _of_matrix(matrix: Any, name: str, needs_scores: bool) -> _Graph:
    check_matrix(matrix, name)
    summed = matrix.tocsr(copy=True)
    summed.sum_duplicates()
    warnings: tuple[str, ...] = ()
    if matrix.format not in _PADDED_FORMATS and (repeats := matrix.nnz - summed.nnz):
        warnings = (
            f"{name} stores {counted(repeats, 'value')} in the place of another, and they are "
            "added up, as in SciPy. To confirm that, call its sum_duplicates(). For the best of "
            "them to count, give the pairs as an array of rows.",
        )
    if matrix.format in _PADDED_FORMATS or matrix.dtype == bool:
        summed.eliminate_zeros()
    entries = summed.tocoo()
    is_pair = entries.row != entries.col
    src, dst = (end[is_pair].astype(np.int64) for end in (entries.row, entries.col))
    pairs, scores = {SRC: src, DST: dst}, entries.data[is_pair]
    # Ones only mark the pairs, so no warning is due if they go unused.
    if needs_scores or (scores != 1).any():
        pairs[SCORE] = scores
    return _Graph(pairs, {ID: np.arange(matrix.shape[0], dtype=np.int64)}, warnings)


def _attributes(owners: Sequence[Mapping[Any, Any]]) -> dict[str, list[Any]]:
    """Turn the attributes of each node or edge into columns."""
    keys = dict.fromkeys(chain.from_iterable(owners))
    return {str(key): [own.get(key) for own in owners] for key in keys}


def _of_nodes(
    nodes: Sequence[Any],
    ends: Iterable[int],
    of_nodes: Mapping[str, Any],
    of_edges: Mapping[str, Any],
    name: str,
) -> _Graph:
    """Put a graph together. `ends` has the positions of the two nodes of each edge in turn."""
    ids, positions = id_array(nodes, name), np.fromiter(ends, np.int64)
    if ids.null_count:
        raise InputError(f"{name} has {counted(ids.null_count, 'node')} with no name.\nName all.")
    if len(ids.unique()) < len(ids):
        [(repeated, _)] = Counter(ids.to_pylist()).most_common(1)
        raise InputError(f"{name} has several nodes called {repeated!r:.80}.\nName each apart.")
    pairs = {SRC: ids.take(positions[::2]), DST: ids.take(positions[1::2])}
    # Ours come first, and replace any attributes of the same names.
    return _Graph({**pairs, **of_edges, **pairs}, {ID: ids, **of_nodes} | {ID: ids})


def _of_networkx(graph: Any, name: str) -> _Graph:
    position, edges = {node: at for at, node in enumerate(graph)}, list(graph.edges(data=True))
    ends = (position[node] for edge in edges for node in edge[:2])
    of_nodes = _attributes([own for _, own in graph.nodes(data=True)])
    return _of_nodes(list(position), ends, of_nodes, _attributes([e[2] for e in edges]), name)


def _of_igraph(graph: Any, name: str) -> _Graph:
    of_nodes, of_edges = (
        {key: own[key] for key in own.attributes()} for own in (graph.vs, graph.es)
    )
    nodes = of_nodes.get("name", range(graph.vcount()))
    return _of_nodes(nodes, chain.from_iterable(graph.get_edgelist()), of_nodes, of_edges, name)


def _graph(data: Any, name: str, needs_scores: bool) -> _Graph | None:
    if is_sparse(data):
        return _of_matrix(data, name, needs_scores)
    if _is_instance(data, "networkx", "Graph"):
        return _of_networkx(data, name)
    return _of_igraph(data, name) if _is_instance(data, "igraph", "Graph") else None


def _needs_scores(arguments: Mapping[str, Any]) -> bool:
    model, options = (
        arguments.get("model"),
        ("threshold", "max_distance", "weight_col", "score_col"),
    )
    is_asked = any(arguments.get(option) is not None for option in options)
    return is_asked or bool(arguments.get("distances") or (model and model["column"]))


def graph_tables(arguments: Mapping[str, Any]) -> dict[str, ArrowTable]:
    """Open those of a call's pairs and links that are graphs. The former give "vertices" too."""
    tables = {}
    for name in ("edges", *LINK_TABLES):
        graph = _graph(arguments.get(name), name, name == "edges" and _needs_scores(arguments))
        if graph is None:
            continue
        tables[name] = replace(of_columns(graph.pairs, name), warnings=graph.warnings)
        if name != "edges":
            continue
        if arguments.get("vertices") is not None:
            raise InputError(
                "edges is a graph or a matrix, and so lists its own records.\nLeave out vertices=, "
                "or give the pairs as a list, an array or a table."
            )
        tables["vertices"] = of_columns(graph.records, "the graph")
    return tables
