"""The scikit-learn estimator, which hands each row's neighbours to the stream engine."""

from __future__ import annotations

from collections.abc import Callable
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.neighbors import NearestNeighbors
from sklearn.utils import check_random_state
from sklearn.utils.validation import validate_data

from corrclust_spark.core.errors import KERNEL_MODULES, STREAM_MODULES, InputError, counted, require
from corrclust_spark.core.machine import machine_memory
from corrclust_spark.core.names import CLUSTER_ID, ID
from corrclust_spark.core.objective.threshold import Threshold
from corrclust_spark.core.options.checks import check_finite
from corrclust_spark.core.options.declarations import check_switch, whole_number
from corrclust_spark.core.options.judging import BUDGET
from corrclust_spark.core.reporter import warn
from corrclust_spark.stream.api import cluster_stream, tune_stream

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from typing_extensions import Self

_COSINE, _PRECOMPUTED = "cosine", "precomputed"
# With a judge, more neighbours gave no better clusters, as the model also joins unlisted pairs.
_NEIGHBORS = 10
# Cosines are rounded to so many places, so that equal vectors have exactly 1.
_PLACES = 12
# Lists of neighbours count as too short if this share of the similar pairs is in just one of them.
_ONE_SIDED = 0.1


def _warn_of_short_lists(graph: Any, threshold: Threshold) -> None:
    """Warn if each row lists its k nearest, and many more would have passed the threshold."""
    graph = graph.tocsr()
    if not graph.nnz or np.ptp(np.diff(graph.indptr)):
        return
    similar = graph.copy()
    similar.data = threshold.passes(similar.data)
    if (similar > similar.T).nnz > _ONE_SIDED * similar.count_nonzero():
        warn(
            f"Each row lists {counted(graph.indptr[1], 'neighbour')}, but more pass the threshold. "
            "The others count as dissimilar, so large clusters will be split. List more "
            "neighbours, or set resolution= well below 0.5, or give a judge."
        )


class CorrelationClustering(ClusterMixin, BaseEstimator):  # type: ignore[misc]
    """Cluster the rows of X by a threshold, or by a judge's answers on some pairs of rows.

    The number of clusters is not given, and a row that is like no other is a cluster of its own.

    >>> X = [[1, 0], [0, 1], [0.9, 0.1], [-1, 0]]
    >>> CorrelationClustering(threshold=0.9).fit_predict(X).tolist()
    [0, 1, 0, 2]

    Args:
        threshold: For "cosine", the least cosine similarity of two similar rows. For any other
            metric, their greatest distance. For "precomputed", as `distances` says.
        budget: The most questions that a judge is asked.
        metric: One of `NearestNeighbors`; or "precomputed", if X is a square sparse graph.
        distances: With "precomputed", whether X holds distances or else similarities.
        n_neighbors: List only so many neighbours of each row. By default a judge has 10, and a
            threshold has all that pass it.
        resolution: With a threshold, a row stays in a cluster if it is similar to more than this
            share of the others; 0.5 by default.
        random_state: The seed of the search and of the questions.

    Attributes:
        labels_: The cluster of each row, numbered from 0 in the order of their first rows.
    """

    labels_: NDArray[np.int64]

    def __init__(
        self,
        *,
        threshold: float | None = None,
        budget: int = BUDGET,
        metric: str | Callable[[Any, Any], float] = _COSINE,
        distances: bool | None = None,
        n_neighbors: int | None = None,
        resolution: float | None = None,
        random_state: int | np.random.RandomState | None = 0,
    ) -> None:
        self.threshold = threshold
        self.budget = budget
        self.metric = metric
        self.distances = distances
        self.n_neighbors = n_neighbors
        self.resolution = resolution
        self.random_state = random_state

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse, tags.input_tags.pairwise = True, self.metric == _PRECOMPUTED
        return tags

    def fit(
        self, X: Any, y: Any = None, *, judge: Callable[[int, int], bool | None] | None = None
    ) -> Self:
        """Cluster the rows of X. `y` is ignored.

        Args:
            judge: In place of the threshold: given two row numbers, it says whether the rows belong
                together, or None if it cannot tell.

        Raises:
            InputError: The parameters or the data are at fault.
        """
        require(type(self).__name__, "estimator", *sorted({*KERNEL_MODULES, *STREAM_MODULES}))
        self._check_guidance(y, judge)
        distances, seed = self._has_distances(), self.random_state
        try:
            if not isinstance(seed, Integral):
                seed = check_random_state(seed).randint(2**31 - 1)
            graph = self._given_graph(X) if self.metric == _PRECOMPUTED else self._neighbours(X)
        except ValueError as error:
            raise InputError(str(error)) from error
        # The pairs are in memory already, so a lower budget would save nothing.
        shared: dict[str, Any] = {"seed": seed, "memory": machine_memory()}
        limit = "max_distance" if distances else "threshold"
        settings: dict[str, Any] = {limit: self.threshold, "resolution": self.resolution}
        if self.threshold is not None and self.resolution is None:
            _warn_of_short_lists(graph, Threshold(self.threshold, distances))
        if judge is not None and graph.shape[0] > 1:
            tuning = tune_stream(
                graph, judge=judge, budget=self.budget, distances=distances, **shared
            )
            settings = {"answers": tuning.answers, **tuning.settings}
        labels = cluster_stream(graph, refine=True, **settings, **shared).labels.sort_by(ID)
        numbers = labels[CLUSTER_ID].combine_chunks().dictionary_encode().indices
        self.labels_ = np.array(numbers, np.int64)
        return self

    def _check_guidance(self, y: Any, judge: Any) -> None:
        """Refuse all but a threshold or a judge."""
        if callable(y):
            raise InputError("The second argument is y, which is ignored. Give judge= by name.")
        if (self.threshold is None) == (judge is None):
            raise InputError(
                "CorrelationClustering needs threshold=, or in its place fit(X, judge=f). "
                "Give one of the two."
            )
        if judge is not None:
            if self.resolution is not None:
                raise InputError("The answers take the place of resolution=. Leave it out.")
            return
        threshold = check_finite("threshold", self.threshold)
        if self.metric == _COSINE and abs(threshold) > 1:
            raise InputError(
                f"threshold is a cosine similarity, from -1 to 1; not {threshold:g}.\n"
                'For a greatest distance, name its metric, as in metric="euclidean".'
            )
        if self.metric not in (_COSINE, _PRECOMPUTED) and threshold < 0:
            raise InputError(f"threshold is a greatest distance, so 0 or more; not {threshold:g}.")

    def _has_distances(self) -> bool:
        """Tell whether the values in the graph are distances."""
        if self.metric != _PRECOMPUTED:
            if self.distances is not None:
                raise InputError('distances= describes a graph. Add metric="precomputed".')
            return self.metric != _COSINE
        if self.distances is None:
            raise InputError(
                "A precomputed graph may hold distances or similarities.\nAdd distances=True for "
                'those of kneighbors_graph(mode="distance"), or distances=False if a higher value '
                "means more alike."
            )
        return check_switch("distances", self.distances)

    def _given_graph(self, X: Any) -> Any:
        from corrclust_spark.stream.read.graphs import check_matrix, is_sparse

        if not is_sparse(X):
            raise InputError(
                'With metric="precomputed", X must be a sparse matrix, since in a dense one 0 may '
                "mean no pair.\nGive scipy.sparse.csr_array(X) for similarities, or for distances "
                'kneighbors_graph(X, 10, metric="precomputed", mode="distance").'
            )
        if self.n_neighbors is not None:
            raise InputError("A precomputed graph has its neighbours. Leave out n_neighbors=.")
        check_matrix(X, "X")
        if self.distances and X.nnz and X.diagonal().max() >= X.tocoo().data.max() > 0:
            raise InputError(
                "X has its greatest value between a row and itself, so it holds no distances.\n"
                "For similarities, give distances=False."
            )
        return validate_data(self, X, skip_check_array=True)

    def _neighbours(self, X: Any) -> Any:
        """Make the sparse graph of each row's neighbours, with their cosines or distances."""
        is_cosine = self.metric == _COSINE
        X = validate_data(
            self, X, accept_sparse="csr", dtype=np.float64 if is_cosine else "numeric"
        )
        search = NearestNeighbors(metric=self.metric).fit(X)
        if self.n_neighbors is not None:
            whole_number(1, 2**31)("n_neighbors", self.n_neighbors)
        if X.shape[0] == 1:
            graph = search.kneighbors_graph(X, 1, mode="distance")
        elif self.threshold is not None and self.n_neighbors is None:
            radius = 1 - self.threshold + 10**-_PLACES if is_cosine else self.threshold
            graph = search.radius_neighbors_graph(radius=radius, mode="distance")
        else:
            count = min(self.n_neighbors or _NEIGHBORS, X.shape[0] - 1)
            graph = search.kneighbors_graph(n_neighbors=count, mode="distance")
        if is_cosine:
            graph.data = (1 - graph.data).round(_PLACES)
        return graph
