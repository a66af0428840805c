"""The `WholeTables` of an update, on Arrow. Those with a row for each record are in memory."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.arrays.layouts import TEXT
from corrclust_spark.arrays.operations import as_ids
from corrclust_spark.core.names import CLUSTER_ID, ID, REDIRECTS_TABLE, VALUE
from corrclust_spark.core.options.tables import REDIRECTS
from corrclust_spark.core.results.stable_ids import Naming
from corrclust_spark.core.results.summary import TableRead
from corrclust_spark.core.rows.inputs import Inputs
from corrclust_spark.core.rows.role import Role
from corrclust_spark.kernels.numbering import factorize
from corrclust_spark.kernels.pairs import pack_pairs
from corrclust_spark.kernels.rules import bound_values
from corrclust_spark.pipeline.update.tables import Bounds
from corrclust_spark.stream.read.previous import read_previous
from corrclust_spark.stream.read.rows import RowReader
from corrclust_spark.stream.read.table import ArrowTable
from corrclust_spark.stream.read.vertices import check_unique, read_vertices, resolve_ids
from corrclust_spark.stream.scan import Scanner, text_size


def _has(rows: pa.Table, column: str, values: pa.Array) -> pa.Array:
    wanted = as_ids(values, rows[column].type != TEXT)
    return pc.is_in(rows[column], value_set=wanted, skip_nulls=True)


class StreamTables:
    """It scans the pairs anew for each question about them."""

    def __init__(self, inputs: Inputs[ArrowTable], bounds: Bounds) -> None:
        self._inputs, self._bounds, scanner = inputs, bounds, Scanner(inputs, bounds)
        self.scan, self.around, self.bands = scanner.scan, scanner.around, scanner.bands
        self.id_type, self.counts = inputs.id_type, dict[str, TableRead]()
        self._tables: dict[str, pa.Table] = {}
        if (role := inputs.vertices) is not None:
            if len(role.served.keys() - {"dataset"}) > 1:
                columns, self.counts["vertices"] = read_vertices(role)
            else:
                reader = RowReader(role)
                columns, self.counts["vertices"] = reader.whole(), reader.report()
            self.id_type, columns[ID] = resolve_ids(inputs.id_type, columns[ID])
            self._tables["vertices"] = pa.table(columns)
        elif self.id_type.own is None:
            self.id_type = resolve_ids(
                self.id_type, RowReader(inputs.ids_in("previous")).whole()[ID]
            )[0]
        earlier = read_previous(inputs, self.id_type, self.counts)
        assert earlier is not None
        ids = as_ids(earlier.labels[ID].combine_chunks(), self.id_type.integer)
        self._tables["previous"], self.is_opaque = (
            earlier.labels.set_column(0, ID, ids),
            earlier.is_opaque,
        )
        if earlier.redirects is not None:
            self._tables[REDIRECTS] = earlier.redirects

    def _bounded(self, rows: pa.Table) -> pa.Table:
        self._bounds.check_rows(len(rows), text_size(rows))
        return rows

    def fetch(self, role: Role[ArrowTable]) -> tuple[pa.Table, TableRead]:
        reader = RowReader(role)
        rows, read = pa.table(reader.whole()), reader.report()
        return self._bounded(rows), read

    def differences(self, named: pa.Array) -> tuple[pa.Array, pa.Array]:
        earlier = self._tables["previous"][ID].combine_chunks()
        if earlier.null_count:
            return earlier[:0], earlier
        tables = [earlier]
        if self._inputs.vertices:
            from corrclust_spark.kernels.digest import digest_of  # It imports Numba.

            tables.append(self._tables["vertices"][ID].chunk(0))
            others = [~np.array(pc.is_in(own, value_set=named)) for own in tables]
            if digest_of(tables[0], others[0]) == digest_of(tables[1], others[1]):
                tables = [own.filter(~mask) for own, mask in zip(tables, others, strict=True)]
        earlier, (ids, numbers) = tables[0], factorize(tables)
        check_unique(self._inputs.tables["previous"].name, ids, numbers[: len(earlier)])
        is_lost = np.full(len(ids), bool(self._inputs.vertices))
        is_lost[numbers[len(earlier) :]] = False
        return ids[len(earlier) :], ids.filter(is_lost)

    def clashes(self) -> pa.Array:
        rows, vertices = (
            self._tables["previous"],
            self._tables.get("vertices", self._tables["previous"]),
        )
        own = (
            vertices[VALUE]
            if VALUE in vertices.column_names
            else self.id_type.dataset(vertices[ID])
        )
        values = bound_values(own.combine_chunks(), self._inputs.options.objective)
        values = values.take(pc.index_in(rows[ID], value_set=vertices[ID].combine_chunks()))
        rows = rows.append_column(VALUE, values).drop_null()
        places = pack_pairs(
            *(factorize([rows[name].combine_chunks()])[1] for name in (CLUSTER_ID, VALUE))
        )
        _, numbers, counts = np.unique(places, return_inverse=True, return_counts=True)
        return rows[ID].filter(counts[numbers] > 1).combine_chunks()

    def sizes(self) -> Mapping[int, int]:
        sizes = np.array(self._tables["previous"][CLUSTER_ID].value_counts().field("counts"))
        return dict(
            zip(*(own.tolist() for own in np.unique(sizes, return_counts=True)), strict=True)
        )

    def rows(self, table: str, column: str, values: pa.Array) -> pa.Table:
        rows = self._tables[table]
        return self._bounded(rows.filter(_has(rows, column, values)))

    def clusters(self, ids: pa.Array) -> pa.Table:
        return self.rows(
            "previous", CLUSTER_ID, self.rows("previous", ID, ids)[CLUSTER_ID].unique()
        )

    def _others(self, table: str, clusters: pa.Array) -> pa.Table:
        rows = self._tables[table]
        return rows.filter(pc.invert(_has(rows, CLUSTER_ID, clusters)))

    def labels(self, replaced: pa.Array, rows: pa.Table, naming: Naming) -> pa.Table:
        rows = pa.concat_tables([self._others("previous", replaced), rows])
        return pa.table(
            self.id_type.for_users(rows[ID]) | {CLUSTER_ID: naming.for_users(rows[CLUSTER_ID])}
        )

    def history(
        self, replaced: pa.Array, tables: Mapping[str, pa.Table], naming: Naming
    ) -> Mapping[str, Any]:
        def for_users(rows: pa.Table) -> pa.Table:
            return rows.set_column(1, CLUSTER_ID, naming.for_users(rows[CLUSTER_ID]))

        own = {name: for_users(rows) for name, rows in tables.items()}
        if REDIRECTS in self._tables:
            others, redirects = self._others(REDIRECTS, replaced), own[REDIRECTS_TABLE]
            own[REDIRECTS_TABLE] = pa.concat_tables([others.cast(redirects.schema), redirects])
        return own

    def release(self) -> None:
        self._tables.clear()
