"""`CorrelationClustering`, the estimator for scikit-learn."""

import doctest
import subprocess
import sys
from itertools import combinations

import numpy as np
import pytest
import sklearn
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.datasets import load_digits, make_blobs
from sklearn.metrics import adjusted_rand_score
from sklearn.neighbors import KNeighborsTransformer, kneighbors_graph
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from corrclust_spark import CorrelationClustering, InputError
from tests import reference
from tests.support import CHECKOUT

X, GROUPS = make_blobs(60, 8, centers=4, cluster_std=0.5, random_state=0)
# The truth, numbered in the order of the first rows.
TRUTH = [list(dict.fromkeys(GROUPS)).index(group) for group in GROUPS]
DISTANCES = kneighbors_graph(X, 20, mode="distance")


def judge(i, j):
    assert type(i) is type(j) is int
    return GROUPS[i] == GROUPS[j]


def labels(rows, judge=None, **parameters):
    return CorrelationClustering(**parameters).fit_predict(rows, judge=judge).tolist()


def test_the_checks_of_scikit_learn_pass():
    results = check_estimator(CorrelationClustering(threshold=0.5), on_skip=None)
    assert sum(own["status"] == "passed" for own in results) > 40


@pytest.mark.slow
def test_a_hundred_answers_find_the_digits():
    images, digits = load_digits(return_X_y=True)
    asked = []

    def counting(i, j):
        asked.append((i, j))
        return digits[i] == digits[j]

    assert adjusted_rand_score(digits, labels(images, counting, budget=100)) >= 0.8
    assert len(asked) == 100


@pytest.mark.parametrize("form", [np.array, np.float32, sparse.csr_array, np.ndarray.tolist])
@pytest.mark.parametrize(("metric", "threshold"), [("cosine", 0.9), ("euclidean", 5)])
def test_labels_are_in_the_order_of_the_rows(form, metric, threshold):
    assert labels(form(X), metric=metric, threshold=threshold) == TRUTH


@pytest.mark.parametrize(("metric", "threshold"), [("cosine", 0.3), ("cityblock", 2.5)])
def test_a_threshold_gives_the_least_cost_over_all_pairs(metric, threshold):
    points = np.random.default_rng(0).normal(size=(9, 3))
    is_close = cdist(points, points, metric) <= (1 - threshold if metric == "cosine" else threshold)
    pairs = [pair for pair in combinations(range(9), 2) if is_close[pair]]
    found = labels(points, metric=metric, threshold=threshold)
    assert reference.cost(pairs, dict(enumerate(found))) == 2 * reference.optimum(pairs) > 0


def test_equal_vectors_have_the_cosine_1_however_many_they_are():
    assert labels(np.repeat(X[:9], 30, axis=0).astype(np.float32), threshold=1) == [
        row // 30 for row in range(270)
    ]


def test_a_graph_says_which_way_it_runs():
    similarities = DISTANCES.copy()
    similarities.data = 1 / (1 + similarities.data)
    assert labels(DISTANCES, metric="precomputed", distances=True, threshold=5) == TRUTH
    assert labels(similarities, metric="precomputed", distances=False, threshold=1 / 6) == TRUTH
    assert labels(DISTANCES, judge, metric="precomputed", distances=True, budget=40) == TRUTH


def test_lists_that_are_too_short_for_the_threshold_get_a_warning(caplog):
    assert labels(X, threshold=0.9, n_neighbors=20) == TRUTH
    assert labels(X, threshold=0.9, n_neighbors=4, resolution=0.01) == TRUTH
    assert not caplog.records
    assert max(labels(X, threshold=0.9, n_neighbors=4)) > 3
    assert "Each row lists 4 neighbours" in caplog.text


def test_it_ends_a_pipeline():
    pipeline = make_pipeline(StandardScaler(), CorrelationClustering(budget=40))
    assert pipeline.fit_predict(X, correlationclustering__judge=judge).tolist() == TRUTH
    with sklearn.config_context(enable_metadata_routing=True):
        pipeline[-1].set_fit_request(judge=True)
        assert pipeline.fit(X, judge=judge)[-1].labels_.tolist() == TRUTH
    last = CorrelationClustering(metric="precomputed", distances=True, threshold=5)
    assert (
        make_pipeline(KNeighborsTransformer(n_neighbors=20), last).fit_predict(X).tolist() == TRUTH
    )


@pytest.mark.parametrize("rows", [1, 2])
def test_a_judge_may_have_fewer_rows_than_neighbours(rows):
    assert labels(X[:rows], lambda i, j: False, random_state=None) == list(range(rows))


GRAPH = {"metric": "precomputed", "threshold": 1}


@pytest.mark.parametrize(
    ("rows", "parameters", "message"),
    [
        (X, {}, "needs threshold="),
        (X, {"threshold": 0.5, "judge": judge}, "one of the two"),
        (X, {"judge": judge, "resolution": 0.1}, "Leave it out"),
        (X, {"judge": judge, "budget": -1}, "budget must be"),
        (X, {"judge": GROUPS}, "judge must be a function"),
        (X, {"threshold": "high"}, "finite number"),
        (X, {"threshold": 5}, "cosine similarity"),
        (X, {"threshold": -1, "metric": "euclidean"}, "greatest distance"),
        (X, {"threshold": 0.5, "metric": "nearness"}, "metric"),
        (X, {"threshold": 0.5, "n_neighbors": 0}, "n_neighbors must be"),
        (X, {"threshold": 0.5, "distances": True}, "describes a graph"),
        (X * np.nan, {"threshold": 0.5}, "NaN"),
        (DISTANCES, GRAPH, "distances or similarities"),
        (DISTANCES, GRAPH | {"distances": True, "n_neighbors": 3}, "Leave out n_neighbors"),
        (DISTANCES.toarray(), GRAPH | {"distances": True}, "must be a sparse matrix"),
        (sparse.csr_array(X), GRAPH | {"distances": True}, "X is a sparse matrix of the shape"),
        (sparse.csr_array(1 - cdist(X, X)), GRAPH | {"distances": True}, "holds no distances"),
    ],
)
def test_what_could_be_misread_is_refused(rows, parameters, message):
    with pytest.raises(InputError, match=message):
        labels(rows, **parameters)


def test_a_judge_in_the_place_of_y_is_refused():
    with pytest.raises(InputError, match="judge= by name"):
        CorrelationClustering(threshold=0.5).fit(X, judge)


def test_the_docstrings_example_runs():
    names = {"CorrelationClustering": CorrelationClustering}
    [example] = doctest.DocTestFinder(recurse=False).find(CorrelationClustering, globs=names)
    assert doctest.DocTestRunner().run(example)[:2] == (0, 2)


WITHOUT = """
import sys
import corrclust_spark
corrclust_spark.cluster_stream([(1, 2)])
assert not {"sklearn", "scipy", "networkx", "igraph"} & {*sys.modules}
for module in (None, type(sys)("sklearn")):
    sys.modules["sklearn"] = module
    if module:
        module.__spec__ = sys.__spec__
    from corrclust_spark import *
    try:
        CorrelationClustering(threshold=0.5)
    except InputError as error:
        print(error)
"""


def test_only_the_estimator_needs_scikit_learn():
    said = subprocess.check_output([sys.executable, "-c", WITHOUT], cwd=CHECKOUT, text=True)
    assert "corrclust-spark[estimator], or: pip install scikit-learn\n" in said
    assert "needs scikit-learn 1.6 or later" in said
