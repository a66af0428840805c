"""The graph as the stages see it: each pair once, pointing from lower to higher rank."""

from __future__ import annotations

from dataclasses import dataclass, replace

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import CLUSTER_ID, DST, EARLIER, ID, KEY, LATER, RANK, SIMILAR, SRC
from corrclust_spark.spark.ranks import VertexKeys
from corrclust_spark.spark.scratch import Scratch


@dataclass(frozen=True)
class Graph:
    """`pairs` holds the keys [earlier, later], perhaps repeated; a loop only names a vertex.

    `edge_rows` counts the other rows. `names` holds [key, id] where keys are ranks, which do not
    tell the id.
    """

    pairs: DataFrame
    edge_rows: int
    keys: VertexKeys
    names: DataFrame | None = None

    def edges(self, scratch: Scratch) -> DataFrame:
        """[earlier, later] with no loops and no repeats."""
        return scratch.distinct(without_loops(self.pairs))

    def with_ids(self, table: DataFrame, *columns: str) -> DataFrame:
        """The table with the keys in these columns (by default those of labels) turned to ids."""
        order = table.columns
        for name in columns or (ID, CLUSTER_ID):
            if self.names is not None:
                names = self.names.select(F.col(KEY).alias(name), F.col(ID).alias("_id"))
                table = table.join(names, name, how="inner").drop(name)
                table = table.withColumnRenamed("_id", name)
            elif self.keys.wide:
                table = table.withColumn(name, F.col(name)[ID])
        return table.select(*order)


def without_loops(pairs: DataFrame) -> DataFrame:
    """The rows of [earlier, later] that join two vertices."""
    return pairs.where(F.col(EARLIER) != F.col(LATER))


def is_edge(rows: DataFrame) -> Column:
    """Whether an oriented row joins two vertices and, if there is a threshold, reaches it."""
    apart = F.col(EARLIER) != F.col(LATER)
    return apart & F.col(SIMILAR) if SIMILAR in rows.columns else apart


def loops(table: DataFrame, key: Column) -> DataFrame:
    """The pair (v, v) for each of these keys."""
    keys = table.select(key.alias(EARLIER))
    return keys.select(EARLIER, F.col(EARLIER).alias(LATER))


def ends(first: str = EARLIER, second: str = LATER) -> Column:
    """Both ends of a pair, a row for each."""
    return F.stack(F.lit(2), first, second)


def orient(rows: DataFrame, keys: VertexKeys) -> DataFrame:
    """Adds the keys [earlier, later] to [src, dst]; the ids stay only if keys do not tell them.

    Only lower-ranked neighbours matter, in η and in the final join, so one direction is enough.
    """
    given = {end: f"{end}_{RANK}" for end in (SRC, DST) if f"{end}_{RANK}" in rows.columns}
    keyed = rows.withColumns(
        {
            f"_{end}": keys.key_of(F.col(end), F.col(given[end]) if given else None)
            for end in (SRC, DST)
        }
    )
    earlier, later = keys.in_order(F.col(f"_{SRC}"), F.col(f"_{DST}"))
    temporaries = [*given.values(), *(() if keys.form == "rank" else (SRC, DST))]
    kept = (name for name in rows.columns if name not in temporaries)
    return keyed.select(earlier.alias(EARLIER), later.alias(LATER), *kept)


def _distinct_text(ids: DataFrame) -> DataFrame:
    # Bytes skip the small first-level map of Spark's aggregation, which so many ids only miss.
    as_bytes = ids.withColumn(ID, F.col(ID).cast("binary")).distinct()
    return as_bytes.withColumn(ID, F.col(ID).cast("string"))


def build_graph(
    rows: DataFrame, edge_rows: int, listed: DataFrame | None, keys: VertexKeys, scratch: Scratch
) -> Graph:
    """The graph of stored, oriented rows and the optional vertex table [id] or [id, rank]."""
    names = None
    if keys.form == "rank":
        ids = _distinct_text(rows.select(ends(SRC, DST).alias(ID))) if listed is None else listed
        names = scratch.store(ids.select(keys.key_of(F.col(ID)).alias(KEY), ID), large=True)
        groups = names.groupBy(KEY).agg(
            F.count(ID).alias("n"), F.max(F.octet_length(ID)).alias("b")
        )
        most, count, size = groups.agg(F.max("n"), F.count("n"), F.sum("b")).collect()[0]
        if not most or most == 1:
            # Each 16 bytes of text weigh as much as one more row.
            names = scratch.hint_join(names, count + (size or 0) // 16)
        else:
            scratch.drop(names)
            names, keys = None, replace(keys, form="both")
            rows = scratch.store(orient(rows.drop(EARLIER, LATER), keys), large=True)
            edge_rows = rows.where(is_edge(rows)).count()

    pairs = rows.select(EARLIER, LATER)
    if SIMILAR in rows.columns:
        pairs = rows.where(SIMILAR).select(EARLIER, LATER)
        if listed is None:
            pairs = pairs.union(loops(rows.where(~F.col(SIMILAR)), ends()))
    if listed is not None:
        given_rank = F.col(RANK) if RANK in listed.columns else None
        pairs = pairs.union(loops(listed, keys.key_of(F.col(ID), given_rank)))
    return Graph(pairs, edge_rows, keys, names)


def has_repeats(table: DataFrame) -> bool:
    """Whether two rows are equal."""
    return bool(table.groupBy(*table.columns).count().where(F.col("count") > 1).take(1))
