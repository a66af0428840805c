"""Searches the reach of a change, names its clusters, and puts them in place of last night's."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from corrclust_spark.arrays.history import history_of
from corrclust_spark.arrays.labels import Previous
from corrclust_spark.arrays.passes import Start
from corrclust_spark.arrays.ranks import given_order, kernel_numbering, ranks_of, sort_vertices
from corrclust_spark.arrays.refine import as_labels, refine_block
from corrclust_spark.arrays.scratch import in_memory
from corrclust_spark.arrays.stable_ids import Matching, choose_ids, is_among, names_any
from corrclust_spark.core.names import (
    CHANGES_TABLE,
    CLUSTER_ID,
    ID,
    OLD_CLUSTER_ID,
    REDIRECTS_TABLE,
    VALUE,
)
from corrclust_spark.core.objective.cost import Cost, Sizes
from corrclust_spark.core.options.clustering import ClusterOptions
from corrclust_spark.core.options.tables import REDIRECTS
from corrclust_spark.core.reporter import stage
from corrclust_spark.core.results.figures import SolveFigures
from corrclust_spark.core.results.stable_ids import Naming, Overlaps
from corrclust_spark.core.results.stored import StoredRun
from corrclust_spark.core.results.summary import HistoryRows, UpdateCounts
from corrclust_spark.core.rows.roles import RANK_PARTS
from corrclust_spark.kernels.pairs import pack_pairs
from corrclust_spark.kernels.rules import gather_rules
from corrclust_spark.kernels.search.local_search import Search
from corrclust_spark.kernels.types import Bools, Ints
from corrclust_spark.pipeline.update.reach import Reach
from corrclust_spark.pipeline.update.records import Records
from corrclust_spark.pipeline.update.rules import Links


@dataclass(frozen=True)
class UpdateSolution:
    """A `Solution` whose cost is unknown, as that needs all pairs."""

    figures: SolveFigures
    labels: Any
    history: Mapping[str, Any]
    sizes: Sizes

    def count(self, with_cost: bool) -> tuple[Sizes, Cost | None]:
        return self.sizes, None


def _search(
    reach: Reach,
    links: Links,
    columns: Mapping[str, pa.Array],
    previous: Previous,
    options: ClusterOptions,
) -> tuple[Ints, int]:
    """Improve last night's clusters, with the new records alone. Also counts the distinct pairs."""
    ids, seed, (first, second, _, values) = reach.ids, options.pivot.seed, reach.pairs
    start, penalty = as_labels(previous.labels.of), reach.weights.objective.penalty
    if not len(ids):
        return start, 0
    ranks = [columns[name] for name in RANK_PARTS if name in columns]
    order = given_order(ids, *ranks) if ranks else sort_vertices(ids, ranks_of(ids, seed))
    rules = gather_rules(ids, links.among(ids), columns.get(VALUE))
    packed = pack_pairs(first, second)
    rows = in_memory(packed, values) if reach.weights.is_weighted else in_memory(packed[values > 0])
    # The search is as long as the whole run's.
    pairs = max(reach.figures.scores.rows, len(first))
    found = refine_block(
        kernel_numbering(ids, seed),
        order,
        rows,
        Start(start, rules, start),
        Search(penalty, options.objective.effort, seed, pairs),
    )
    return found.labels, found.pairs


def _with_the_rest(part: Overlaps, records: int, clusters: int) -> Overlaps:
    """Add the clusters that were not reached, given how many records and clusters there were."""
    records, clusters = records - part.previous, clusters - part.old_clusters
    more = dict.fromkeys(("clusters", "old_clusters", "offered", "accepted"), clusters)
    more |= {"previous": records, "staying": records}
    return part._replace(**{name: getattr(part, name) + own for name, own in more.items()})


def _namesakes(
    records: Records, reach: Reach, olds: pa.Array, chosen: pa.Array, naming: Naming
) -> tuple[int, int]:
    """Do as `Naming.figures` asks. Beyond the reach, last night's count holds."""
    erased = reach.earlier[ID].combine_chunks()
    erased = erased.filter(~is_among(erased, reach.ids))
    before = naming.earlier.ids_of_removed_records if naming.earlier else 0
    is_kept = is_among(olds, chosen)
    is_erased = names_any(naming, olds, lambda some: is_among(some, erased))
    removed, ended = int((is_kept & is_erased).sum()), 0
    if before:
        is_back = names_any(naming, olds, lambda some: is_among(some, reach.ids))
        ended = int((~names_any(naming, olds, records.were) & (is_back | ~is_kept)).sum())
    return removed + max(before - ended, 0), removed


def solve(
    reach: Reach, links: Links, options: ClusterOptions, earlier: StoredRun | None
) -> UpdateSolution:
    """Do as `Engine.solve` says, for the records that the change reaches."""
    records, nightly, ids = links.records, options.nightly, reach.ids
    tables, retired = records.tables, reach.figures.retired
    leads = None
    if REDIRECTS in tables.counts:
        leads = tables.rows(REDIRECTS, CLUSTER_ID, reach.earlier[CLUSTER_ID].unique())
    previous = Previous.of(ids, reach.earlier, tables.is_opaque, leads)
    with stage("refine"), ThreadPoolExecutor(1) as thread:
        search = thread.submit(_search, reach, links, records.columns(ids), previous, options)
        sizes, (pivots, pairs) = Counter(tables.sizes()), search.result()

    def is_taken(wanted: pa.Array) -> Bools:
        places = [("previous", CLUSTER_ID), *[(REDIRECTS, OLD_CLUSTER_ID)] * bool(retired)]
        found = (tables.rows(name, own, wanted)[own].combine_chunks() for name, own in places)
        return np.array(np.any([is_among(wanted, own) for own in found], axis=0))

    with stage("previous"):
        naming = Naming(records.id_type, nightly.opaque_ids, tables.is_opaque, retired, earlier)
        matching, olds = Matching.of_clusters(ids, pivots, previous), previous.labels.names
        chosen, opaque = choose_ids(matching, previous, naming, is_taken)
        part = matching.counts()
        overlaps = _with_the_rest(part, tables.counts["previous"].used, sizes.total())
        figures = naming.figures(
            overlaps, opaque, lambda: _namesakes(records, reach, olds, chosen, naming)
        )
        sizes -= Counter(previous.sizes.tolist())
        sizes += Counter(np.bincount(matching.of).tolist())
        for_users = replace(naming, id_type=tables.id_type)
        rows = pa.table({ID: ids, CLUSTER_ID: chosen.take(matching.of)})
        labels = tables.labels(olds, rows, for_users)
    history: Mapping[str, Any] = {}
    if nightly.history:
        with stage("history"):
            own = history_of(matching, chosen, previous, naming)
            history = tables.history(olds, own, for_users)
        counts = len(own[CHANGES_TABLE]), retired - len(leads or ()) + len(own[REDIRECTS_TABLE])
        figures = replace(figures, history=HistoryRows(*counts))
    update = UpdateCounts(len(ids), pairs, reach.changed, part.removed)
    return UpdateSolution(
        SolveFigures((), None, figures, None, update=update), labels, history, Sizes.of(sizes)
    )
