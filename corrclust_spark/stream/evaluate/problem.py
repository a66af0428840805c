"""The weighted pairs and the rules that clusterings are judged by."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from corrclust_spark.core.objective.worths import SignedWeights
from corrclust_spark.core.options.clustering import RefineOptions
from corrclust_spark.core.options.tables import MUST_LINK
from corrclust_spark.core.results.scores import BrokenRules
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.judge.tables import Reading
from corrclust_spark.kernels.pairs import (
    merge_repeats,
    pack_pairs,
    pack_unordered,
    sort_distinct,
    unpack_pairs,
)
from corrclust_spark.kernels.rule_tables import BoundValues, bound_values
from corrclust_spark.kernels.types import Bools, Floats, Ints, Longs
from corrclust_spark.kernels.weights import weigh
from corrclust_spark.stream.evaluate.inputs import JudgedInput, Labels


@dataclass(frozen=True)
class JudgedProblem:
    """The distinct listed pairs, each with its best score and its weight.

    With no weights, a similar pair weighs 1 and any other 0.
    """

    inputs: JudgedInput
    reading: Reading
    first: Ints
    second: Ints
    scores: Floats
    weights: Longs
    values: BoundValues | None

    @classmethod
    def of(cls, inputs: JudgedInput, objective: RefineOptions, run_log: RunLog) -> JudgedProblem:
        """Weigh the pairs, and find the values of the first clustering's records."""
        threshold, values = inputs.reader.threshold, None
        found = inputs.rows.range(threshold)
        rule = run_log.weigh(objective, threshold, found) if objective.has_weights else None
        rows, scores = inputs.rows.take()
        rows = pack_unordered(*unpack_pairs(rows))
        if isinstance(rule, SignedWeights):
            pairs, weights = merge_repeats(rows, weigh(rule, scores), np.add)
            scores = np.zeros(len(pairs))
        else:
            best = np.minimum if threshold and threshold.is_distance else np.maximum
            pairs, scores = merge_repeats(rows, scores, best)
            passing = np.ones(len(pairs)) if threshold is None else threshold.passes(scores)
            weights = passing.astype(np.int64) if rule is None else weigh(rule, scores)
        if objective.one_per is not None:
            values = bound_values(inputs.values(inputs.labels[0].has), objective, run_log)
        integer = inputs.ids.type == pa.int64()
        reading = Reading.of(integer, threshold, inputs.fields, objective, run_log)
        return cls(inputs, reading, *unpack_pairs(pairs), scores, weights, values)

    @property
    def is_similar(self) -> Bools:
        """Whether each pair is."""
        return self.weights > int(self.reading.objective.penalty)

    def links(self, name: str) -> tuple[Ints, Ints]:
        """List the distinct pairs of a table of links."""
        return unpack_pairs(sort_distinct(pack_unordered(*self.inputs.links[name])))

    def broken_rules(self, labels: Labels) -> BrokenRules:
        """Count the pairs of records on which a clustering breaks each rule."""
        broken, of = {}, labels.of
        for name in self.inputs.links:
            one, other = self.links(name)
            together = (one == other) | ((of[one] == of[other]) & (of[one] >= 0))
            broken[name] = int((~together if name == MUST_LINK else together).sum())
        if self.values is not None:
            clusters = of[self.values.holders]
            places = pack_pairs(clusters, self.values.numbers)[clusters >= 0]
            counts = np.unique(places, return_counts=True)[1]
            broken["one_per"] = int((counts * (counts - 1) // 2).sum())
        return BrokenRules(**broken)
