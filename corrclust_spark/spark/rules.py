"""Turns the rules into groups and tags, on Spark. `core/objective/rules.py` describes them."""

from __future__ import annotations

from dataclasses import dataclass

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import EARLIER, GROUP, ID, LATER, TAG, VALUE
from corrclust_spark.core.objective.rules import (
    MAX_CHAIN_LINKS,
    contradiction_error,
)
from corrclust_spark.core.options.tables import CANNOT_LINK, MUST_LINK
from corrclust_spark.spark.blocks.members import join_cluster
from corrclust_spark.spark.components import connected_components
from corrclust_spark.spark.graph import Graph, ends, union_of
from corrclust_spark.spark.load import Loaded
from corrclust_spark.spark.ranks import seeded_hash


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


def _refuse_contradictions(
    graph: Graph, tags: DataFrame, groups: DataFrame | None, must_links: DataFrame | None
) -> None:
    """Refuse two holders of a tag in one group. The driver gets that group's links, to a bound."""
    placed = join_cluster(tags, groups, ID, GROUP)
    by_place = placed.groupBy(GROUP, TAG).agg(
        F.count(ID).alias("holders"),
        F.min(ID).alias(EARLIER),
        F.max(ID).alias(LATER),
        F.max(VALUE).alias(VALUE),
    )
    first = by_place.where(F.col("holders") > 1).orderBy(GROUP, TAG).limit(1)
    for row in graph.with_ids(first, EARLIER, LATER).collect():
        links = []
        if groups is not None and must_links is not None:
            own = join_cluster(must_links, groups, EARLIER, GROUP).join(first, GROUP, "left_semi")
            links = graph.with_ids(own.drop(GROUP), EARLIER, LATER).take(MAX_CHAIN_LINKS + 1)
        raise contradiction_error((row[EARLIER], row[LATER]), row[VALUE], links)


def gather_rules(graph: Graph, loaded: Loaded) -> Rules:
    """Make rules of the links and the values, and refuse those that contradict each other."""
    links = {name: rows for name, rows in loaded.links.items() if loaded.figures.links[name]}
    values, scratch = loaded.values, loaded.scratch
    groups = connected_components(links[MUST_LINK], scratch) if MUST_LINK in links else None
    parts = [_link_tags(links[CANNOT_LINK])] if CANNOT_LINK in links else []
    if values is not None:
        parts.append(values.select(ID, seeded_hash(0, F.col(VALUE)).alias(TAG), VALUE))
    if not parts:
        return Rules(groups)
    tags = union_of(parts)
    if links:
        _refuse_contradictions(graph, tags, groups, links.get(MUST_LINK))
    tags, rows = scratch.store_and_count(tags.drop(VALUE))
    return Rules(groups, tags if rows else None, rows)
