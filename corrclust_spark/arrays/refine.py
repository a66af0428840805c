"""Hands a graph to local search, numbered as Spark numbers it, and names the clusters found."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from corrclust_spark.arrays.ranks import kernel_numbering
from corrclust_spark.kernels.numbering import invert_permutation
from corrclust_spark.kernels.search.local_search import Problem, Search, SearchResult, local_search
from corrclust_spark.kernels.types import Ints


def as_labels(clusters: Ints) -> Ints:
    """Name each of some numbered clusters after a member. A vertex in cluster -1 is alone."""
    vertices = np.arange(len(clusters), dtype=np.int32)
    member = np.empty(clusters.max(initial=-1) + 2, np.int32)
    member[clusters] = vertices
    return np.where(clusters < 0, vertices, member[clusters])


def refine_block(ids: pa.Array, order: Ints, problem: Problem, search: Search) -> SearchResult:
    """Search the vertices with these ids. Each cluster is named after its first in the `order`."""
    number = kernel_numbering(ids, search.seed)
    vertex = invert_permutation(number)
    problem = Problem(
        number[problem.first],
        number[problem.second],
        number[problem.labels[vertex]],
        problem.weights,
        None if problem.rules is None else problem.rules.renumbered(number),
        None if problem.previous is None else number[problem.previous[vertex]],
    )
    found = local_search(problem, search)
    clusters, lowest = found.labels[number], np.full(len(ids), len(ids), np.int32)
    np.minimum.at(lowest, clusters, invert_permutation(order))
    return replace(found, labels=order[lowest[clusters]])
