"""Local search on one machine: on the whole graph, or in passes over blocks that threads share.

Blocks hold whole clusters, so their gains add up. They depend on the graph alone, unless the memory
budget is too small for the usual ones. So no result depends on the number of threads.
"""

from __future__ import annotations

import operator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from corrclust_spark.arrays.blocks import Blocks, Prospects, loads_of, weights_in
from corrclust_spark.arrays.scratch import Batch, Spool
from corrclust_spark.core.objective.cost import Cost
from corrclust_spark.core.objective.worths import Objective
from corrclust_spark.core.reporter import warn
from corrclust_spark.kernels.numbering import sort_into_bins
from corrclust_spark.kernels.pairs import unpack_pairs
from corrclust_spark.kernels.partition import holds_of
from corrclust_spark.kernels.rules import Rules, components
from corrclust_spark.kernels.search.local_search import Problem, Search, SearchResult, local_search
from corrclust_spark.kernels.threads import in_threads
from corrclust_spark.kernels.types import Floats, Ints

# For each effort: the most passes, and the share of the objective that a pass must gain to go on.
PASSES = {"normal": (8, 0.0003), "high": (24, 0.00002)}
# No pass is made if it could gain no more than this share of that.
_WORTH_A_PASS = 0.15
# A graph of up to so many pairs is searched whole.
WHOLE_PAIRS = 4_000_000
# A larger one is cut into blocks of these loads, pass by pass. The first stay near the CPU's cache.
USUAL_LOADS = 500_000, 1_000_000, 2_000_000
# A budget must hold blocks of this load. Smaller ones would be slow, and cut too many links.
LEAST_LOAD = 10_000
# To make up for the links that they cut, blocks are searched as long as a graph of so many pairs.
_SEARCH_AS_FOR = {"normal": 1_000_000, "high": WHOLE_PAIRS * 2}
_ALTERNATIVE = "use --engine spark"
WORSE_THAN_COLD = (
    "In blocks, the earlier clusters ended up worse than r-Pivot's, so the search began again from "
    "those. More ids may change."
)


@dataclass(frozen=True)
class Start:
    """A `Problem` without its pairs."""

    labels: Ints
    rules: Rules | None = None
    previous: Ints | None = None

    def with_pairs(self, rows: Batch) -> Problem:
        """Add packed pairs, and any weights."""
        weights = rows[1] if len(rows) > 1 else None
        return Problem(*unpack_pairs(rows[0]), self.labels, weights, self.rules, self.previous)


def _search_blocks(
    pairs: Spool, blocks: Blocks, start: Start, search: Search, holds: Floats
) -> SearchResult:
    """Search each block, and renew its clusters' `holds`. The costs are those inside the blocks."""
    rules, number, budget = start.rules, blocks.number, pairs.budget
    labels = start.labels.copy()
    if rules is not None:
        tag_order, tag_cuts = sort_into_bins(blocks.of[rules.holders], blocks.count)

    def visit(block: int) -> tuple[Cost, Cost]:
        vertices, own_rules = blocks.vertices(block), None
        if rules is not None:
            held = tag_order[tag_cuts[block] : tag_cuts[block + 1]]
            own_rules = Rules(
                number[rules.groups[vertices]], number[rules.holders[held]], rules.tags[held]
            )
        previous = None if start.previous is None else number[start.previous[vertices]]
        own = Start(number[start.labels[vertices]], own_rules, previous)
        problem = own.with_pairs(bins.whole(block))
        found = local_search(problem, search)
        labels[vertices] = vertices[found.labels]
        holds[vertices] = holds_of(problem.first, problem.second, problem.weights, found.labels)
        return found.before, found.after

    with closing(blocks.deal(pairs)) as bins:
        largest = max(int(bins.sizes.max()), 1) * pairs.row_bytes
        budget.require(largest, "Searching the largest cluster", _ALTERNATIVE)
        longest_first = np.argsort(-bins.sizes).tolist()
        # The rows that wait in memory take about three quarters of what they are allowed.
        free = budget.limit - (0 if pairs.on_disk else pairs.rows * pairs.row_bytes * 3 // 4)
        found = list(in_threads(visit, longest_first, free // largest))
    before, after = (reduce(operator.add, costs) for costs in zip(*found, strict=True))
    return SearchResult(labels, before, after, pairs.rows)


def _cost_between(pairs: Spool, blocks: Blocks, penalty: float) -> Cost:
    """Count the similar pairs between blocks, all of which are cut."""

    def count(rows: Batch) -> tuple[int, int]:
        one, other = map(blocks.of.take, unpack_pairs(rows[0]))
        weights = weights_in(rows).compress(one != other)
        similar = weights[weights > int(penalty)]
        return len(similar), int(similar.sum())

    cut, weight = map(sum, zip(*pairs.scan(count), strict=True))
    return Cost(cut, cut, 0, weight)


def _from_each_start(
    pairs: Spool, labels: Ints, rules: Rules | None, previous: Ints, search: Search
) -> SearchResult:
    """Improve the `previous` clusters alone, unless they end up worse than the `labels`."""
    cold = search_in_passes(pairs, Start(labels, rules), search)
    warm = search_in_passes(pairs, Start(previous, rules, previous), search)
    if Objective(search.penalty).of(warm.after) <= Objective(search.penalty).of(cold.before):
        return replace(warm, before=cold.before)
    warn(WORSE_THAN_COLD)
    return cold


def search_in_passes(pairs: Spool, start: Start, search: Search) -> SearchResult:
    """Do as `local_search`, for pairs that are sorted and distinct."""
    budget, penalty = pairs.budget, search.penalty
    most = pairs.room
    if pairs.rows <= min(WHOLE_PAIRS, most):
        return local_search(start.with_pairs(pairs.whole()), search)
    budget.require(min(pairs.rows, LEAST_LOAD) * pairs.row_bytes, "Refinement", _ALTERNATIVE)

    labels, rules, previous = start.labels, start.rules, start.previous
    if rules is not None:
        labels = rules.obeyed_by(labels)
        previous = None if previous is None else rules.obeyed_by(previous)
    start, loads = Start(labels, rules, previous), loads_of(pairs, len(labels))
    if previous is not None:  # The first blocks hold the clusters of both starts whole.
        vertices = np.arange(len(labels), dtype=np.int32)
        labels = components(np.tile(vertices, 2), np.append(labels, previous), len(labels))
        if np.bincount(labels, loads).max() > most and (start.labels != previous).any():
            return _from_each_start(pairs, start.labels, rules, previous, search)
    search = replace(
        search, all_pairs=min(search.all_pairs or pairs.rows, _SEARCH_AS_FOR[search.effort])
    )
    objective, (max_passes, min_gain) = Objective(penalty), PASSES[search.effort]
    holds, last = np.zeros(len(labels)), None
    before = cost = Cost(0, 0, 0, 0)
    for number in range(max_passes):
        prospects = Prospects.of(pairs, labels, loads, penalty, last)
        with closing(prospects.links):
            if last and prospects.gain <= _WORTH_A_PASS * min_gain * objective.of(cost):
                break
            usual = USUAL_LOADS[min(number, len(USUAL_LOADS) - 1)]
            blocks = prospects.blocks(min(max(usual, 2 * prospects.largest), most))
        own = replace(search, seed=search.seed ^ (number << 32))
        found = _search_blocks(pairs, blocks, start, own, holds)
        if last is None:
            before = cost = _cost_between(pairs, blocks, penalty) + found.before
        earlier, cost = cost, cost.changed(found.before, found.after)
        labels, is_first, last = found.labels, last is None, (blocks, holds)
        start = Start(labels, rules, None if previous is None else labels)
        gain = objective.of(earlier) - objective.of(cost)
        if not is_first and gain <= min_gain * objective.of(cost):
            break
    if prospects.largest > most:
        needed = (prospects.largest * pairs.row_bytes >> 20) + 1
        warn(
            "Some clusters were too large to be searched together within --memory, so they stayed "
            f"apart. Give --memory {needed}m to try them."
        )
    return SearchResult(labels, before, cost, pairs.rows)
