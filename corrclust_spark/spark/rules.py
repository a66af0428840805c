"""Turns the rules into groups and tags, on Spark. `core/objective/rules.py` describes them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import EARLIER, GROUP, ID, LATER, TAG, VALUE
from corrclust_spark.core.objective.rules import (
    MAX_CHAIN_LINKS,
    MAX_VALUES,
    contradiction_error,
    warn_of_values,
)
from corrclust_spark.core.options.clustering import RefineOptions
from corrclust_spark.core.options.tables import CANNOT_LINK, MUST_LINK
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.spark.blocks.members import join_cluster
from corrclust_spark.spark.components import connected_components
from corrclust_spark.spark.graph import Graph, ends, union_of
from corrclust_spark.spark.ranks import seeded_hash
from corrclust_spark.spark.read.graph import CheckedInput
from corrclust_spark.spark.runtime.scratch import Scratch


@dataclass(frozen=True)
class Rules:
    """`groups` is a table of members, and `tags` has [id, tag]. Either is None if no rule needs it.

    A tag is a 64-bit hash. Should two collide, records are kept apart needlessly; no rule breaks.
    """

    groups: DataFrame | None = None
    tags: DataFrame | None = None
    tag_rows: int = 0


def bound_values(values: DataFrame, refinement: RefineOptions, run_log: RunLog) -> DataFrame:
    """Keep the rows of [id, value] that --one-per binds, and warn of doubtful values."""
    named = refinement.duplicate_free or ()
    binds = F.col(VALUE).isin(*named) if named else F.col(VALUE) != ""
    first = values.select(VALUE).distinct().orderBy(~binds, VALUE).take(MAX_VALUES + len(named))
    warn_of_values(refinement, [row[VALUE] for row in first], run_log)
    return values.where(binds)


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


def gather_rules(
    graph: Graph, links: Mapping[str, DataFrame], values: DataFrame | None, scratch: Scratch
) -> Rules:
    """Make rules of links and `bound_values`, and refuse those that contradict each other."""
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


def rules_of(
    checked: CheckedInput, refinement: RefineOptions, scratch: Scratch, run_log: RunLog
) -> Rules:
    """Gather the rules of a run."""
    links = {name: rows for name, rows in checked.links.items() if run_log.link_rows[name]}
    values = None if checked.values is None else bound_values(checked.values, refinement, run_log)
    return gather_rules(checked.graph, links, values, scratch)
