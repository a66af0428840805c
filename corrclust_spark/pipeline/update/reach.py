"""Finds the clusters that a change reaches, and the pairs among their members.

They are the clusters of the changed records, and those of any record that is similar to one of
their members. A model weighs a pair by the other pairs of its ends, so there the records that are
only listed with such a member count as changed too.

A pair that leaves the reach stays cut whatever the search does. So the objective of the whole
falls by just as much as that of the reach.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from corrclust_spark.arrays.stable_ids import is_among
from corrclust_spark.arrays.weigh import WeightedPairs
from corrclust_spark.core.errors import counted
from corrclust_spark.core.names import CLUSTER_ID, DST, ID, SRC
from corrclust_spark.core.objective.rules import warn_of_new_records
from corrclust_spark.core.objective.worths import SCORE_UNIT, ModelWeights, ScoreWeights, Weights
from corrclust_spark.core.options.tables import UPDATE
from corrclust_spark.core.reporter import warn
from corrclust_spark.core.results.figures import ReadFigures
from corrclust_spark.core.results.stored import StoredRun
from corrclust_spark.core.results.update import (
    WholeRunNeeded,
    check_input,
    check_overlap,
    check_share,
)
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
    """Fetch last night's clusters of these records. Also lists them with their members."""
    records.bounds.check_records(len(ids))
    earlier = records.tables.clusters(ids)
    reached = union(ids, earlier[ID].combine_chunks())
    check_share(changed, len(reached), records.tables.counts["previous"].used + len(records.gained))
    records.bounds.check_records(len(reached))
    return earlier, reached


def _listed(records: Records, members: pa.Table, ids: pa.Array) -> pa.Array:
    """Leave the erased records out of what `_members` found."""
    return ids.filter(records.are_listed(ids, is_among(ids, members[ID].combine_chunks())))


def _similar(records: Records, pairs: Pairs, weights: Weights) -> pa.Array:
    """List the ends of the similar pairs. A model knows only one end well, so it gets a margin."""
    first, second, _, values = pairs.weighed(records, weights)
    margin = weights.model.cutoff / 2 * SCORE_UNIT if isinstance(weights, ModelWeights) else 0
    is_similar = values > int(weights.objective.penalty - margin)
    return pairs.ids.take(np.union1d(first[is_similar], second[is_similar]))


def _among(links: Links, ids: pa.Array, weights: Weights) -> tuple[pa.Array, WeightedPairs]:
    """Fetch the pairs among some records. With no vertex table, drop those that nothing names."""
    records, options, are_listed = links.records, links.inputs.options, bool(links.inputs.vertices)
    needs_others = options.objective.model or options.read.max_bucket or not are_listed
    pairs = Pairs.around(records, ids, both_ends=not needs_others)
    exists = pairs.has_rows | is_among(ids, links.ids) | are_listed
    for name, own in () if are_listed else links.among(ids).items():
        if name in links.inputs.links:
            lone = ~pairs.has_rows[np.union1d(*own)]
            warn_of_new_records(links.inputs.tables[name].name, int(lone.sum()))
    place = np.full(len(pairs.ids), -1, np.int32)
    place[np.flatnonzero(exists)] = np.arange(exists.sum())
    first, second, scores, values = pairs.weighed(records, weights)
    inside = (place[first] >= 0) & (place[second] >= 0)
    ends = place[first[inside]], place[second[inside]]
    return ids.filter(exists), WeightedPairs(*ends, scores[inside], values[inside])


def _changed(links: Links, named: pa.Array) -> pa.Array:
    records = links.records
    clashes = [records.tables.clashes()] if links.inputs.options.objective.one_per else []
    return union(named, records.gained, records.lost, links.broken(), *clashes)


def _scan(
    links: Links, changed: pa.Array, near: pa.Array, members: pa.Table, earlier: StoredRun | None
) -> tuple[pa.Table, ReadFigures]:
    """Fetch the rows around the records `near` the change, and check the input as a whole."""
    records, inputs, tables = links.records, links.inputs, links.records.tables
    rows, read, found = tables.scan(near)
    found = checked_scores(inputs, found, tables.bands)
    figures = replace(links.figures, rows={**links.figures.rows, "edges": read}, scores=found)
    # The changed records come first.
    ends = [
        np.array(rows[end].fill_null(len(near))) for end in (SRC, DST) if end in rows.column_names
    ]
    around = int((np.min(ends, axis=0) < len(changed)).sum())
    check_input(figures, around, len(changed), inputs.options.nightly.max_change, earlier)
    kept = members[CLUSTER_ID].filter(~is_among(members[ID].combine_chunks(), records.lost))
    sizes = np.array(kept.value_counts().field("counts"))
    check_overlap(len(rows), int(sizes[sizes > 1].sum()))
    return rows, figures


def _weights(links: Links, earlier: StoredRun | None) -> Weights:
    weights = weights_for(links, earlier, may_widen=True)
    if earlier and isinstance(weights, ScoreWeights) and weights.scale != earlier.settings.scale:
        raise WholeRunNeeded("the summary of --previous has no scale that covers tonight's scores")
    return weights


def find_reach(links: Links, named: pa.Array, earlier: StoredRun | None) -> Reach:
    """Scan the input once for the neighbours of the change, and once for the pairs to search."""
    records, inputs = links.records, links.inputs
    changed = _changed(links, named.drop_null())
    members, near = _members(records, changed, len(changed))
    rows, figures = _scan(links, changed, near, members, earlier)
    weights = _weights(replace(links, figures=figures), earlier)

    pairs = Pairs.of(records, near, rows, are_changed=True)
    if pairs.stale:
        inputs.pairs["edges"].warn_of_erased(pairs.stale)
    if inputs.options.objective.model is not None:
        near = _listed(records, *_members(records, pairs.ids, len(changed)))
        pairs = Pairs.around(records, near)
    similar = _similar(records, pairs, weights)
    members, ids = _members(records, union(changed, near, similar), len(changed))
    ids, among = _among(links, _listed(records, members, ids), weights)

    unknown = without(named, union(ids, members[ID].combine_chunks()))
    if len(unknown):
        warn(
            f"{inputs.tables[UPDATE].name} names {counted(len(unknown), 'record')} that neither "
            "--previous nor tonight's tables have. Unless they were erased before, check the ids."
        )
    changed = union(without(changed, unknown), without(members[ID].combine_chunks(), ids))
    return Reach(figures, weights, len(changed), ids, among, members)
