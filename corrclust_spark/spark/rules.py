"""Turns the rules into groups and tags, on Spark. `core/objective/rules.py` describes them.

The groups are connected components, by the alternating algorithm of Kiveris, Lattanzi, Mirrokni,
Rastogi and Vassilvitskii. Its rounds grow with the logarithm of a component's size, and no task or
row holds a whole one.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import CLUSTER_ID, EARLIER, GROUP, ID, KEY, LATER, PLACE, TAG, VALUE
from corrclust_spark.core.objective.answer_links import Ties
from corrclust_spark.core.objective.contradictions import MAX_FETCHED, Contradictions
from corrclust_spark.core.options.tables import CANNOT_LINK, MUST_LINK
from corrclust_spark.spark.graph import Graph, ends, join_cluster, union_of
from corrclust_spark.spark.ranks import seeded_hash
from corrclust_spark.spark.runtime.scratch import Scratch

if TYPE_CHECKING:
    from corrclust_spark.spark.load import Loaded

HIGH, LOW, LEAST = "high", "low", "least"


def _least_neighbours(links: DataFrame) -> DataFrame:
    """Find [high, least] for each vertex that has a lesser neighbour."""
    return links.groupBy(HIGH).agg(F.min(LOW).alias(LEAST))


def _large_star(links: DataFrame) -> DataFrame:
    """Link the greater neighbours of each vertex to the least among it and its neighbours."""
    least = _least_neighbours(links).withColumnRenamed(HIGH, LOW)
    return links.join(least, LOW, how="left").select(HIGH, F.coalesce(LEAST, LOW).alias(LOW))


def _small_star(links: DataFrame) -> DataFrame:
    """Link each vertex, and its lesser neighbours, to the least of those."""
    joined = links.join(_least_neighbours(links), HIGH, how="inner")
    moved = F.when(F.col(LOW) == F.col(LEAST), F.col(HIGH)).otherwise(F.col(LOW))
    return joined.select(moved.alias(HIGH), F.col(LEAST).alias(LOW)).distinct()


def _are_stars(links: DataFrame) -> bool:
    """Tell whether each vertex is a centre, or has just one link, which goes to a centre."""
    roles = links.select(F.stack(F.lit(2), HIGH, F.lit(1), LOW, F.lit(0)).alias(ID, "is_high"))
    counts = roles.groupBy(ID).agg(F.sum("is_high").alias("highs"), F.count(ID).alias("links"))
    return not counts.where((F.col("highs") > 0) & (F.col("links") > 1)).count()


def connected_components(pairs: DataFrame, scratch: Scratch) -> DataFrame:
    """Find [id, cluster_id] for each vertex of these pairs but the least of its component."""
    one, other = pairs.columns
    links = pairs.select(F.greatest(one, other).alias(HIGH), F.least(one, other).alias(LOW))
    links, _ = scratch.store_with_stats(links.where(F.col(HIGH) != F.col(LOW)).distinct())
    while not _are_stars(links):
        earlier, (links, _) = links, scratch.store_with_stats(_small_star(_large_star(links)))
        scratch.drop(earlier)
    return links.toDF(ID, CLUSTER_ID)


@dataclass(frozen=True)
class Rules:
    """`groups` is a table of members, and `tags` has [id, tag]. Either is None if no rule needs it.

    A tag is a 64-bit hash. Should two collide, records are kept apart needlessly; no rule breaks.
    """

    groups: DataFrame | None = None
    tags: DataFrame | None = None
    tag_rows: int = 0


def _link_tags(cannot_links: DataFrame) -> DataFrame:
    """List [id, tag, value] for both ends of each cannot-link, with no value."""
    tag = seeded_hash(1, F.col(EARLIER), F.col(LATER)).alias(TAG)
    return cannot_links.distinct().select(
        ends().alias(ID), tag, F.lit(None).cast("string").alias(VALUE)
    )


def _contradictions(
    graph: Graph, tags: DataFrame, groups: DataFrame | None, must_links: DataFrame | None
) -> Contradictions:
    """Find the holders of a tag that share a group. The driver gets those and their must-links."""
    placed = join_cluster(tags, groups, ID, GROUP)
    places = placed.groupBy(GROUP, TAG).count().where(F.col("count") > 1)
    if not places.count():
        return Contradictions()
    holders = placed.join(places, [GROUP, TAG], how="left_semi")
    rows = graph.with_ids(holders, ID).orderBy(GROUP, TAG).take(MAX_FETCHED + 1)
    links = []
    if groups is not None and must_links is not None:
        own = join_cluster(must_links, groups, EARLIER, GROUP).join(places, GROUP, how="left_semi")
        own = graph.with_ids(own, EARLIER, LATER)
        links = (own.orderBy(PLACE) if PLACE in own.columns else own).take(MAX_FETCHED + 1)
    return Contradictions(
        [((row[GROUP], row[TAG]), row[ID], row[VALUE]) for row in rows],
        [(row[EARLIER], row[LATER]) for row in links],
    )


def _groups_and_tags(loaded: Loaded) -> tuple[DataFrame | None, DataFrame | None]:
    """Find any groups, and any [id, tag, value]. They may still contradict each other."""
    read = loaded.figures
    links = {
        name: own for name, own in loaded.links.items() if read.held_answers or read.links[name]
    }
    values, scratch = loaded.values, loaded.scratch
    groups = connected_components(links[MUST_LINK], scratch) if MUST_LINK in links else None
    parts = [_link_tags(links[CANNOT_LINK])] if CANNOT_LINK in links else []
    if values is not None:
        parts.append(values.select(ID, seeded_hash(0, F.col(VALUE)).alias(TAG), VALUE))
    return groups, union_of(parts) if parts else None


def gather_rules(graph: Graph, loaded: Loaded) -> Rules:
    """Make rules of the links and the values, and refuse those that contradict each other."""
    groups, tags = _groups_and_tags(loaded)
    if tags is None:
        return Rules(groups)
    # The answers that are held contradict nothing, nor do the links that were not skipped.
    if any(loaded.figures.links.values()) and loaded.figures.skipped_rules is None:
        _contradictions(graph, tags, groups, loaded.links.get(MUST_LINK)).refuse()
    tags, rows = loaded.scratch.store_and_count(tags.drop(VALUE))
    return Rules(groups, tags if rows else None, rows)


def contradictions_in(loaded: Loaded) -> Contradictions:
    """Do as `LoadedInput.contradictions` says."""
    (groups, tags), found = _groups_and_tags(loaded), Contradictions()
    if tags is not None:
        found = _contradictions(loaded.graph, tags, groups, loaded.must_link_rows)
    loaded.scratch.drop(groups)
    return found


def ties_among(records: DataFrame, loaded: Loaded) -> Ties:
    """Find what the rules say of a few records [id, key].

    The driver gets a row for each, and each distinct set of their groups that share a tag.
    """
    groups, tags = _groups_and_tags(loaded)
    placed = loaded.scratch.store(join_cluster(records, groups, KEY, GROUP).select(ID, GROUP))
    apart = []
    if tags is not None:
        own = placed.select(GROUP).hint("broadcast")
        held = join_cluster(tags, groups, ID, GROUP).join(own, GROUP, how="left_semi")
        holders = held.groupBy(TAG).agg(F.array_sort(F.collect_set(GROUP)).alias(GROUP))
        apart = holders.select(GROUP).where(F.size(GROUP) > 1).distinct().collect()
    ties = Ties({row[ID]: row[GROUP] for row in placed.collect()}, [row[GROUP] for row in apart])
    loaded.scratch.drop(groups, placed)
    return ties
