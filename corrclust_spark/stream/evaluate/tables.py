"""The `JudgedTables` on Arrow."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.arrays.labels import Labels
from corrclust_spark.arrays.layouts import TEXT
from corrclust_spark.arrays.operations import OPERATIONS
from corrclust_spark.core.names import (
    CLUSTER_ID,
    CLUSTERING,
    FIELDS,
    ID,
    INSIDE,
    LEAVING,
    LEAVING_WEIGHT,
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
from corrclust_spark.core.options.tables import clustering
from corrclust_spark.core.ranks import Id
from corrclust_spark.core.rows.table import STRING
from corrclust_spark.judge.tables import CLUSTER_COLUMNS, Order, Reading, Row, Test, doubt_parts
from corrclust_spark.kernels.numbering import factorize, take_or_null
from corrclust_spark.kernels.pairs import distinct_pairs, pack_pairs, unpack_pairs
from corrclust_spark.kernels.types import Bools, Ints, Longs
from corrclust_spark.stream.load import Loaded
from corrclust_spark.stream.weigh import Weighed

Degrees = Mapping[str, Longs]


@dataclass(frozen=True)
class ArrowRows:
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


def sum_by(groups: Ints, values: Longs, count: int) -> Longs:
    """Add up the values of each of so many groups, exactly, which `bincount` would not."""
    sums = np.zeros(count, np.int64)
    np.add.at(sums, groups, values)
    return sums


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


def _names(labels: Labels, vertices: Ints | Longs) -> pa.Array:
    clusters = labels.of[vertices]
    return take_or_null(labels.names, clusters)


@dataclass(frozen=True)
class JudgedArrays:
    """The weighed input, and each clustering's `vertex_degrees`."""

    weighed: Weighed
    reading: Reading
    degrees: Sequence[Degrees]
    _clusters: dict[int, pa.Table] = field(default_factory=dict)

    @property
    def _loaded(self) -> Loaded:
        return self.weighed.loaded

    def _labels(self, which: int) -> Labels:
        return self._loaded.labels[clustering(which)]

    def clusters(self, which: int) -> ArrowRows:
        if which not in self._clusters:
            labels = self._labels(which)
            self._clusters[which] = cluster_table(self.weighed, labels, self.degrees[which])
        return ArrowRows(self._clusters[which])

    def clusters_for_users(self, which: int) -> pa.Table:
        table = self.clusters(which).table
        columns = {name: table[name] for name in table.column_names}
        if table[CLUSTER_ID].type == TEXT:
            columns[CLUSTER_ID] = OPERATIONS.for_output(table[CLUSTER_ID], STRING)
        return pa.table(columns | {WEAKEST: self._loaded.id_type.as_cluster_ids(table[WEAKEST])})

    def all_clusters(self, names: Sequence[str]) -> pa.Table:
        tables = list(map(self.clusters_for_users, range(len(names))))
        if len({table[CLUSTER_ID].type for table in tables}) > 1:
            tables = [each.set_column(0, CLUSTER_ID, each[0].cast(pa.string())) for each in tables]
        return pa.concat_tables(
            table.add_column(0, CLUSTERING, pa.repeat(name, len(table)))
            for name, table in zip(names, tables, strict=True)
        )

    def _labelled(self, labels: Labels) -> tuple[Longs, dict[str, pa.Array]]:
        own = np.flatnonzero(labels.has)
        return own, {ID: self._loaded.ids.take(own), CLUSTER_ID: _names(labels, own)}

    def members(self, which: int) -> ArrowRows:
        (own, columns), values = self._labelled(self._labels(which)), self._loaded.values
        columns |= {name: self.degrees[which][name][own] for name in (INSIDE, LEAVING)}
        columns[VALUE] = pa.nulls(len(own), TEXT) if values is None else values.take(own)
        return ArrowRows(pa.table(columns))

    def truth(self) -> ArrowRows | None:
        truth = self._loaded.labels.get("truth")
        return ArrowRows(pa.table(self._labelled(truth)[1])) if truth else None

    def fields(self) -> ArrowRows | None:
        ids, fields = self._loaded.ids, self._loaded.vertices.get(FIELDS)
        return (
            None
            if fields is None
            else ArrowRows(pa.table({ID: ids[: len(fields)], FIELDS: fields}))
        )

    def _placed(self, which: int, own: Ints, other: Ints) -> dict[str, pa.Array]:
        ids, labels = self._loaded.ids, self._labels(which)
        clusters = {CLUSTER_ID: _names(labels, own), OTHER_CLUSTER: _names(labels, other)}
        return {ID: ids.take(own), OTHER: ids.take(other)} | clusters

    def _arcs(self, chosen: Bools) -> tuple[Ints, Ints, Longs]:
        """List the pairs of the chosen vertices: their own end, the other, and the position."""
        first, second = self.weighed.listed[:2]
        out, back = np.flatnonzero(chosen[first]), np.flatnonzero(chosen[second])
        own, other = np.append(first[out], second[back]), np.append(second[out], first[back])
        return own, other, np.append(out, back)

    def _with_ids(self, ids: Sequence[Id]) -> Bools:
        every = self._loaded.ids
        return np.asarray(pc.is_in(every, pa.array(ids, every.type)))

    def pairs(self, which: int, ids: Sequence[Id]) -> ArrowRows:
        own, other, at = self._arcs(self._with_ids(ids))
        values = {SCORE: self.weighed.listed.scores[at], WEIGHT: self.weighed.listed.weights[at]}
        return ArrowRows(pa.table(self._placed(which, own, other) | values))

    def ties(self, which: int, column: str, value: Id) -> ArrowRows:
        labels = self._labels(which)
        if column == ID:
            _, other, at = self._arcs(self._with_ids([value]))
        else:
            _, other, at = self._arcs(labels.of == labels.names.index(value).as_py())
        clusters, groups = np.unique(labels.of[other], return_inverse=True)
        weights, similar = (
            sum_by(groups.astype(np.int32), values[at].astype(np.int64), len(clusters))
            for values in (self.weighed.listed.weights, self.weighed.is_similar)
        )
        sizes = np.bincount(labels.of[labels.has])[clusters]
        sums = {SIZE: sizes, WEIGHT: weights, INSIDE: similar}
        sums[WORTH] = self.reading.objective.worth(weights, sizes)
        return ArrowRows(pa.table({OTHER_CLUSTER: labels.names.take(clusters)} | sums))

    def links(self, which: int) -> ArrowRows | None:
        tables = []
        for name, ends in self._loaded.links.items():
            one, other = distinct_pairs(*ends)
            one, other = one[one != other], other[one != other]
            placed = self._placed(which, np.append(one, other), np.append(other, one))
            tables.append(pa.table(placed | {RULE: pa.repeat(name, 2 * len(one))}))
        return ArrowRows(pa.concat_tables(tables)) if tables else None

    def both_clusters(self, which: int) -> ArrowRows:
        own, columns = self._labelled(self._labels(which))
        others = _names(self._labels(1 - which), own)
        return ArrowRows(pa.table(columns | {OTHER_CLUSTER: others}))

    def _overlaps(self, which: int) -> tuple[Ints, Ints, Longs]:
        own, other = self._labels(which), self._labels(1 - which)
        both, overlaps = np.unique(pack_pairs(own.of, other.of)[own.has], return_counts=True)
        return *unpack_pairs(both), overlaps

    def overlaps(self, which: int) -> ArrowRows:
        own, other, overlaps = self._overlaps(which)
        names = self._labels(which).names.take(own), self._labels(1 - which).names.take(other)
        return ArrowRows(pa.table([*names, overlaps], [CLUSTER_ID, OTHER_CLUSTER, OVERLAP]))

    def splits(self, which: int) -> ArrowRows:
        (own, _, overlaps), names = self._overlaps(which), self._labels(which).names
        sizes, squares = (sum_by(own, each, len(names)) for each in (overlaps, overlaps**2))
        columns = names, sizes, np.bincount(own, minlength=len(names)), (sizes**2 - squares) // 2
        return ArrowRows(pa.table(columns, [CLUSTER_ID, SIZE, PARTS, SPLIT]))
