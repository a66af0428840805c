"""Lists the changes and the redirects on Spark, by `core/results/history.py`."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core.names import (
    CHANGE,
    CHANGES_TABLE,
    CLUSTER_ID,
    KEY,
    OLD_CLUSTER_ID,
    OVERLAP,
    RECORDS,
    REDIRECTS_TABLE,
)
from corrclust_spark.core.results.history import RETIRING, kind_of_change, warn_of_strays
from corrclust_spark.core.results.stable_ids import Naming
from corrclust_spark.core.results.summary import HistoryRows
from corrclust_spark.spark.graph import holds_text
from corrclust_spark.spark.stable_ids import HEIR_OF, NAME, OLD, Matching
from corrclust_spark.spark.weigh import FUNCTIONS

FILE_ROWS = 2_000_000


def _join_unless_null(rows: DataFrame, lookup: DataFrame, column: str) -> DataFrame:
    """Make a left join, but keep out of it the rows with a null, which could all meet in a task."""
    is_null = F.col(column).isNull()
    joined = rows.where(~is_null).join(lookup, column, how="left")
    return joined.unionByName(rows.where(is_null), allowMissingColumns=True)


def _changes(matching: Matching, names: DataFrame, naming: Naming) -> DataFrame:
    """List [old, name, change, records]."""
    has_old, has_new = F.col(OLD).isNotNull(), F.col(KEY).isNotNull()
    is_accepted = has_old & F.col(OLD).eqNullSafe(F.col(HEIR_OF))
    offers = matching.for_join(matching.offers.toDF(OLD, "offered"), matching.counts.old_clusters)
    overlaps = matching.overlaps.drop(CLUSTER_ID)
    moved = _join_unless_null(overlaps.where(has_old), names, KEY)
    moved = (moved if naming.renames else moved.where(~is_accepted)).join(offers, OLD, how="inner")
    added = overlaps.where(~has_old).join(names, KEY, how="inner")
    rows = moved.unionByName(added, allowMissingColumns=True)
    kind = kind_of_change(
        FUNCTIONS.where,
        has_old=has_old,
        has_new=has_new,
        new_is_heir=F.col(HEIR_OF).isNotNull(),
        is_offer=F.col(KEY).eqNullSafe(F.col("offered")),
        is_accepted=is_accepted,
    )
    return rows.select(OLD, NAME, kind.alias(CHANGE), F.col(OVERLAP).alias(RECORDS))


def _followed(earlier: DataFrame, successors: DataFrame, matching: Matching) -> DataFrame:
    """Lead the earlier redirects on, by [old, name] for each id of the last night.

    Returns [old, name, is_live, is_stray].
    """
    as_text = holds_text(successors, OLD) or any(
        holds_text(earlier, own) for own in earlier.columns
    )
    kind, count = "string" if as_text else "long", matching.counts.old_clusters
    lookup = successors.select(
        F.col(OLD).cast(kind).alias(KEY), NAME, F.lit(True).alias("is_known")
    )
    lookup = matching.for_join(lookup, count)
    rows = earlier.select(F.col(OLD_CLUSTER_ID).alias(OLD), F.col(CLUSTER_ID).cast(kind).alias(KEY))
    rows = _join_unless_null(rows, lookup, KEY)
    rows = rows.join(
        lookup.toDF("live", "_name", "_known"), F.col(OLD).cast(kind) == F.col("live"), "left"
    )
    is_live = F.col("_known").isNotNull()
    is_stray = is_live | (F.col(KEY).isNotNull() & F.col("is_known").isNull())
    return rows.select(OLD, NAME, is_live.alias("is_live"), is_stray.alias("is_stray"))


def history_of(
    matching: Matching, names: DataFrame, earlier: DataFrame | None, naming: Naming
) -> tuple[dict[str, DataFrame], HistoryRows]:
    """Make both tables from stored ones, given [key, name, heir_of] and the `earlier` redirects."""
    scratch, retires = matching.scratch, F.col(CHANGE).isin(*RETIRING)
    changes, (changed, retired) = scratch.store_and_count_if(
        _changes(matching, names, naming), [retires]
    )
    as_text = holds_text(changes, OLD) or (
        earlier is not None and holds_text(earlier, OLD_CLUSTER_ID)
    )
    old = F.col(OLD).cast("string" if as_text else "long").alias(OLD_CLUSTER_ID)
    ids = old, naming.for_users(F.col(NAME)).alias(CLUSTER_ID)
    successors = changes.where(retires).select(OLD, NAME)
    redirects = successors.select(*ids)
    if earlier is not None and naming.retired:
        if not naming.renames:
            heirs = matching.clusters.select(HEIR_OF, F.col(HEIR_OF).alias(NAME)).dropna()
            successors = successors.union(heirs)
        followed, (rows, live, strays) = scratch.store_and_count_if(
            _followed(earlier, successors, matching), [F.col("is_live"), F.col("is_stray")]
        )
        warn_of_strays(strays)
        redirects = redirects.union(followed.where(~F.col("is_live")).select(*ids))
        retired += rows - live
    tables = {
        CHANGES_TABLE: changes.select(*ids, CHANGE, RECORDS).coalesce(changed // FILE_ROWS + 1),
        REDIRECTS_TABLE: redirects.coalesce(retired // FILE_ROWS + 1),
    }
    return tables, HistoryRows(changed, retired)
