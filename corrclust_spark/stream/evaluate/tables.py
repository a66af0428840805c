"""The `JudgedTables` on Arrow."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.core.names import (
    CLUSTER_ID,
    FIELDS,
    ID,
    INSIDE,
    LEAVING,
    OTHER,
    OTHER_CLUSTER,
    OVERLAP,
    PARTS,
    RULE,
    SCORE,
    SIZE,
    SPLIT,
    VALUE,
    WEAKEST,
    WEIGHT,
    WORTH,
)
from corrclust_spark.core.ranks import Id
from corrclust_spark.judge.tables import Order, Reading, Row, Test
from corrclust_spark.kernels.numbering import factorize
from corrclust_spark.kernels.pairs import pack_pairs, unpack_pairs
from corrclust_spark.kernels.types import Bools, Ints, Longs
from corrclust_spark.stream.evaluate.inputs import Labels
from corrclust_spark.stream.evaluate.problem import JudgedProblem
from corrclust_spark.stream.evaluate.profile import Degrees, cluster_table, sum_by
from corrclust_spark.stream.read.id_type import cast
from corrclust_spark.stream.read.layouts import TEXT


@dataclass(frozen=True)
class Rows:
    """An Arrow table as `judge.tables.Rows`."""

    table: pa.Table

    def first(
        self, count: int, order: Order = (), where: Test | None = None, per: str | None = None
    ) -> list[Row]:
        """List the first rows."""
        rows = self.table if where is None else self.table.filter(where(pc.field))
        keys = [(key.lstrip("-"), "descending" if key[0] == "-" else "ascending") for key in order]
        rows = rows.sort_by(keys) if keys else rows
        if per is None or not len(rows):
            return list(rows[:count].to_pylist())
        groups = factorize(rows[per].chunks)[1]
        by_group = np.argsort(groups, kind="stable")
        places = np.arange(len(rows)) - np.searchsorted(groups[by_group], groups[by_group])
        return list(rows.take(np.sort(by_group[places < count])).to_pylist())


def _names(labels: Labels, vertices: Ints | Longs) -> pa.Array:
    clusters = labels.of[vertices]
    return labels.names.take(pa.array(clusters, mask=clusters < 0))


@dataclass(frozen=True)
class JudgedTables:
    """The problem, and each clustering's `vertex_degrees`."""

    problem: JudgedProblem
    degrees: Sequence[Degrees]
    _clusters: dict[int, pa.Table] = field(default_factory=dict)

    @property
    def reading(self) -> Reading:
        return self.problem.reading

    def clusters(self, which: int) -> Rows:
        if which not in self._clusters:
            labels = self.problem.inputs.labels[which]
            self._clusters[which] = cluster_table(self.problem, labels, self.degrees[which])
        return Rows(self._clusters[which])

    def clusters_for_users(self, which: int) -> pa.Table:
        """Give the table of clusters the types that Spark gives it."""
        table, id_type = self.clusters(which).table, self.problem.inputs.id_type
        types = {WEAKEST: id_type.cluster_type}
        types |= {CLUSTER_ID: pa.string()} if table[CLUSTER_ID].type == TEXT else {}
        columns = {name: table[name] for name in table.column_names}
        return pa.table(columns | {name: cast(table[name], types[name]) for name in types})

    def _labelled(self, which: int) -> tuple[Longs, dict[str, pa.Array]]:
        labels = self.problem.inputs.labels[which]
        own = np.flatnonzero(labels.has)
        return own, {ID: self.problem.inputs.ids.take(own), CLUSTER_ID: _names(labels, own)}

    def members(self, which: int) -> Rows:
        (own, columns), bound = self._labelled(which), self.problem.values
        columns |= {name: self.degrees[which][name][own] for name in (INSIDE, LEAVING)}
        columns[VALUE] = pa.nulls(len(own), TEXT)
        if bound is not None:
            numbers = np.full(len(self.problem.inputs.ids), -1, np.int32)
            numbers[bound.holders] = bound.numbers
            columns[VALUE] = bound.values.take(pa.array(numbers[own], mask=numbers[own] < 0))
        return Rows(pa.table(columns))

    def truth(self) -> Rows | None:
        has_truth = len(self.problem.inputs.labels) > len(self.degrees)
        return Rows(pa.table(self._labelled(-1)[1])) if has_truth else None

    def fields(self) -> Rows | None:
        vertices, ids = self.problem.inputs.vertices, self.problem.inputs.ids
        if vertices is None or FIELDS not in vertices.column_names:
            return None
        return Rows(pa.table({ID: ids[: len(vertices)], FIELDS: vertices[FIELDS]}))

    def _placed(self, which: int, own: Ints, other: Ints) -> dict[str, pa.Array]:
        ids, labels = self.problem.inputs.ids, self.problem.inputs.labels[which]
        clusters = {CLUSTER_ID: _names(labels, own), OTHER_CLUSTER: _names(labels, other)}
        return {ID: ids.take(own), OTHER: ids.take(other)} | clusters

    def _arcs(self, chosen: Bools) -> tuple[Ints, Ints, Longs]:
        """List the pairs of the chosen vertices: their own end, the other, and the position."""
        first, second = self.problem.first, self.problem.second
        out, back = np.flatnonzero(chosen[first]), np.flatnonzero(chosen[second])
        own, other = np.append(first[out], second[back]), np.append(second[out], first[back])
        return own, other, np.append(out, back)

    def _with_ids(self, ids: Sequence[Id]) -> Bools:
        every = self.problem.inputs.ids
        return np.asarray(pc.is_in(every, pa.array(ids, every.type)))

    def pairs(self, which: int, ids: Sequence[Id]) -> Rows:
        own, other, at = self._arcs(self._with_ids(ids))
        values = {SCORE: self.problem.scores[at], WEIGHT: self.problem.weights[at]}
        return Rows(pa.table(self._placed(which, own, other) | values))

    def ties(self, which: int, column: str, value: Id) -> Rows:
        labels = self.problem.inputs.labels[which]
        if column == ID:
            _, other, at = self._arcs(self._with_ids([value]))
        else:
            _, other, at = self._arcs(labels.of == labels.names.index(value).as_py())
        clusters, groups = np.unique(labels.of[other], return_inverse=True)
        weights, similar = (
            sum_by(groups.astype(np.int32), values[at].astype(np.int64), len(clusters))
            for values in (self.problem.weights, self.problem.is_similar)
        )
        sizes = np.bincount(labels.of[labels.has])[clusters]
        sums = {SIZE: sizes, WEIGHT: weights, INSIDE: similar}
        sums[WORTH] = self.reading.objective.worth(weights, sizes)
        return Rows(pa.table({OTHER_CLUSTER: labels.names.take(clusters)} | sums))

    def links(self, which: int) -> Rows | None:
        tables = []
        for name in self.problem.inputs.links:
            one, other = self.problem.links(name)
            one, other = one[one != other], other[one != other]
            placed = self._placed(which, np.append(one, other), np.append(other, one))
            tables.append(pa.table(placed | {RULE: pa.repeat(name, 2 * len(one))}))
        return Rows(pa.concat_tables(tables)) if tables else None

    def both_clusters(self, which: int) -> Rows:
        own, columns = self._labelled(which)
        others = _names(self.problem.inputs.labels[1 - which], own)
        return Rows(pa.table(columns | {OTHER_CLUSTER: others}))

    def _overlaps(self, which: int) -> tuple[Ints, Ints, Longs]:
        own, other = (self.problem.inputs.labels[i] for i in (which, 1 - which))
        both, overlaps = np.unique(pack_pairs(own.of, other.of)[own.has], return_counts=True)
        return *unpack_pairs(both), overlaps

    def overlaps(self, which: int) -> Rows:
        (own, other, overlaps), labels = self._overlaps(which), self.problem.inputs.labels
        names = labels[which].names.take(own), labels[1 - which].names.take(other)
        return Rows(pa.table([*names, overlaps], [CLUSTER_ID, OTHER_CLUSTER, OVERLAP]))

    def splits(self, which: int) -> Rows:
        (own, _, overlaps), names = self._overlaps(which), self.problem.inputs.labels[which].names
        sizes, squares = (sum_by(own, each, len(names)) for each in (overlaps, overlaps**2))
        columns = names, sizes, np.bincount(own, minlength=len(names)), (sizes**2 - squares) // 2
        return Rows(pa.table(columns, [CLUSTER_ID, SIZE, PARTS, SPLIT]))
