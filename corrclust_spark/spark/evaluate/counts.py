"""Counts how each clustering agrees with the pairs, the rules and the truth, on Spark."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import (
    CLUSTER_ID,
    EARLIER,
    EARLIER_CLUSTER,
    ID,
    INSIDE,
    INSIDE_WEIGHT,
    LATER,
    LATER_CLUSTER,
    LEAVING,
    LEAVING_WEIGHT,
    LISTED_WEIGHT,
    OVERLAP,
    SIZE,
    VALUE,
    WEIGHT,
)
from corrclust_spark.core.objective.cost import Sizes
from corrclust_spark.core.options.tables import MUST_LINK
from corrclust_spark.core.results.scores import BrokenRules
from corrclust_spark.core.results.truth import RECORDS, TERMS, EntitySums, overlap_terms, summands
from corrclust_spark.judge.scoring import Counts
from corrclust_spark.judge.tables import WEIGHT_SUMS, Reading
from corrclust_spark.spark.cost import SHUFFLE_KEY, pairs_among, shuffle_key, sizes_of
from corrclust_spark.spark.evaluate.tables import JudgedFrames
from corrclust_spark.spark.graph import ends, joins_two, with_clusters
from corrclust_spark.spark.load import Loaded
from corrclust_spark.spark.runtime.scratch import Scratch, aggregate
from corrclust_spark.spark.weigh import Weighed

ENTITY = "entity"


def vertex_degrees(weighed: Weighed, labels: DataFrame, sizes: Sizes) -> DataFrame:
    """Count each vertex's edges within its cluster and out of it, and add up their weights.

    Returns [id, cluster_id, inside, leaving] and the `WEIGHT_SUMS`. A vertex that `labels` lacks
    has a null cluster.
    """
    scratch, wide = weighed.loaded.scratch, any(kind == "string" for _, kind in labels.dtypes)
    lookup = scratch.shuffles.hint_join(labels, sizes.vertices, wide)
    listed, named = weighed.listed, labels.select(ID)
    has_weights = weighed.weights.is_weighted
    if not has_weights:
        named = named.union(listed.where(~weighed.is_similar).select(ends().alias(ID)))
        listed = listed.where(weighed.is_similar)
    placed = with_clusters(listed, lookup, **{EARLIER: EARLIER_CLUSTER, LATER: LATER_CLUSTER})
    keyed = placed.select(EARLIER, LATER, shuffle_key(sizes.largest), *[WEIGHT] * has_weights)
    if has_weights:
        repeats = scratch.shuffles.in_pieces(keyed, SHUFFLE_KEY).groupBy(
            EARLIER, LATER, SHUFFLE_KEY
        )
        pairs = scratch.shuffles.in_tasks(repeats.agg(F.max(WEIGHT).alias(WEIGHT)))
    else:
        pairs = scratch.shuffles.distinct(keyed, by=SHUFFLE_KEY).withColumn(WEIGHT, F.lit(1))

    within = F.when(joins_two(), F.col(SHUFFLE_KEY).bitwiseAND(1) == 1)
    marked = pairs.select(ends().alias(ID), within.alias("within"), WEIGHT)
    within = F.col("within")
    inside, leaving = within & weighed.is_similar, ~within & weighed.is_similar
    sums = {INSIDE: F.count_if(inside), LEAVING: F.count_if(leaving)}
    for name, test in ((INSIDE_WEIGHT, inside), (LISTED_WEIGHT, within), (LEAVING_WEIGHT, leaving)):
        counted = sums[LEAVING if name == LEAVING_WEIGHT else INSIDE]
        sums[name] = F.sum(F.when(test, F.col(WEIGHT)).otherwise(0)) if has_weights else counted
    by_vertex = marked.unionByName(named, allowMissingColumns=True).groupBy(ID)
    counts = by_vertex.agg(*(value.alias(name) for name, value in sums.items()))
    return counts.join(lookup, ID, how="left").select(ID, CLUSTER_ID, *sums)


def _entity_sums(
    labels: DataFrame, truth: DataFrame, is_sample: bool, scratch: Scratch
) -> EntitySums:
    """Compare two tables of [id, cluster_id] by their overlaps, and so without listing pairs.

    Only for a sample do unlabelled records count.
    """
    both = labels.join(truth.withColumnRenamed(CLUSTER_ID, ENTITY), ID, how="inner")
    overlaps = scratch.store(both.groupBy(CLUSTER_ID, ENTITY).agg(F.count(ID).alias(OVERLAP)))
    members = labels.withColumn(OVERLAP, F.lit(1)) if is_sample else overlaps
    clusters = members.groupBy(CLUSTER_ID).agg(F.sum(OVERLAP).alias(SIZE))
    entities = overlaps.groupBy(ENTITY).agg(F.sum(OVERLAP).alias("entity_size"))
    sized = overlaps.join(clusters, CLUSTER_ID, how="inner").join(entities, ENTITY, how="inner")
    terms = overlap_terms(F.col(OVERLAP), F.col(SIZE), F.col("entity_size"))
    totals = sized.groupBy(ENTITY).agg(*(F.sum(terms[name]).alias(name) for name in TERMS))
    sums = summands({name: F.col(name) for name in TERMS})
    aggregates = {name: F.coalesce(F.sum(value), F.lit(0)) for name, value in sums.items()}
    found = aggregate(totals, aggregates | {"duplicated": F.count_if(F.col(RECORDS) > 1)}).asDict()
    scratch.drop(overlaps)
    duplicated = found.pop("duplicated")
    return EntitySums(found, duplicated)


def _broken_rules(loaded: Loaded, labels: DataFrame) -> BrokenRules:
    """Count the pairs of records on which a clustering breaks each rule."""
    broken = {}
    for name, links in loaded.links.items():
        ends = {EARLIER: EARLIER_CLUSTER, LATER: LATER_CLUSTER}
        placed = with_clusters(links.distinct(), labels, **ends)
        together = F.coalesce(F.col(EARLIER_CLUSTER) == F.col(LATER_CLUSTER), ~joins_two())
        broken[name] = placed.where(~together if name == MUST_LINK else together).count()
    if loaded.values is not None:
        places = loaded.values.join(labels, ID, how="inner").groupBy(CLUSTER_ID, VALUE).count()
        broken["one_per"] = places.agg(F.sum(pairs_among(F.col("count")))).collect()[0][0] or 0
    return BrokenRules(**broken)


def count(weighed: Weighed, reading: Reading, is_sample: bool) -> tuple[JudgedFrames, list[Counts]]:
    """Do as `Engine.count` says."""
    loaded, counts, all_degrees = weighed.loaded, [], []
    sums = {each: F.coalesce(F.sum(each), F.lit(0)) for each in (INSIDE, LEAVING, *WEIGHT_SUMS)}
    for labels in (loaded.records[name] for name in loaded.inputs.clusterings):
        sizes, truth = sizes_of(labels), None
        degrees = vertex_degrees(weighed, labels, sizes)
        degrees, totals = loaded.scratch.store_and_aggregate(degrees, sums | {ID: F.count(ID)})
        if "truth" in loaded.records:
            truth = _entity_sums(labels, loaded.records["truth"], is_sample, loaded.scratch)
        counts.append(Counts(sizes, totals.asDict(), _broken_rules(loaded, labels), truth))
        all_degrees.append(degrees)
    return JudgedFrames(weighed, reading, all_degrees), counts
