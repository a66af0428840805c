"""Lists of tuples and NumPy arrays, in `cluster_stream()` and its like."""

from collections import namedtuple
from uuid import UUID

import numpy as np
import pyarrow as pa
import pytest

from corrclust_spark import InputError, cluster_stream, evaluate_stream, tune_stream
from tests import reference
from tests.entities import Entities
from tests.support import partition

RANDOM = np.random.default_rng(0)
# Rows within eight groups of five, with repeats and loops.
ENDS, SCORES = (
    RANDOM.integers(0, 5, (90, 2)) + 5 * RANDOM.integers(0, 8, (90, 1)),
    RANDOM.random(90),
)
PAIRS = list(map(tuple, ENDS.tolist()))
SCORED = [(*pair, score) for pair, score in zip(PAIRS, SCORES.tolist(), strict=True)]
PASSING = [(u, v) for u, v, score in SCORED if score >= 0.5]
Match = namedtuple("Match", "similarity source target")


def labels(edges, **options):
    result = cluster_stream(edges, **options)
    assert not result.summary().warnings
    return dict(zip(*result.labels.to_pydict().values(), strict=True))


UNSCORED = {
    "tuples": PAIRS,
    "lists": ENDS.tolist(),
    "a set": set(PAIRS),
    "NumPy's integers": list(map(tuple, ENDS)),
    "floats beside integers": [(float(u), v) for u, v in PAIRS],
    "an array": ENDS,
    "unsigned": ENDS.astype(np.uint8),
    "big-endian": ENDS.astype(">i4"),
    "floats": ENDS.astype(np.float32),
    "objects": ENDS.astype(object),
    "a view": np.asfortranarray(ENDS)[::-1, ::-1],
    "np.matrix": ENDS.view(np.matrix),
}
WITH_SCORES = {
    "tuples": SCORED,
    "named tuples": [Match(score, u, v) for u, v, score in SCORED],
    "scores of mixed types": [(u, v, np.float32(s) if u % 2 else s >= 0.5) for u, v, s in SCORED],
    "an array": np.column_stack([ENDS, SCORES]),
    "records": np.rec.fromarrays([SCORES, *ENDS.T], names="score,src,dst"),
}


@pytest.mark.parametrize("name", UNSCORED)
def test_plain_rows_are_pairs(name):
    assert labels(UNSCORED[name]) == reference.r_pivot(PAIRS)


@pytest.mark.parametrize("name", WITH_SCORES)
def test_a_third_value_is_the_score(name):
    expected = reference.r_pivot(PASSING, vertices=ENDS.ravel().tolist())
    assert labels(WITH_SCORES[name], threshold=0.5) == expected


@pytest.mark.parametrize(
    "options",
    [{"threshold": 0.1, "weighted": True}, {"max_distance": 0.1}, {"weight_col": "score"}],
)
def test_scores_weigh_as_in_a_table(options):
    rows = [(u, v, score - 0.25) for u, v, score in SCORED]
    table = pa.table({"src": ENDS[:, 0], "dst": ENDS[:, 1], "score": SCORES - 0.25})
    assert labels(rows, **options) == labels(np.array(rows), **options) == labels(table, **options)


def test_an_array_of_text_may_have_scores():
    rows = np.array([("a", "b", 0.9), ("b", "c", 1e-7)])
    assert labels(rows, threshold=0.5) == reference.r_pivot([("a", "b")], vertices="c")


def test_unused_scores_get_a_warning():
    assert "no threshold was given" in cluster_stream(SCORED).summary().warnings[0]


@pytest.mark.parametrize(
    ("pairs", "ids"),
    [
        ([("a", "b"), ("007", "7")], {"a", "b", "007", "7"}),
        (np.array([("a", "b"), ("c", "d")]), {*"abcd"}),
        ([(1, "a"), ("b", "c")], {*"1abc"}),
        ([(2**62 + 1, 2.0), (2**62, 3)], {2**62 + 1, 2**62, 2, 3}),
        ([(2**64 - 2, 1)], {2**64 - 2, 1}),
        ([(2**70, 1)], {str(2**70), "1"}),
        ([(UUID(int=1), UUID(int=2))], {str(UUID(int=1)), str(UUID(int=2))}),
        ([(-1, -2), (-1, 5)], {-1, -2, 5}),
        ([(0, 1), (1, 0)], {0, 1}),
        (np.array([[0, 1], [1, 2]]), {0, 1, 2}),
    ],
)
def test_no_id_is_altered(pairs, ids):
    assert set(cluster_stream(pairs).labels["id"].to_pylist()) == ids


@pytest.mark.parametrize("nothing", [[], np.array([]), np.zeros((0, 2)), np.zeros((0, 3), int)])
@pytest.mark.parametrize("options", [{}, {"threshold": 0.5, "weighted": True}])
def test_with_no_pairs_every_record_is_alone(nothing, options):
    assert cluster_stream(nothing, **options).labels.num_rows == 0
    found = cluster_stream(nothing, vertices=["a", "b"], **options).labels
    assert found.sort_by("id").to_pydict() == {"id": ["a", "b"], "cluster_id": ["a", "b"]}


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        ([(1, 2), (3, 4, 0.5)], r"unlike forms: \(1, 2\) at 0, and \(3, 4, 0.5\) at 1"),
        ([(1, 2, 0.5), Match(0.5, 1, 2)], "unlike forms"),
        ([(1, 2), "ab"], "'ab', which is no tuple"),
        (["ab", "cd"], r"'ab', which is no tuple.\nGive each row as \(src, dst\) or"),
        ([{"src": 1, "dst": 2}], "no tuple"),
        ((np.array([1, 2]), np.array([3, 4])), "no tuple"),
        ([(1, 2, 3, 4)], "rows of 4 values"),
        ([(1, 2, {"weight": 1})], "give the graph itself"),
        ([(1, 2), ("1", 3)], "both 1 and '1'"),
        ([(1, "2"), (2, "x")], "both 2 and '2'"),
        ([(1, True)], "True as an id"),
        ([(1, (2, 3))], r"\(2, 3\) as an id"),
        ([(1, 2.5)], "2.5 as an id"),
        ([(1, float("inf"))], "inf as an id"),
        ([(1, 2.0**53)], "as an id"),
        ([(1, np.float32(2**24 + 1))], "as an id"),
        ([(1, float("nan"))], "a null or empty id"),
        ([("a", None)], "a null or empty id"),
        (np.array([[1, 2.5]]), "fractional or too large"),
        (np.array([[1, 2**53 + 1]], float), "fractional or too large"),
        (np.array([[1, 2**24 + 1]], np.float32), "fractional or too large"),
        (np.array([[1, np.nan]]), "a null or empty id"),
        (np.ma.masked_equal([[1, 9]], 9), "a null or empty id"),
        (np.array([[1, 2j]]), "unusual values"),
        (np.array([1, 2]), r"shape \(2,\)"),
        (np.zeros((4, 2, 2)), r"shape \(4, 2, 2\)"),
        (ENDS.T, "Transpose"),
        (np.eye(5), "csr_array"),
        (np.array([[0, 1], [1, 0]]), "adjacency matrix"),
        (np.array([[0, 2, 5], [2, 0, 1], [5, 1, 0]]), "adjacency matrix"),
        ([[1, 1, 0], [1, 0, 0], [0, 0, 1]], "adjacency matrix"),
        ([(0, 1), (2, -1)], "-1 in 1 place, with which FAISS pads"),
        (np.array([[0, 1], [2, -1], [3, -1]]), "-1 in 2 places"),
        (np.array([[0, -1, -3.4e38]]), "FAISS"),
    ],
)
def test_rows_that_could_be_misread_are_refused(edges, message):
    with pytest.raises(InputError, match=message):
        cluster_stream(edges)


@pytest.mark.parametrize("score", [None, float("nan"), "high"])
def test_a_row_with_no_score_is_bad(score):
    with pytest.raises(InputError, match="a score that is not a number"):
        cluster_stream([(1, 2, score)], threshold=0.5)


def test_a_missing_id_can_be_skipped():
    result = cluster_stream([(1, 2), (3, None), (np.nan, 4)], skip_bad_rows=True)
    assert (result.summary().vertices, result.summary().skipped_rows) == (2, 2)


@pytest.mark.parametrize("form", [list, np.array])
def test_the_other_tables_may_be_plain(form):
    found = labels(
        [(0, 1), (1, 2), (3, 4), (5, 6), (7, 8)],
        vertices=form(range(10)),
        must_link=form([(2, 0)]),
        cannot_link=form([(3, 4)]),
        answers=form([(5, 6, False)]),
        previous=form([(7, 70), (8, 70), (9, 90)]),
    )
    assert partition(found) == set(map(frozenset, [{0, 1, 2}, {3}, {4}, {5}, {6}, {7, 8}, {9}]))
    assert (found[7], found[9]) == (70, 90)


def test_labels_in_the_order_of_rows_need_their_ids():
    with pytest.raises(InputError, match=r"list\(enumerate\(labels\)\)"):
        evaluate_stream([(0, 1)], np.array([5, 5]))


def test_plain_clusters_are_judged():
    clusters = {v: v % 7 for v in ENDS.ravel().tolist()}
    judged = evaluate_stream(PAIRS, list(clusters.items()), truth=np.array([*clusters.items()]))
    assert judged.summary().cost == reference.cost(PAIRS, clusters)


def test_plain_rows_are_tuned_as_a_table_is():
    data = Entities.of(0, 20)
    rows, truth = list(zip(*data.pairs.to_pydict().values(), strict=True)), data.entity
    table = pa.table({"id": list(truth), "entity_id": list(truth.values())})
    assert tune_stream(rows, [*truth.items()]) == tune_stream(data.pairs, table)
    assert tune_stream(np.array(rows), judge=data.judge, budget=10) == data.tune(10)
