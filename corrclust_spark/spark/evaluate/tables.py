"""The `JudgedTables` on Spark. Nothing is computed until a few rows are fetched."""

from collections.abc import Sequence
from dataclasses import dataclass

from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from corrclust_spark.core.names import (
    CLUSTER_ID,
    CLUSTERING,
    EARLIER,
    FIELDS,
    ID,
    INSIDE,
    INSIDE_WEIGHT,
    LATER,
    LEAVING,
    LISTED_WEIGHT,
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
from corrclust_spark.core.objective.worths import Objective
from corrclust_spark.core.ranks import Id
from corrclust_spark.judge.tables import (
    CLUSTER_COLUMNS,
    WEIGHT_SUMS,
    Order,
    Reading,
    Row,
    Test,
    doubt_parts,
)
from corrclust_spark.spark.cost import pairs_among
from corrclust_spark.spark.graph import union_of, with_clusters, without_loops
from corrclust_spark.spark.read.operations import as_text
from corrclust_spark.spark.weigh import Weighed

_PLACE = "_place"


@dataclass(frozen=True)
class FrameRows:
    """A DataFrame as `judge.tables.Rows`."""

    frame: DataFrame

    def first(
        self, count: int, order: Order = (), where: Test | None = None, per: str | None = None
    ) -> list[Row]:
        """Collect the first rows. Spark cuts each partition before it shuffles."""
        rows = self.frame if where is None else self.frame.where(where(F.col))
        keys = [F.desc(key[1:]) if key[0] == "-" else F.col(key) for key in order]
        # Sorted, it is one job on all cores; a bare `take` tries one partition first.
        keys = keys or [F.col(rows.columns[0])]
        if per is None:
            return [row.asDict() for row in rows.orderBy(*keys).take(count)]
        place = F.row_number().over(Window.partitionBy(per).orderBy(*keys))
        found = rows.withColumn(_PLACE, place).where(F.col(_PLACE) <= count).collect()
        return [row.asDict() for row in sorted(found, key=lambda row: (row[_PLACE], row[per]))]


def cluster_table(degrees: DataFrame, objective: Objective) -> DataFrame:
    """Sum `vertex_degrees` up to a row for each cluster. docs/evaluate.md lists the columns."""
    at_both_ends = INSIDE, INSIDE_WEIGHT, LISTED_WEIGHT
    clusters = degrees.groupBy(CLUSTER_ID).agg(
        F.count(ID).alias(SIZE),
        F.min(F.struct(INSIDE, (-F.col(LEAVING)).alias(LEAVING), ID)).alias(WEAKEST),
        *(
            F.shiftright(F.sum(name), int(name in at_both_ends)).alias(name)
            for name in (INSIDE, LEAVING, *WEIGHT_SUMS)
        ),
    )
    pairs, inside, has_pairs = pairs_among(F.col(SIZE)), F.col(INSIDE), F.col(SIZE) > 1
    right, at_stake = doubt_parts(objective, F.col, pairs)
    values = (
        F.when(has_pairs, inside / pairs),
        inside,
        F.col(LEAVING),
        pairs - inside,
        F.when(has_pairs, F.col(WEAKEST)[ID]),
        F.when(has_pairs, F.col(WEAKEST)[INSIDE]),
        F.when(has_pairs, F.when(at_stake > 0, 1 - right / at_stake).otherwise(0.0)),
    )
    named = (value.alias(name) for name, value in zip(CLUSTER_COLUMNS, values, strict=True))
    return clusters.select(CLUSTER_ID, SIZE, *named)


def _both_ways(pairs: DataFrame) -> DataFrame:
    """Turn [earlier, later] into [id, other], with a row for each direction."""
    arcs = F.stack(F.lit(2), EARLIER, LATER, LATER, EARLIER).alias(ID, OTHER)
    return without_loops(pairs).select(arcs, *pairs.columns[2:])


@dataclass(frozen=True)
class JudgedFrames:
    """The weighed input, and each clustering's stored `vertex_degrees`."""

    weighed: Weighed
    reading: Reading
    degrees: Sequence[DataFrame]

    def clusters(self, which: int) -> FrameRows:
        return FrameRows(cluster_table(self.degrees[which], self.reading.objective))

    def clusters_for_users(self, which: int) -> DataFrame:
        weakest = self.weighed.loaded.id_type.as_cluster_ids(F.col(WEAKEST))
        return self.clusters(which).frame.withColumn(WEAKEST, weakest)

    def all_clusters(self, names: Sequence[str]) -> DataFrame:
        tables = [
            self.clusters_for_users(which).select(F.lit(name).alias(CLUSTERING), "*")
            for which, name in enumerate(names)
        ]
        if len({table.schema[CLUSTER_ID].dataType for table in tables}) > 1:
            tables = [each.withColumn(CLUSTER_ID, as_text(F.col(CLUSTER_ID))) for each in tables]
        return union_of(tables)

    def members(self, which: int) -> FrameRows:
        members = self.degrees[which].select(ID, CLUSTER_ID, INSIDE, LEAVING)
        values = self.weighed.loaded.values
        if values is None:
            return FrameRows(members.withColumn(VALUE, F.lit(None).cast("string")))
        return FrameRows(members.join(values, ID, how="left"))

    def truth(self) -> FrameRows | None:
        truth = self.weighed.loaded.records.get("truth")
        return None if truth is None else FrameRows(truth)

    def fields(self) -> FrameRows | None:
        if not self.reading.fields:
            return None
        vertices = self.weighed.loaded.records["vertices"]
        return FrameRows(vertices.groupBy(ID).agg(F.min(FIELDS).alias(FIELDS)))

    def _placed(self, which: int, arcs: DataFrame) -> DataFrame:
        return with_clusters(arcs, self.degrees[which], **{ID: CLUSTER_ID, OTHER: OTHER_CLUSTER})

    def _merged(self, which: int, arcs: DataFrame) -> DataFrame:
        best = F.min(SCORE) if self.weighed.loaded.inputs.has_distances else F.max(SCORE)
        merged = arcs.groupBy(ID, OTHER).agg(best.alias(SCORE), F.max(WEIGHT).alias(WEIGHT))
        return self._placed(which, merged)

    def pairs(self, which: int, ids: Sequence[Id]) -> FrameRows:
        arcs = _both_ways(self.weighed.listed)
        return FrameRows(self._merged(which, arcs.where(F.col(ID).isin(list(ids)))))

    def ties(self, which: int, column: str, value: Id) -> FrameRows:
        arcs, degrees = _both_ways(self.weighed.listed), self.degrees[which]
        if column == ID:
            arcs = arcs.where(F.col(ID) == value)
        else:
            arcs = arcs.join(degrees.where(F.col(column) == value).select(ID), ID, how="left_semi")
        sums = F.sum(WEIGHT).alias(WEIGHT), F.count_if(self.weighed.is_similar).alias(INSIDE)
        sizes = degrees.groupBy(F.col(CLUSTER_ID).alias(OTHER_CLUSTER)).agg(F.count(ID).alias(SIZE))
        ties = self._merged(which, arcs).groupBy(OTHER_CLUSTER).agg(*sums)
        worth = self.reading.objective.worth(F.col(WEIGHT), F.col(SIZE))
        return FrameRows(ties.join(sizes, OTHER_CLUSTER, how="inner").withColumn(WORTH, worth))

    def links(self, which: int) -> FrameRows | None:
        tables = [
            _both_ways(links.distinct()).withColumn(RULE, F.lit(name))
            for name, links in self.weighed.loaded.links.items()
        ]
        return FrameRows(self._placed(which, union_of(tables))) if tables else None

    def both_clusters(self, which: int) -> FrameRows:
        own = self.degrees[which].select(ID, CLUSTER_ID)
        return FrameRows(with_clusters(own, self.degrees[1 - which], **{ID: OTHER_CLUSTER}))

    def overlaps(self, which: int) -> FrameRows:
        both = self.both_clusters(which).frame.groupBy(CLUSTER_ID, OTHER_CLUSTER)
        return FrameRows(both.agg(F.count(ID).alias(OVERLAP)))

    def splits(self, which: int) -> FrameRows:
        size, kept = F.sum(OVERLAP), F.sum(pairs_among(F.col(OVERLAP)))
        sums = (
            size.alias(SIZE),
            F.count(OVERLAP).alias(PARTS),
            (pairs_among(size) - kept).alias(SPLIT),
        )
        return FrameRows(self.overlaps(which).frame.groupBy(CLUSTER_ID).agg(*sums))
