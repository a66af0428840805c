"""Adds up the sums of `core/results/truth.py`, on arrays."""

import numpy as np

from corrclust_spark.core.results.truth import RECORDS, EntitySums, overlap_terms, summands
from corrclust_spark.kernels.pairs import pack_pairs, unpack_pairs
from corrclust_spark.kernels.types import Ints, Longs


def entity_sums(entities: Ints, clusters: Ints, cluster_sizes: Longs) -> EntitySums:
    """Compare the entity and the cluster of each labelled record. Both are numbered from 0."""
    places, overlaps = np.unique(pack_pairs(entities, clusters), return_counts=True)
    entity, cluster = unpack_pairs(places)
    terms = overlap_terms(overlaps, cluster_sizes[cluster], np.bincount(entities)[entity])
    starts = np.flatnonzero(np.diff(entity, prepend=-1))
    totals = {name: np.add.reduceat(values, starts) for name, values in terms.items()}
    sums = {name: values.sum().item() for name, values in summands(totals).items()}
    return EntitySums(sums, int((totals[RECORDS] > 1).sum()))
