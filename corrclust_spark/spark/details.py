"""Finds each record's details on Spark, by `core/results/details.py`."""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import (
    CLUSTER_ID,
    CLUSTER_SIZE,
    EARLIER,
    EARLIER_CLUSTER,
    ID,
    INSIDE_SCORE,
    IS_REPRESENTATIVE,
    LATER,
    LATER_CLUSTER,
    RIVAL,
    RIVAL_SCORE,
    SCORE,
    WEIGHT,
)
from corrclust_spark.core.objective.cost import Sizes
from corrclust_spark.core.results.details import Evidence
from corrclust_spark.spark.buckets import with_pairs
from corrclust_spark.spark.cost import SHUFFLE_KEY, shuffle_key
from corrclust_spark.spark.graph import Graph, Labels, join_cluster, without_loops
from corrclust_spark.spark.ranks import VertexKeys
from corrclust_spark.spark.runtime.shuffles import Shuffles
from corrclust_spark.spark.weigh import FUNCTIONS, Weighed

MERIT, PULL = "merit", "pull"
# The pairs inside are summed up before the shuffle by vertex, so its pieces can stand for more.
_PIECE_ROWS = 400_000


def _listed(weighed: Weighed, graph: Graph, evidence: Evidence) -> DataFrame:
    """List [earlier, later, merit, pull], perhaps repeated."""
    listed = weighed.listed
    if weighed.graph.stars is not None:
        pairs = with_pairs(graph, weighed.loaded.scratch, for_cost=True).pairs
        listed = pairs.withColumns({SCORE: F.lit(0.0), WEIGHT: F.lit(1)})
    merit = evidence.merit(F.col(SCORE), F.col(WEIGHT), FUNCTIONS)
    pull = evidence.pull(merit, F.col(WEIGHT), FUNCTIONS).cast("long")
    return without_loops(listed).select(EARLIER, LATER, merit.alias(MERIT), pull.alias(PULL))


def _sums() -> list[Column]:
    return [F.max(MERIT).alias(MERIT), F.sum(PULL).alias(PULL)]


def _arcs(
    listed: DataFrame, labels: Labels, sizes: Sizes, keys: VertexKeys, shuffles: Shuffles
) -> DataFrame:
    """List [id, rival, merit, pull] for both ends of each distinct pair, in part summed up.

    The rival is the other end's cluster, or null for a pair inside.
    """
    members = labels.frame.where(F.col(ID) != F.col(CLUSTER_ID))
    lookup = shuffles.hint_join(members, labels.vertices, keys.wide)
    placed = join_cluster(listed, lookup, EARLIER, EARLIER_CLUSTER)
    placed = join_cluster(placed, lookup, LATER, LATER_CLUSTER)
    crosses = F.col(EARLIER_CLUSTER) != F.col(LATER_CLUSTER)
    clusters = (F.when(crosses, F.col(own)).alias(own) for own in (EARLIER_CLUSTER, LATER_CLUSTER))
    keyed = placed.select(EARLIER, LATER, shuffle_key(sizes.largest), *clusters, MERIT, PULL)
    repeats = shuffles.in_pieces(keyed, SHUFFLE_KEY).groupBy(*keyed.columns[:-2])
    pairs = repeats.agg(F.max(MERIT).alias(MERIT), F.max(PULL).alias(PULL))
    both_ways = F.stack(F.lit(2), EARLIER, LATER_CLUSTER, LATER, EARLIER_CLUSTER).alias(ID, RIVAL)
    arcs = pairs.select(SHUFFLE_KEY, both_ways, MERIT, PULL).groupBy(SHUFFLE_KEY, ID, RIVAL)
    return shuffles.in_tasks(arcs.agg(*_sums()).drop(SHUFFLE_KEY))


def _by_vertex(arcs: DataFrame, labels: Labels, keys: VertexKeys, shuffles: Shuffles) -> DataFrame:
    """Find [id, cluster_id, merit, pull] inside, and [bid], the best of [merit, rival] outside.

    As in round 1, the rows of one vertex meet in one task.
    """
    rows = arcs.unionByName(labels.frame, allowMissingColumns=True)
    cluster = F.max(CLUSTER_ID).alias(CLUSTER_ID)
    rows = shuffles.in_pieces(rows, ID, rows=_PIECE_ROWS).groupBy(ID, RIVAL).agg(cluster, *_sums())
    is_inside, merit, pull = F.col(RIVAL).isNull(), F.col(MERIT), F.col(PULL)
    order = keys.order_of(F.col(RIVAL)).alias("order")
    bid = F.struct((0.0 - merit).alias(MERIT), (-pull).alias(PULL), order, RIVAL)
    vertices = rows.groupBy(ID).agg(
        cluster,
        F.max(F.when(is_inside, merit)).alias(MERIT),
        F.coalesce(F.sum(F.when(is_inside, pull)), F.lit(0)).alias(PULL),
        F.min(F.when(~is_inside, bid)).alias("bid"),
    )
    return shuffles.in_tasks(vertices)


def find_details(weighed: Weighed, graph: Graph, labels: Labels, sizes: Sizes) -> DataFrame:
    """Add the `DETAILS` to labels, whose clusters have these sizes.

    A rival is a key too. With none, a record has its own cluster's: nulls could meet in one task.
    """
    loaded, keys, scratch = weighed.loaded, graph.keys, weighed.loaded.scratch
    evidence = Evidence.of(loaded.inputs, weighed.weights, loaded.figures.scores)
    arcs = _arcs(_listed(weighed, graph, evidence), labels, sizes, keys, scratch.shuffles)

    def as_score(merit: Column) -> Column:
        own: Column = evidence.turned(merit) if evidence.has_scores else F.lit(None).cast("double")
        return own

    vertices = scratch.store(
        _by_vertex(arcs, labels, keys, scratch.shuffles).select(
            ID,
            CLUSTER_ID,
            PULL,
            as_score(F.col(MERIT)).alias(INSIDE_SCORE),
            F.coalesce(f"bid.{RIVAL}", CLUSTER_ID).alias(RIVAL),
            as_score(0.0 - F.col(f"bid.{MERIT}")).alias(RIVAL_SCORE),
        )
    )
    best = F.min(F.struct(-F.col(PULL), keys.order_of(F.col(ID)).alias("order"), ID))[ID]
    clusters = vertices.groupBy(CLUSTER_ID).agg(F.count(ID).alias(CLUSTER_SIZE), best.alias("best"))
    clusters = scratch.shuffles.hint_join(scratch.store(clusters), sizes.clusters, keys.wide)
    is_best = (F.col(ID) == F.col("best")).alias(IS_REPRESENTATIVE)
    rows = vertices.join(clusters, CLUSTER_ID, how="inner")
    return rows.select(ID, CLUSTER_ID, CLUSTER_SIZE, is_best, INSIDE_SCORE, RIVAL, RIVAL_SCORE)
