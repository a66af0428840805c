"""Names the clusters on Spark, by `core/results/stable_ids.py`.

A new cluster has its [key], and its own name as [cluster_id]. [old] is an earlier cluster's id.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from itertools import accumulate

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from corrclust_spark.core.names import CLUSTER_ID, ID, KEY, OLD_CLUSTER_ID, OVERLAP, PARTS
from corrclust_spark.core.results.figures import IdFigures
from corrclust_spark.core.results.stable_ids import Naming, OpaqueIds, Overlaps
from corrclust_spark.spark.graph import holds_text, union_of
from corrclust_spark.spark.ranks import rank_of, seeded_hash
from corrclust_spark.spark.read.previous import Previous
from corrclust_spark.spark.runtime.scratch import Scratch
from corrclust_spark.spark.runtime.shuffles import ROW_BYTES

OLD, NAME, HEIR_OF = "old", "name", "heir_of"
# One task puts about so many clusters in order for their opaque ids, while they are under 10¹⁰.
_NUMBERED_ROWS, _MAX_RANGES = 1_000_000, 10_000


def _greatest_overlap(*others: str) -> Column:
    """Aggregate to the row of greatest overlap; on a tie, to that of the least `others`."""
    row = F.struct((-F.col(OVERLAP)).alias("less"), *others, OVERLAP)
    return F.min(F.when(F.col(others[0]).isNotNull(), row)).alias("best")


def _digest(table: DataFrame, column: str, is_wanted: bool) -> Column:
    ranks = rank_of(F.col(column), 0, not holds_text(table, column))
    return F.bit_xor(ranks if is_wanted else F.lit(0))


def _bytes(table: DataFrame, column: str) -> Column:
    return F.sum(F.octet_length(column) if holds_text(table, column) else F.lit(0))


@dataclass(frozen=True)
class Matching:
    """Stored tables, in which a null is no cluster.

    - `overlaps`: [old, key, cluster_id, overlap], the records that go from one to the other.
    - `offers`: [old, key], a row for each old cluster.
    - `clusters`: [key, cluster_id, heir_of], a row for each new one, with the id that it accepted.

    The text of all the old ids and of all the names takes `size` bytes.
    """

    overlaps: DataFrame
    offers: DataFrame
    clusters: DataFrame
    counts: Overlaps
    digests: tuple[int, int]
    size: int
    scratch: Scratch

    @classmethod
    def of(
        cls, labels: DataFrame, previous: DataFrame, naming: Naming, scratch: Scratch
    ) -> Matching:
        """Match the stored [id, cluster_id, key] with the earlier [id, cluster_id]."""
        tonight = labels.select(F.col(ID).cast(previous.schema[ID].dataType), KEY, CLUSTER_ID)
        both = previous.withColumnRenamed(CLUSTER_ID, OLD).join(tonight, ID, how="full")
        overlaps = both.groupBy(OLD, KEY, CLUSTER_ID).agg(F.count(F.lit(1)).alias(OVERLAP))
        has_old, has_new = F.col(OLD).isNotNull(), F.col(CLUSTER_ID).isNotNull()
        tests = {"previous": has_old, "added": ~has_old, "removed": ~has_new}
        sums = {name: F.sum(F.when(test, F.col(OVERLAP))) for name, test in tests.items()}
        overlaps, records = scratch.store_and_aggregate(overlaps, sums)

        by_old = overlaps.where(has_old).groupBy(OLD)
        offers = by_old.agg(_greatest_overlap(CLUSTER_ID, KEY), F.count(CLUSTER_ID).alias(PARTS))
        offers = offers.select(OLD, f"best.{KEY}", f"best.{CLUSTER_ID}", f"best.{OVERLAP}", PARTS)
        sums = {"old_clusters": F.count(OLD), "offered": F.count(CLUSTER_ID)}
        sums |= {"split": F.count_if(F.col(PARTS) > 1), "old_bytes": _bytes(offers, OLD)}
        sums |= {"old_digest": _digest(offers, OLD, naming.is_opaque)}
        offers, old = scratch.store_and_aggregate(offers, sums)

        bids = offers.unionByName(overlaps.select(KEY, CLUSTER_ID), allowMissingColumns=True)
        clusters = bids.where(has_new).groupBy(KEY, CLUSTER_ID).agg(_greatest_overlap(OLD))
        clusters = clusters.select(
            KEY, CLUSTER_ID, F.col(f"best.{OLD}").alias(HEIR_OF), f"best.{OVERLAP}"
        )
        sums = {"clusters": F.count(CLUSTER_ID), "accepted": F.count(HEIR_OF)}
        sums |= {"staying": F.sum(OVERLAP), "bytes": _bytes(clusters, CLUSTER_ID)}
        sums |= {"digest": _digest(clusters, CLUSTER_ID, naming.is_opaque)}
        clusters, new = scratch.store_and_aggregate(clusters, sums)

        found = {
            name: value or 0 for row in (records, old, new) for name, value in row.asDict().items()
        }
        counts = Overlaps(*(found[name] for name in Overlaps._fields))
        digests, size = (found["digest"], found["old_digest"]), found["bytes"] + found["old_bytes"]
        offers, clusters = offers.select(OLD, KEY), clusters.drop(OVERLAP)
        return cls(overlaps, offers, clusters, counts, digests, size, scratch)

    def for_join(self, table: DataFrame, rows: int) -> DataFrame:
        """Mark a table of so many of the clusters, old or new, for a join by its first column."""
        every = max(self.counts.clusters + self.counts.old_clusters, 1)
        rows += rows * self.size // (ROW_BYTES * every)
        is_wide = any(kind.startswith("struct") for _, kind in table.dtypes)
        return self.scratch.shuffles.hint_join(table, rows, is_wide)


def _derived(naming: Naming, waiting: DataFrame, _: int, attempt: int) -> DataFrame:
    name = F.col(CLUSTER_ID)
    if not attempt:
        return waiting.withColumn(NAME, name)
    if holds_text(waiting, CLUSTER_ID):
        name = naming.derived_text(name, attempt)
    else:
        name = F.pmod(seeded_hash(naming.suffix(attempt), name), F.lit(naming.hash_modulus))
    first = F.min(F.struct(CLUSTER_ID, KEY, HEIR_OF)).alias("first")
    return waiting.groupBy(name.alias(NAME)).agg(first).select("first.*", NAME)


def _numbered(opaque: OpaqueIds, waiting: DataFrame, count: int, _: int) -> DataFrame:
    """Number the clusters range by range of their hashes. The driver gets a count for each."""
    name, ranges = F.col(CLUSTER_ID), min(count // _NUMBERED_ROWS + 1, _MAX_RANGES)
    order = seeded_hash(opaque.key, rank_of(name, 0, not holds_text(waiting, CLUSTER_ID)))
    own = F.shiftright((F.shiftright(order, 32) + 2**31) * ranges, 32).cast("int")
    rows = waiting.withColumn("range", own)
    sizes = dict(map(tuple, rows.groupBy("range").count().collect())) if ranges > 1 else {}
    starts = accumulate((sizes.get(at, 0) for at in range(ranges)), initial=opaque.take(count))
    start = F.get(F.from_json(F.lit(str(list(starts))), "array<bigint>"), F.col("range"))
    place = F.row_number().over(Window.partitionBy("range").orderBy(order, name)) - 1
    return rows.withColumn(NAME, start + place).drop("range")


def _namesakes(
    naming: Naming, matching: Matching, labels: DataFrame, previous: DataFrame
) -> tuple[int, int]:
    """Do as `Naming.figures` asks."""
    kept = matching.clusters.where(F.col(HEIR_OF) != F.col(CLUSTER_ID)).select(HEIR_OF)
    kept, count = matching.scratch.store_and_count(kept)
    if not count:
        return 0, 0
    own, kind = F.col(HEIR_OF), previous.schema[ID].dataType
    spellings = [own, naming.stems(own)] if holds_text(kept, HEIR_OF) else [own]
    wanted = kept.select(F.explode(F.array(*spellings)).alias(ID), HEIR_OF)
    wanted = matching.for_join(wanted.withColumn(ID, F.col(ID).cast(kind)), 2 * count)
    records = union_of(
        table.select(F.col(ID).cast(kind), F.lit(table is labels).alias("is_tonights"))
        for table in (labels, previous)
    )
    found = (
        records.join(wanted, ID, how="inner")
        .groupBy(HEIR_OF)
        .agg(F.max("is_tonights").alias("is_tonights"))
    )
    counts = dict(map(tuple, found.groupBy("is_tonights").count().collect()))
    return count - counts.get(True, 0), counts.get(False, 0)


def name_clusters(
    matching: Matching, labels: DataFrame, previous: Previous, naming: Naming
) -> tuple[DataFrame, IdFigures]:
    """Give each cluster its id. Returns [key, name, heir_of], marked for a join."""
    counts, clusters = matching.counts, matching.clusters
    opaque = naming.opaque_ids(*matching.digests) if naming.is_opaque else None
    candidates = partial(_numbered, opaque) if opaque else partial(_derived, naming)
    named, waiting, left = [], clusters, counts.clusters
    if not naming.renames:
        named.append(clusters.where(F.col(HEIR_OF).isNotNull()).withColumn(NAME, F.col(HEIR_OF)))
        waiting, left = clusters.where(F.col(HEIR_OF).isNull()), left - counts.accepted
    taken = [matching.offers.select(OLD)]
    if previous.redirects is not None:
        taken.append(previous.redirects.select(OLD_CLUSTER_ID))
    as_text = any(holds_text(own, own.columns[0]) for own in taken) or not (
        naming.is_opaque or naming.id_type.integer
    )
    kind = "string" if as_text else "long"
    for attempt in naming.attempts():
        if not left:
            break
        others = union_of(
            own.select(F.col(own.columns[0]).cast(kind).alias("taken")) for own in taken
        )
        free = candidates(waiting, left, attempt).join(
            others, F.col(NAME).cast(kind) == F.col("taken"), how="left_anti"
        )
        won, rows = matching.scratch.store_with_stats(free)
        named.append(won)
        taken.append(won.select(NAME))
        waiting, left = waiting.join(won, KEY, how="left_anti"), left - rows
    named = named or [clusters.withColumn(NAME, F.lit(0).cast("long"))]  # There are no clusters.
    names = union_of(own.select(KEY, NAME, HEIR_OF) for own in named)
    namesakes = partial(_namesakes, naming, matching, labels, previous.labels)
    return matching.for_join(names, counts.clusters), naming.figures(counts, opaque, namesakes)
