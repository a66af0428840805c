"""Finds the clusters that a change reaches, and the pairs among their members.

They are the clusters of the changed records, and those of any record that is similar to one of
their members. A pair that leaves them stays cut whatever the search does, so the objective of the
whole changes by just as much as theirs.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from corrclust_spark.arrays.stable_ids import is_among
from corrclust_spark.arrays.weigh import WeightedPairs
from corrclust_spark.core.errors import counted
from corrclust_spark.core.names import ID
from corrclust_spark.core.objective.worths import ScoreWeights, Weights
from corrclust_spark.core.options.tables import UPDATE
from corrclust_spark.core.reporter import warn
from corrclust_spark.core.results.figures import ReadFigures
from corrclust_spark.core.results.stored import StoredRun
from corrclust_spark.core.results.update import WholeRunNeeded, check_rows, check_share
from corrclust_spark.pipeline.steps import checked_scores, weights_for
from corrclust_spark.pipeline.update.pairs import Pairs
from corrclust_spark.pipeline.update.records import Records, union, without
from corrclust_spark.pipeline.update.rules import Links


@dataclass(frozen=True)
class Reach:
    """The records to search, by `ids`, with all `pairs` among them.

    `earlier` has [id, cluster_id] for last night's members of their clusters. Those that are not
    among the `ids` are erased. `figures` and `weights` are those of the whole input.
    """

    figures: ReadFigures
    weights: Weights
    changed: int
    ids: pa.Array
    pairs: WeightedPairs
    earlier: pa.Table


def _members(records: Records, ids: pa.Array, changed: int) -> tuple[pa.Table, pa.Array]:
    """Fetch last night's clusters of these records. Also lists all of both that are not lost."""
    total = records.tables.counts["previous"].used + len(records.gained)
    records.bounds.check_records(len(ids))
    earlier = records.tables.clusters(ids)
    reached = union(ids, earlier[ID].combine_chunks())
    check_share(changed, len(reached), total)
    records.bounds.check_records(len(reached))
    is_listed = records.are_listed(reached, is_among(reached, earlier[ID].combine_chunks()))
    return earlier, reached.filter(is_listed)


def _changed(links: Links, named: pa.Array) -> pa.Array:
    records = links.records
    clashes = [records.tables.clashes()] if links.inputs.options.objective.one_per else []
    return union(named, records.gained, records.lost, links.broken(), *clashes)


def _weights(links: Links, earlier: StoredRun | None) -> Weights:
    weights = weights_for(links, earlier, may_widen=True)
    if earlier and isinstance(weights, ScoreWeights) and weights.scale != earlier.settings.scale:
        raise WholeRunNeeded("the scale of --previous does not cover tonight's scores")
    return weights


def find_reach(links: Links, named: pa.Array, earlier: StoredRun | None) -> Reach:
    """Scan the input once for the neighbours of the change, and once for the pairs to search."""
    records, inputs, tables = links.records, links.inputs, links.records.tables
    changed = _changed(links, named.drop_null())
    _, near = _members(records, changed, len(changed))
    rows, read, found = tables.scan(near)
    found = checked_scores(inputs, found, tables.bands)
    figures = replace(links.figures, rows={**links.figures.rows, "edges": read}, scores=found)
    check_rows(figures, len(rows), earlier)
    weights = _weights(replace(links, figures=figures), earlier)

    pairs = Pairs.of(records, near, rows, are_changed=True)
    if pairs.stale:
        inputs.pairs["edges"].warn_of_erased(pairs.stale)
    first, second, _, values = pairs.weighed(records, weights)
    is_similar = values > int(weights.objective.penalty)
    neighbours = pairs.ids.take(np.union1d(first[is_similar], second[is_similar]))
    members, ids = _members(records, union(changed, neighbours), len(changed))

    # A model, the limit on buckets, and knowing which records are left each need the other pairs.
    options = inputs.options
    is_closed = bool(inputs.vertices) and not (options.objective.model or options.read.max_bucket)
    pairs = Pairs.around(records, ids, is_closed)
    exists = pairs.has_rows | is_among(ids, links.ids) | bool(inputs.vertices)
    place = np.full(len(pairs.ids), -1, np.int32)
    place[np.flatnonzero(exists)] = np.arange(exists.sum())
    first, second, scores, values = pairs.weighed(records, weights)
    inside = (place[first] >= 0) & (place[second] >= 0)
    among = WeightedPairs(
        place[first[inside]], place[second[inside]], scores[inside], values[inside]
    )

    ids = ids.filter(exists)
    unknown = without(named, union(ids, members[ID].combine_chunks()))
    if len(unknown):
        warn(
            f"{inputs.tables[UPDATE].name} names {counted(len(unknown), 'record')} that neither "
            "--previous nor tonight's tables have. Unless they were erased before, check the ids."
        )
    return Reach(figures, weights, len(changed) - len(unknown.drop_null()), ids, among, members)
