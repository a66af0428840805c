"""The `WholeTables` of an update, on Spark. What the driver asks for is broadcast to a scan."""

import math
from collections.abc import Mapping

import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from corrclust_spark.arrays.operations import as_ids
from corrclust_spark.core.names import CLUSTER_ID, ID, KEY, PLACE, RANK, REDIRECTS_TABLE, VALUE
from corrclust_spark.core.options.tables import REDIRECTS
from corrclust_spark.core.results.stable_ids import Naming
from corrclust_spark.core.results.summary import TableRead
from corrclust_spark.core.rows.bad_rows import EXAMPLES, repeated_ids_error
from corrclust_spark.core.rows.inputs import Inputs
from corrclust_spark.core.rows.role import Role
from corrclust_spark.pipeline.update.tables import Bounds
from corrclust_spark.spark.cost import histogram_of
from corrclust_spark.spark.graph import holds_text, union_of
from corrclust_spark.spark.history import FILE_ROWS
from corrclust_spark.spark.ranks import VertexKeys, as_integer
from corrclust_spark.spark.read.checks import scan_rows, store_in_order
from corrclust_spark.spark.read.previous import read_previous
from corrclust_spark.spark.read.table import SparkTable, parse_rows
from corrclust_spark.spark.read.vertices import (
    bound_values,
    distinct_vertices,
    read_vertices,
    resolve_ids,
)
from corrclust_spark.spark.runtime.arrow import from_arrow
from corrclust_spark.spark.runtime.scratch import Scratch
from corrclust_spark.spark.scan import Scanner
from corrclust_spark.spark.solve import for_users
from corrclust_spark.spark.transfers import Transfers


class SparkTables:
    """Only a table that cannot be read again from its files is stored."""

    def __init__(self, inputs: Inputs[SparkTable], bounds: Bounds, scratch: Scratch) -> None:
        self._inputs, self._scratch, transfers = inputs, scratch, Transfers(bounds, scratch)
        scanner = Scanner(inputs, transfers, scratch)
        self.scan, self.around, self.bands = scanner.scan, scanner.around, scanner.bands
        self._fetched, self._broadcast = transfers.fetched, transfers.broadcast
        self._tables: dict[str, DataFrame] = {}
        self.id_type, self.counts = inputs.id_type, dict[str, TableRead]()
        if (role := inputs.vertices) is not None:
            has_more = len(role.served.keys() - {"dataset"}) > 1
            rows, self.counts["vertices"] = (read_vertices if has_more else scan_rows)(
                role, scratch
            )
            self.id_type, self._tables = resolve_ids(self.id_type, {"vertices": rows})
            if has_more:
                rows = distinct_vertices(
                    self._tables["vertices"], role.table.name, self._keys, scratch
                ).rows
                self._tables["vertices"] = rows.select(
                    "*", *[f"{RANK}.*"] * (RANK in rows.columns)
                ).drop(RANK)
        elif self.id_type.own is None:
            self.id_type = resolve_ids(
                self.id_type, {"previous": parse_rows(inputs.ids_in("previous"))}
            )[0]
        earlier = read_previous(inputs, self.id_type, scratch, self.counts)
        assert earlier is not None
        labels, self.is_opaque = earlier.labels, earlier.is_opaque
        if self.id_type.integer and holds_text(labels, ID):
            labels = labels.withColumn(ID, as_integer(F.col(ID)))
        self._tables["previous"] = labels
        if earlier.redirects is not None:
            self._tables[REDIRECTS] = earlier.redirects
        scratch.set_graph_size(self.counts["previous"].used)

    @property
    def _keys(self) -> VertexKeys:
        return VertexKeys.of(None, self.id_type.integer)

    def _having(
        self, table: str, column: str, values: pa.Array, how: str = "left_semi"
    ) -> DataFrame:
        rows = self._tables[table]
        wanted = pa.table({column: as_ids(values, not holds_text(rows, column)).drop_null()})
        wanted = self._broadcast(wanted)
        return rows.join(wanted, column, how=how).select(*rows.columns)

    def fetch(self, role: Role[SparkTable]) -> tuple[pa.Table, TableRead]:
        rows, read = store_in_order(role, self._scratch)
        return self._fetched(rows).sort_by(PLACE).drop_columns(PLACE), read

    def _odd(self, rows: DataFrame, by: Column) -> pa.Table:
        """Fetch [id, was] for each group that differs. `was` counts its rows in "previous"."""
        sums = rows.groupBy(by.alias(ID)).agg(
            F.count_if("was").alias("was"),
            F.count_if(~F.col("was")).alias("is"),
            F.bit_xor(F.xxhash64(ID)).alias("digest"),
        )
        was, listed = F.col("was"), F.col("is")
        is_odd = (was != 1) | ((listed == 0) & F.lit(bool(self._inputs.vertices)))
        is_odd = F.when(F.col(ID).isNull(), (was != listed) | (F.col("digest") != 0)).otherwise(
            is_odd
        )
        return self._fetched(sums.where(is_odd).select(ID, "was"))

    def differences(self, named: pa.Array) -> tuple[pa.Array, pa.Array]:
        sides = [name for name in ("previous", "vertices") if name in self._tables]
        rows = union_of(
            self._tables[name].select(ID, F.lit(name == "previous").alias("was")) for name in sides
        )
        odd = None
        if self._inputs.vertices:
            wanted = self._broadcast(pa.table({KEY: named}))
            odd = self._odd(rows.join(wanted, F.col(ID) == F.col(KEY), how="left"), F.col(KEY))
        if odd is None or odd[ID].null_count:
            odd = self._odd(rows, F.col(ID))
        ids, was = odd[ID].combine_chunks(), odd["was"].to_numpy()
        if not ids.null_count and (was > 1).any():
            raise repeated_ids_error(
                self._inputs.tables["previous"].name, ids.filter(was > 1)[:EXAMPLES].to_pylist()
            )
        return ids.filter(was == 0), ids.filter(was > 0)

    def clashes(self) -> pa.Array:
        rows = self._tables["previous"]
        listed = self._tables.get("vertices", rows)
        values = bound_values(listed, self._keys, self.id_type, self._inputs.options.objective)
        rows = rows.join(values.distinct(), ID, how="inner")
        shared = rows.groupBy(CLUSTER_ID, VALUE).count().where(F.col("count") > 1)
        clashing = rows.join(shared, [CLUSTER_ID, VALUE], how="left_semi")
        return self._fetched(clashing.select(ID))[ID].combine_chunks()

    def sizes(self) -> Mapping[int, int]:
        return histogram_of(self._tables["previous"])

    def rows(self, table: str, column: str, values: pa.Array) -> pa.Table:
        return self._fetched(self._having(table, column, values))

    def clusters(self, ids: pa.Array) -> pa.Table:
        own = self._having("previous", ID, ids).select(CLUSTER_ID).hint("broadcast")
        rows = self._tables["previous"].join(own, CLUSTER_ID, how="left_semi")
        return self._fetched(rows.select(ID, CLUSTER_ID))

    def labels(self, replaced: pa.Array, rows: pa.Table, naming: Naming) -> DataFrame:
        others = self._having("previous", CLUSTER_ID, replaced, how="left_anti")
        every = others.union(from_arrow(self._scratch.spark, rows).coalesce(1))
        return for_users(every, self.id_type, naming.for_users)

    def history(
        self, replaced: pa.Array, tables: Mapping[str, pa.Table], naming: Naming
    ) -> Mapping[str, DataFrame]:
        own = {
            name: from_arrow(self._scratch.spark, rows).coalesce(1) for name, rows in tables.items()
        }
        if REDIRECTS in self._tables:
            others, schema = (
                self._having(REDIRECTS, CLUSTER_ID, replaced, how="left_anti"),
                own[REDIRECTS_TABLE].schema,
            )
            others = others.select(*(F.col(each.name).cast(each.dataType) for each in schema))
            files = self.counts[REDIRECTS].used // FILE_ROWS + 1
            own[REDIRECTS_TABLE] = others.union(own[REDIRECTS_TABLE]).coalesce(files)
        return {
            name: rows.withColumn(CLUSTER_ID, naming.for_users(F.col(CLUSTER_ID)))
            for name, rows in own.items()
        }

    def release(self) -> None:
        self._scratch.release()
        self._scratch.shuffles.graph_rows = math.inf
