"""What each cluster and each vertex looks like: sizes, edges inside and leaving, weak members."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.core.names import (
    CLUSTER_ID,
    ID,
    INSIDE,
    INSIDE_WEIGHT,
    LEAVING,
    LEAVING_WEIGHT,
    LISTED_WEIGHT,
    SIZE,
)
from corrclust_spark.judge.tables import CLUSTER_COLUMNS, doubt_parts
from corrclust_spark.kernels.types import Ints, Longs
from corrclust_spark.stream.read.vertices import Labels
from corrclust_spark.stream.weigh import Weighed

Degrees = Mapping[str, Longs]


def sum_by(groups: Ints, values: Longs, count: int) -> Longs:
    """Add up the values of each of so many groups, exactly, which `bincount` would not."""
    sums = np.zeros(count, np.int64)
    np.add.at(sums, groups, values)
    return sums


def vertex_degrees(weighed: Weighed, labels: Labels) -> Degrees:
    """Count each vertex's edges within its cluster and out of it, and add up their weights."""
    ends, count = weighed.listed[:2], len(labels.of)
    within, is_similar = labels.of[ends[0]] == labels.of[ends[1]], weighed.is_similar
    inside, leaving = within & is_similar, ~within & is_similar
    sums = {
        INSIDE: inside.astype(np.int64),
        LEAVING: leaving.astype(np.int64),
        INSIDE_WEIGHT: weighed.listed.weights * inside,
        LISTED_WEIGHT: weighed.listed.weights * within,
        LEAVING_WEIGHT: weighed.listed.weights * leaving,
    }
    return {
        name: sum_by(ends[0], values, count) + sum_by(ends[1], values, count)
        for name, values in sums.items()
    }


def cluster_table(weighed: Weighed, labels: Labels, degrees: Degrees) -> pa.Table:
    """Sum `vertex_degrees` up to a row for each cluster. docs/evaluate.md lists the columns."""
    members, count = np.flatnonzero(labels.has), len(labels.names)
    clusters, ids = labels.of[members], weighed.loaded.ids.take(members)
    sums = {
        name: sum_by(clusters, values[members], count) >> (name not in (LEAVING, LEAVING_WEIGHT))
        for name, values in degrees.items()
    }
    sizes = np.bincount(clusters, minlength=count)
    keys = {CLUSTER_ID: clusters, INSIDE: degrees[INSIDE][members]}
    keys |= {LEAVING: -degrees[LEAVING][members], ID: ids}
    order = pc.sort_indices(pa.table(keys), [(name, "ascending") for name in keys]).to_numpy()
    weakest, pairs, alone = order[np.cumsum(sizes) - sizes], sizes * (sizes - 1) // 2, sizes == 1
    right, at_stake = doubt_parts(weighed.weights.objective, sums.__getitem__, pairs)
    share = np.divide(right, at_stake, out=np.ones(count), where=at_stake > 0)
    values = (
        pa.array(sums[INSIDE] / np.maximum(pairs, 1), mask=alone),
        sums[INSIDE],
        sums[LEAVING],
        pairs - sums[INSIDE],
        ids.take(pa.array(weakest, mask=alone)),
        pa.array(degrees[INSIDE][members[weakest]], mask=alone),
        pa.array(1 - share, mask=alone),
    )
    return pa.table([labels.names, sizes, *values], [CLUSTER_ID, SIZE, *CLUSTER_COLUMNS])
