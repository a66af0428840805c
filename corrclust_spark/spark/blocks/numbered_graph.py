"""A graph and its clustering with a BIGINT for each vertex, as the kernels need them."""

from __future__ import annotations

from dataclasses import dataclass, replace

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import CLUSTER_ID, EARLIER, ID, LATER, TAG, WEIGHT
from corrclust_spark.core.objective.guarantee import PLAIN_RESOLUTION
from corrclust_spark.core.objective.worths import Objective
from corrclust_spark.core.ranks import salts
from corrclust_spark.spark.graph import Graph, labels_of, members_of, without_loops
from corrclust_spark.spark.ranks import VertexKeys, salted_rank
from corrclust_spark.spark.rules import Rules
from corrclust_spark.spark.runtime.scratch import Scratch

_PLAIN = Objective(PLAIN_RESOLUTION)


@dataclass(frozen=True)
class NumberedGraph:
    """`edges` holds [earlier, later] in `rows` rows, perhaps repeated.

    With weights it has all listed pairs, and [weight]. A clustering of it is a table of members,
    which has fewer rows than there are edges, however many vertices are alone. `groups` and `tags`
    are those of the rules.
    """

    edges: DataFrame
    rows: int
    own_keys: VertexKeys
    keys: VertexKeys
    salt: int = 0
    objective: Objective = _PLAIN
    groups: DataFrame | None = None
    tags: DataFrame | None = None

    @classmethod
    def of(cls, graph: Graph, vertices: DataFrame) -> NumberedGraph:
        """Number the graph on the [id] of `vertices`."""
        whole = cls(graph.pairs, graph.edge_rows, graph.keys, graph.keys)
        if graph.keys.wide:
            keys = VertexKeys.of(graph.keys.seed, graph.keys.integer)
            for salt in salts():
                whole = replace(whole, keys=keys, salt=salt)
                if whole.keys.is_id or not _has_repeats(vertices.select(whole.number(ID))):
                    break
        ends = whole.number(EARLIER), whole.number(LATER)
        whole = replace(whole, edges=without_loops(graph.pairs).select(*ends))
        if graph.weighted is not None:
            whole = replace(
                whole, edges=graph.weighted.select(*ends, WEIGHT), rows=graph.weighted_rows
            )
        return whole

    def with_rules(self, rules: Rules, scratch: Scratch) -> NumberedGraph:
        """Number the rules' vertices, and name each group after its lowest-ranked one."""
        groups = tags = None
        if rules.groups is not None:
            labels = labels_of(rules.groups).select(self.number(ID), CLUSTER_ID)
            groups, _ = scratch.store_with_stats(members_of(labels, self.keys))
        if rules.tags is not None:
            tags = rules.tags.select(self.number(ID), TAG)
        return replace(self, groups=groups, tags=tags)

    @property
    def has_weights(self) -> bool:
        """Whether the edges have a column of weights."""
        return WEIGHT in self.edges.columns

    @property
    def weight(self) -> Column:
        """The weight of a row of `edges`."""
        return F.col(WEIGHT) if self.has_weights else F.lit(1)

    @property
    def hash_seed(self) -> int | None:
        """The seed that turns numbers into ranks, or None if they are ranks."""
        return self.keys.seed if self.keys.is_id else None

    def number(self, name: str) -> Column:
        """Turn a column of keys into numbers."""
        key = F.col(name)
        if self.salt:
            return salted_rank(key[ID], self.keys.seed, self.salt).alias(name)
        return (self.keys.key_of(key[ID]) if self.own_keys.wide else key).alias(name)

    def members(self, labels: DataFrame) -> DataFrame:
        """Turn labels into a table of members."""
        others = labels.where(F.col(ID) != F.col(CLUSTER_ID))
        return others.select(self.number(ID), self.number(CLUSTER_ID))

    def labels(self, vertices: DataFrame, members: DataFrame) -> DataFrame:
        """Turn a table of members into labels, naming each cluster by its lowest-ranked member."""
        numbers = vertices.select(F.col(ID).alias("key"), self.number(ID))
        labels = numbers.join(members, ID, how="left").select(
            F.col("key").alias(ID), F.coalesce(CLUSTER_ID, ID).alias(CLUSTER_ID)
        )
        if not self.own_keys.wide:
            return labels
        names = labels.groupBy(CLUSTER_ID).agg(F.min(ID).alias("name"))
        named = labels.join(names, CLUSTER_ID, how="inner")
        return named.select(ID, F.col("name").alias(CLUSTER_ID))


def _has_repeats(table: DataFrame) -> bool:
    """Tell whether two rows are equal."""
    return bool(table.groupBy(*table.columns).count().where(F.col("count") > 1).take(1))
