"""The graph and its clusterings as the stages see them.

Each pair has one direction, from lower to higher rank. A table of members has [id, cluster_id] for
each vertex but those that name their cluster.
"""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce

from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F

from corrclust_spark.core.names import CLUSTER_ID, DST, EARLIER, ID, KEY, LATER, SRC
from corrclust_spark.core.objective.cost import Sizes
from corrclust_spark.core.ranks import Id
from corrclust_spark.spark.ranks import VertexKeys
from corrclust_spark.spark.runtime.scratch import Scratch


@dataclass(frozen=True)
class Graph:
    """`pairs` holds the keys [earlier, later], perhaps repeated; a loop only names a vertex.

    `edge_rows` counts the other rows. `names` holds [key, id] where keys are ranks, which do not
    tell the id. With weights, `weighted` holds [earlier, later, weight] in `weighted_rows` rows:
    all listed pairs of two vertices, of whose repeats the greatest weight counts.

    A graph of buckets has `stars` as in `mpc/bucket_stages.py`, whose edges `edge_rows` counts. Its
    `pairs` are just loops for any further vertices, until `with_pairs` lists the `bucket_pairs`.
    """

    pairs: DataFrame
    edge_rows: int
    keys: VertexKeys
    names: DataFrame | None = None
    weighted: DataFrame | None = None
    weighted_rows: int = 0
    stars: DataFrame | None = None
    bucket_pairs: int = 0

    def edges(self, scratch: Scratch) -> DataFrame:
        """List [earlier, later] with no loops and no repeats."""
        return scratch.shuffles.distinct(without_loops(self.pairs))

    def with_ids(self, table: DataFrame, *columns: str) -> DataFrame:
        """Turn the keys in these columns, by default those of labels, back into ids."""
        order = table.columns
        for name in columns or (ID, CLUSTER_ID):
            if self.names is not None:
                names = self.names.select(F.col(KEY).alias(name), F.col(ID).alias("_id"))
                table = table.join(names, name, how="inner").drop(name)
                table = table.withColumnRenamed("_id", name)
            elif self.keys.form == "both":
                table = table.withColumn(name, F.col(name)[ID])
        return table.select(*order)


def joins_two() -> Column:
    """Test whether a row of [earlier, later] is no loop."""
    return F.col(EARLIER) != F.col(LATER)


def without_loops(pairs: DataFrame) -> DataFrame:
    """Keep the rows of [earlier, later] that join two vertices."""
    return pairs.where(joins_two())


def loops(table: DataFrame, key: Column) -> DataFrame:
    """Make the pair (v, v) for each of these keys."""
    keys = table.select(key.alias(EARLIER))
    return keys.select(EARLIER, F.col(EARLIER).alias(LATER))


def id_table(spark: SparkSession, integer: bool, **columns: Sequence[Id]) -> DataFrame:
    """Make a table of these columns of ids. As literals, they need no Python on the executors."""
    kind = f"array<{'bigint' if integer else 'string'}>"
    lists = (F.from_json(F.lit(json.dumps(ids)), kind).alias(name) for name, ids in columns.items())
    return spark.range(1, numPartitions=1).select(F.inline(F.arrays_zip(*lists))).toDF(*columns)


def holds_text(table: DataFrame, column: str) -> bool:
    """Tell whether a column of ids holds text. If not, it holds BIGINTs."""
    return dict(table.dtypes)[column] == "string"


def ends_in(rows: DataFrame) -> list[str]:
    """Name the columns of ids in parsed rows: src and dst, or in a table of keys just src."""
    return [end for end in (SRC, DST) if end in rows.columns]


def union_of(tables: Iterable[DataFrame]) -> DataFrame:
    """Stack the rows of one or more tables, whose columns match by position."""
    return reduce(lambda some, more: some.union(more), tables)


def ends(first: str = EARLIER, second: str = LATER) -> Column:
    """Stack both ends of a pair into one column, with a row for each."""
    return F.stack(F.lit(2), first, second)


@dataclass(frozen=True)
class Labels:
    """The keys [id, cluster_id], a row for each of `vertices`; computed from stored tables.

    If r-Pivot was asked, `repeats` has [earlier, later, copies]: the surplus rows of each pair.
    The `sizes` of the clusters may be known already.
    """

    frame: DataFrame
    vertices: int
    repeats: DataFrame | None = None
    sizes: Sizes | None = None


def with_clusters(pairs: DataFrame, labels: DataFrame, **ends: str) -> DataFrame:
    """Add each end's cluster, in the column that is named for it. It is null if there is none."""
    for end, cluster in ends.items():
        lookup = labels.select(F.col(ID).alias("_id"), F.col(CLUSTER_ID).alias(cluster))
        pairs = pairs.join(lookup, F.col(end) == F.col("_id"), how="left").drop("_id")
    return pairs


def join_cluster(
    table: DataFrame, members: DataFrame | None, source: str, target: str
) -> DataFrame:
    """Add the column `target`, which holds the cluster of the vertex in the column `source`.

    With no members, each vertex is its own cluster.
    """
    if members is None:
        return table.withColumn(target, F.col(source))
    found = with_clusters(table, members.toDF(ID, CLUSTER_ID), **{source: "_cluster"})
    return found.withColumn(target, F.coalesce("_cluster", source)).drop("_cluster")


def members_of(labels: DataFrame, keys: VertexKeys) -> DataFrame:
    """Turn [id, any label] into members, naming each cluster after its lowest-ranked vertex."""
    labels = labels.toDF(ID, "label")
    names = labels.groupBy("label").agg(keys.earliest(F.col(ID)).alias(CLUSTER_ID))
    named = labels.join(names, "label", how="inner").select(ID, CLUSTER_ID)
    return named.where(F.col(ID) != F.col(CLUSTER_ID))


def labels_of(members: DataFrame) -> DataFrame:
    """Add to a table of members a row for each vertex that names one of its clusters."""
    names = members.select(F.col(CLUSTER_ID).alias(ID), CLUSTER_ID).distinct()
    return members.select(ID, CLUSTER_ID).union(names)
