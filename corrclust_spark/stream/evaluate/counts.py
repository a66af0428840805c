"""Counts how each clustering agrees with the pairs, the rules and the truth, on arrays."""

import numpy as np

from corrclust_spark.arrays.graph import sizes_of
from corrclust_spark.arrays.labels import Labels
from corrclust_spark.arrays.ranks import kernel_numbering
from corrclust_spark.core.names import (
    ID,
    INSIDE,
    INSIDE_WEIGHT,
    LEAVING,
    LEAVING_WEIGHT,
    LISTED_WEIGHT,
)
from corrclust_spark.core.options.tables import MUST_LINK
from corrclust_spark.core.results.scores import BrokenRules
from corrclust_spark.core.results.truth import EntitySums
from corrclust_spark.judge.scoring import Counts
from corrclust_spark.judge.tables import Reading
from corrclust_spark.kernels.pairs import distinct_pairs, pack_pairs
from corrclust_spark.kernels.rules import gather_rules, numbered_values
from corrclust_spark.kernels.truth import entity_sums
from corrclust_spark.stream.evaluate.tables import Degrees, JudgedArrays, sum_by
from corrclust_spark.stream.load import Loaded
from corrclust_spark.stream.weigh import Weighed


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


def _broken_rules(loaded: Loaded, labels: Labels) -> BrokenRules:
    """Count the pairs of records on which a clustering breaks each rule."""
    broken, of = {}, labels.of
    for name, ends in loaded.links.items():
        one, other = distinct_pairs(*ends)
        together = (one == other) | ((of[one] == of[other]) & (of[one] >= 0))
        broken[name] = int((~together if name == MUST_LINK else together).sum())
    if loaded.values is not None:
        holders, numbers, _ = numbered_values(loaded.values)
        places = pack_pairs(of[holders], numbers)[of[holders] >= 0]
        counts = np.unique(places, return_counts=True)[1]
        broken["one_per"] = int((counts * (counts - 1) // 2).sum())
    return BrokenRules(**broken)


def _entity_sums(labels: Labels, truth: Labels, is_sample: bool) -> EntitySums:
    """Compare a clustering with the truth. Only for a sample do unlabelled records count."""
    sizes = np.bincount(labels.of[labels.has if is_sample else truth.has])
    return entity_sums(truth.of[truth.has], labels.of[truth.has], sizes)


def count(weighed: Weighed, reading: Reading, is_sample: bool) -> tuple[JudgedArrays, list[Counts]]:
    """Do as `Engine.count` says."""
    loaded, counts, degrees = weighed.loaded, [], []
    for labels in (loaded.labels[name] for name in loaded.inputs.clusterings):
        degrees.append(vertex_degrees(weighed, labels))
        totals, truth = {name: int(each.sum()) for name, each in degrees[-1].items()}, None
        totals[ID] = int((labels.has | loaded.in_pairs).sum())
        if "truth" in loaded.labels:
            truth = _entity_sums(labels, loaded.labels["truth"], is_sample)
        sizes = sizes_of(labels.of[labels.has])
        counts.append(Counts(sizes, totals, _broken_rules(loaded, labels), truth))
    return JudgedArrays(weighed, reading, degrees), counts


def lower_bound(weighed: Weighed, is_plain: bool, edges: int, block_edges: int) -> int:
    """Do as `Engine.lower_bound` says, with the whole graph as one block."""
    # It imports Numba.
    from corrclust_spark.kernels.bounds.bound import BoundProblem, cost_bound, objective_bound

    loaded, listed, is_weighted = weighed.loaded, weighed.listed, weighed.weights.is_weighted
    number = kernel_numbering(loaded.ids, 0)
    rules = gather_rules(loaded.ids, loaded.links, loaded.values)
    used = slice(None) if is_weighted else weighed.is_similar
    block = BoundProblem(
        number[listed.first[used]],
        number[listed.second[used]],
        listed.weights if is_weighted else None,
        None if rules is None else rules.renumbered(number),
        len(loaded.ids),
        edges,
    )
    penalty = weighed.weights.objective.penalty
    return cost_bound(block) if is_plain else objective_bound(block, penalty)
