"""Takes in the pairs as they pass: with their scores, or else straight into a graph."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np
import pyarrow as pa

from corrclust_spark.arrays.graph import BucketRows, Graph, orient
from corrclust_spark.arrays.ranks import order_by, ranks_of, sort_vertices
from corrclust_spark.arrays.scratch import (
    Batch,
    EdgeBuffer,
    MemoryBudget,
    Spool,
    in_batches,
)
from corrclust_spark.core.names import SCORE
from corrclust_spark.core.objective.threshold import BANDS, SLACK, Band, ScoreRange, Threshold
from corrclust_spark.core.options.tables import ANSWERS
from corrclust_spark.core.reporter import warn
from corrclust_spark.core.results.summary import TableRead
from corrclust_spark.core.rows.inputs import Inputs
from corrclust_spark.kernels.numbering import invert_permutation
from corrclust_spark.kernels.pairs import pack_pairs, unpack_pairs
from corrclust_spark.kernels.threads import in_threads
from corrclust_spark.kernels.types import Bools, Floats, Ints, Longs
from corrclust_spark.stream.read.rows import Numbering, RowReader
from corrclust_spark.stream.read.table import ArrowTable


def tally_scores(is_pair: Bools, scores: Floats | None, threshold: Threshold | None) -> ScoreRange:
    """Sum up some rows, of which each `is_pair` or else a loop."""
    rows = int(np.count_nonzero(is_pair))
    loops = len(is_pair) - rows
    if scores is None:
        return ScoreRange(rows, passing=rows, loops=loops, passing_loops=loops)
    own = scores[is_pair] if loops else scores
    least, most = float(own.min(initial=np.inf)), float(own.max(initial=-np.inf))
    sizes = np.abs(own[own != 0])
    found = ScoreRange(rows, least, most, float(sizes.min(initial=np.inf)), rows, 0, loops, loops)
    found = replace(found, nonzero=len(sizes), log_sum=float(np.log(sizes, out=sizes).sum()))
    if threshold is None:
        return found
    tests = threshold.passes(own), own == threshold.value, threshold.passes(scores[~is_pair])
    passing, borderline, passing_loops = (int(np.count_nonzero(test)) for test in tests)
    return replace(found, passing=passing, borderline=borderline, passing_loops=passing_loops)


class PairReader:
    """Reads a table of pairs in runs, and tallies them as they pass.

    `named` then marks its vertices, if the run has labels or answers to check them against.
    """

    def __init__(self, inputs: Inputs[ArrowTable], name: str, met: Numbering) -> None:
        self._reader, self._met = RowReader(inputs.pairs[name]), met
        self._threshold, self._doubt = inputs.threshold, inputs.columns.pairs[name].two_tables
        self._marks = bool(inputs.labels or self._doubt or ANSWERS in inputs.tables)
        self._at_ends = [np.zeros(0, np.bool_)] * 2
        self.found = ScoreRange()

    def __iter__(self) -> Iterator[tuple[Ints, Ints, Floats | None]]:
        for ends, rest in self._met.runs(self._reader):
            if self._marks:
                self._at_ends = list(map(self._met.marking, self._at_ends, ends))
            scores = rest[SCORE].to_numpy() if rest.column_names else None
            rows = in_batches(*ends, *([] if scores is None else [scores]))
            self.found = sum(in_threads(self._tally, rows), self.found)
            yield ends[0], ends[1], scores

    def _tally(self, rows: Batch) -> ScoreRange:
        return tally_scores(rows[0] != rows[1], rows[2] if rows[2:] else None, self._threshold)

    @property
    def named(self) -> Bools:
        return self._at_ends[0] | self._at_ends[1]

    def report(self) -> TableRead:
        """Once all is read, refuse or count the bad rows."""
        if self._doubt and (self._at_ends[0] & self._at_ends[1]).any():
            warn(self._doubt)
        return self._reader.report()


class ScoredPairs(Spool):
    """The rows that join two vertices, as packed pairs beside their scores."""

    def __init__(self, budget: MemoryBudget) -> None:
        super().__init__(budget, 2)

    def append(self, first: Ints, second: Ints, scores: Floats | None = None) -> None:
        """Add some rows, but for loops."""

        def packed(rows: Batch) -> Batch:
            joins_two = rows[0] != rows[1]
            return pack_pairs(*rows[:2]).compress(joins_two), rows[2].compress(joins_two)

        scores = np.zeros(len(first)) if scores is None else scores
        self.filled(in_threads(packed, in_batches(first, second, scores)))

    def where(self, test: Callable[[Ints, Ints], Bools]) -> ScoredPairs:
        """Keep the rows whose ends pass a test."""

        def passing(rows: Batch) -> Batch:
            passes = test(*unpack_pairs(rows[0]))
            return rows[0][passes], rows[1][passes]

        kept = ScoredPairs(self.budget)
        kept.filled(self.scan(passing))
        return kept

    def whole(self) -> tuple[Longs, Floats]:
        pairs, scores = super().whole()
        return pairs, scores.view(np.float64)


def bands_of(
    least: Floats, most: Floats | None = None, rows: Longs | None = None
) -> Iterator[Band]:
    """Sum up some finite scores; or else merge bands, given by their three columns."""
    with np.errstate(divide="ignore"):
        band = np.ceil(BANDS * np.log10(np.abs(least) / SLACK))
    columns = {
        "least": least,
        "most": least if most is None else most,
        "rows": least if rows is None else rows,
    }
    table = pa.table(columns | {"band": band + 0.0, "is_positive": least > 0})
    figures = [("least", "min"), ("most", "max"), ("rows", "count" if rows is None else "sum")]
    found = table.group_by(["band", "is_positive"]).aggregate(figures)
    return map(Band, *(found["_".join(own)].to_pylist() for own in figures))


class GraphBuilder:
    """Puts edges in the order π as they are read, which also finds round 1's η."""

    def __init__(self, met: Numbering, seed: int, threshold: Threshold | None) -> None:
        self._met, self._seed, self._threshold = met, seed, threshold
        self._pairs = EdgeBuffer(met.budget)
        self._ranks, self._outranked = np.zeros(0, np.int64), np.zeros(0, np.bool_)
        self._tied, self._is_hashed = [np.zeros(0, np.int64)], True

    def rank_by(self, order: Ints) -> None:
        """Put all the vertices in this order, in place of the seed's."""
        self._ranks, self._is_hashed = invert_permutation(order).astype(np.int64), False

    def _rank_new(self) -> None:
        if len(new := self._met.ids[len(self._ranks) :]):
            self._ranks = np.concatenate([self._ranks, ranks_of(new, self._seed)])
        self._outranked = self._met.marking(self._outranked)

    def append(self, first: Ints, second: Ints, scores: Floats | None) -> None:
        """Add those of some rows that pass the threshold."""
        if self._threshold is not None and scores is not None:
            passes = self._threshold.passes(scores)
            first, second = first[passes], second[passes]
        self._rank_new()
        self._tied.append(orient([(first, second)], self._ranks, self._pairs, self._outranked))

    def finish(self, ids: pa.Array, buckets: BucketRows | None) -> Graph:
        """Make the graph, once all ids are met and have their type."""
        self._rank_new()
        order = order_by(self._ranks)
        if not np.diff(self._ranks[order]).all():
            self._is_hashed = False
            order = sort_vertices(ids, self._ranks)
        place, every = invert_permutation(order), np.ones(len(ids), np.bool_)
        stars = buckets.stars(place, order, every, iter) if buckets else ()
        edges = chain([unpack_pairs(np.concatenate(self._tied))], stars)
        orient(edges, place, self._pairs, self._outranked)
        return Graph(ids, order, place, self._pairs, self._outranked, buckets, self._is_hashed)
