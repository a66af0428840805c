"""Sparse matrices, and the graphs of networkx and igraph, in `cluster_stream()` and its like."""

import igraph
import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from corrclust_spark import InputError, cluster_stream, evaluate_stream, tune_stream
from tests import reference
from tests.entities import Entities
from tests.stream.read.test_plain import SCORED, labels
from tests.support import partition

# The records from 40 on are in no pair.
RECORDS = range(43)
ROWS = list({(u, v): (u, v, score) for u, v, score in SCORED}.values())
SRC, DST, SCORES = zip(*ROWS, strict=True)
MATRIX = sparse.coo_array((SCORES, (SRC, DST)), shape=(43, 43))
EVERY = reference.r_pivot([row[:2] for row in ROWS], vertices=RECORDS)
SIMILAR = [(u, v) for u, v, score in ROWS if score >= 0.5]
PASSING = reference.r_pivot(SIMILAR, vertices=RECORDS)


def matrix_of(rows, size=4):
    src, dst, values = zip(*rows, strict=True)
    return sparse.coo_array((values, (src, dst)), shape=(size, size))


@pytest.mark.parametrize("kind", [sparse.coo_array, sparse.coo_matrix])
@pytest.mark.parametrize("layout", ["coo", "csr", "csc", "lil", "dok", "bsr", "dia"])
def test_every_row_of_a_matrix_is_a_record(kind, layout):
    assert labels(kind(MATRIX).asformat(layout), threshold=0.5) == PASSING


def test_a_matrix_may_hold_either_half_or_both():
    for matrix in (MATRIX.T, MATRIX.maximum(MATRIX.T), MATRIX.maximum(MATRIX.T / 10)):
        assert labels(matrix, threshold=0.5) == PASSING


@pytest.mark.parametrize("dtype", [bool, np.int8, float])
@pytest.mark.parametrize("options", [{}, {"threshold": 1}])
def test_ones_need_no_threshold(dtype, options):
    ones = (MATRIX != 0).astype(dtype).tolil()
    assert labels(ones, **options) == EVERY


def test_a_stored_zero_is_a_score_unless_it_is_false_or_padding():
    matrix = matrix_of([(0, 1, 0.0), (2, 3, 5.0)])
    assert labels(matrix, max_distance=1) == reference.r_pivot([(0, 1)], vertices=range(4))
    assert "no threshold was given" in cluster_stream(matrix).summary().warnings[0]
    expected = reference.r_pivot([(2, 3)], vertices=range(4))
    assert labels(matrix_of([(0, 1, False), (2, 3, True)])) == expected
    assert labels(matrix_of([(2, 3, 1)]).tobsr((4, 4))) == expected


def test_repeated_entries_add_up_as_in_scipy_and_the_callers_stay():
    matrix = matrix_of([(0, 1, 0.3), (0, 1, 0.3)], 2)
    summary = cluster_stream(matrix, threshold=0.5).summary()
    assert (summary.clusters, matrix.nnz) == (1, 2)
    assert "added up" in summary.warnings[0]


@pytest.mark.parametrize("empty", [sparse.csr_array((3, 3)), nx.empty_graph(3), igraph.Graph(3)])
def test_with_no_edges_every_record_is_alone(empty):
    assert cluster_stream(empty, threshold=0.5).labels.to_pydict()["cluster_id"] == [0, 1, 2]


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_a_graph_of_networkx_has_its_nodes_and_weights(kind):
    graph = nx.empty_graph(RECORDS, kind)
    graph.add_weighted_edges_from(ROWS, unused=object(), src="a file")
    assert labels(graph, threshold=0.5) == PASSING


@pytest.mark.parametrize("directed", [False, True])
def test_a_graph_of_igraph_has_its_names_or_else_numbers(directed):
    graph = igraph.Graph(43, [row[:2] for row in ROWS], directed, edge_attrs={"sim": SCORES})
    assert labels(graph, threshold=0.5, score_col="sim") == PASSING
    graph.vs["name"] = names = [f"r{v}" for v in RECORDS]
    pairs = [(names[u], names[v]) for u, v in SIMILAR]
    expected = reference.r_pivot(pairs, vertices=names)
    assert labels(graph, threshold=0.5, score_col="sim") == expected


@pytest.mark.parametrize("convert", [nx.Graph, igraph.Graph.from_networkx])
def test_the_attributes_of_nodes_are_columns_of_the_records(convert):
    graph, ranks = nx.path_graph(5), {0: 3, 1: 2, 2: 0, 3: 4, 4: 1}
    nx.set_node_attributes(graph, ranks, "age")
    nx.set_node_attributes(graph, "same", "id")
    assert labels(convert(graph), rank="age") == reference.r_pivot(graph.edges, ranks=ranks)


def test_rules_may_be_graphs():
    found = labels(
        [(0, 1), (2, 3)], must_link=nx.Graph([(1, 2)]), cannot_link=matrix_of([(0, 1, 1)])
    )
    assert found[1] == found[2] != found[0]


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        (sparse.csr_array((3, 4)), "must be square"),
        (sparse.coo_array(np.ones(3)), "must be square"),
        (sparse.csr_array(([0.9, 0.1], [1, -1], [0, 1, 2]), (2, 2)), "FAISS pads"),
        (matrix_of([(0, 1, np.nan)]), "not a number"),
        (matrix_of([(0, 1, 1j)]), "unusual values"),
        (nx.grid_2d_graph(2, 2), r"\(0, 0\) as an id"),
        (nx.Graph([(1, "1")]), "both 1 and '1'"),
        (nx.Graph([(1, 2, {"weight": 1}), (2, 3)]), "not a number"),
        (nx.Graph([(1, 2)]), "no one column that is clearly the score"),
        (igraph.Graph(2, vertex_attrs={"name": ["a", "a"]}), "several nodes called 'a'"),
        (igraph.Graph(2, vertex_attrs={"name": ["a", None]}), "1 node with no name"),
    ],
)
def test_a_graph_that_could_be_misread_is_refused(edges, message):
    with pytest.raises(InputError, match=message):
        cluster_stream(edges, threshold=0.5)


@pytest.mark.parametrize("graph", [MATRIX, nx.path_graph(3)])
def test_a_graph_takes_no_other_records(graph):
    with pytest.raises(InputError, match="Leave out vertices="):
        cluster_stream(graph, vertices=[0, 1, 2])


def test_a_matrix_is_judged_and_tuned_as_its_rows_are():
    judged = evaluate_stream(MATRIX, list(PASSING.items()), threshold=0.5)
    assert judged.summary().cost == reference.cost(SIMILAR, PASSING)
    data = Entities.of(0, 20)
    matrix = matrix_of(zip(*data.pairs.to_pydict().values(), strict=True), len(data.entity))
    assert tune_stream(matrix, judge=data.judge, budget=10) == data.tune(10)


@pytest.mark.parametrize("distances", [None, True])
def test_the_model_of_a_matrix_of_ones_fits_that_matrix(distances):
    ones = nx.to_scipy_sparse_array(nx.ring_of_cliques(4, 4))
    tuning = tune_stream(ones, judge=lambda u, v: u // 4 == v // 4, budget=40, distances=distances)
    assert partition(labels(ones, **tuning.settings)) == partition({v: v // 4 for v in range(16)})
