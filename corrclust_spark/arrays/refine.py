"""Hands a graph to local search, numbered as Spark numbers it, and names the clusters found."""

from contextlib import closing
from dataclasses import replace

import numpy as np

from corrclust_spark.arrays.passes import Start, search_in_passes
from corrclust_spark.arrays.scratch import Spool
from corrclust_spark.arrays.sorting import sorted_distinct
from corrclust_spark.kernels.numbering import invert_permutation
from corrclust_spark.kernels.search.local_search import Problem, Search, SearchResult, local_search
from corrclust_spark.kernels.types import Ints


def as_labels(clusters: Ints) -> Ints:
    """Name each of some numbered clusters after a member. A vertex in cluster -1 is alone."""
    vertices = np.arange(len(clusters), dtype=np.int32)
    member = np.empty(clusters.max(initial=-1) + 2, np.int32)
    member[clusters] = vertices
    return np.where(clusters < 0, vertices, member[clusters])


def refine_block(
    number: Ints, order: Ints, pairs: Spool, start: Start, search: Search
) -> SearchResult:
    """Search under the `kernel_numbering`, and name each cluster after its first in the `order`.

    The `pairs` are packed, and may have weights and repeats.
    """
    vertex = invert_permutation(number)
    start = Start(
        number[start.labels[vertex]],
        None if start.rules is None else start.rules.renumbered(number),
        None if start.previous is None else number[start.previous[vertex]],
    )
    with closing(sorted_distinct(pairs, len(order), np.maximum, number)) as distinct:
        found = search_in_passes(distinct, start, search)
    clusters, lowest = found.labels[number], np.full(len(order), len(order), np.int32)
    np.minimum.at(lowest, clusters, invert_permutation(order))
    return replace(found, labels=order[lowest[clusters]])


def load_kernels() -> None:
    """Search a path of three records. Numba then has loaded, or compiled, what a search needs."""
    path = np.arange(3, dtype=np.int32)
    local_search(Problem(path[:2], path[1:], path, np.full(2, 2)), Search(1, "normal", 0))
