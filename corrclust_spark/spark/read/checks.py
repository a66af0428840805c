"""Finds the bad rows of tables as they are stored, and refuses or drops them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from pyspark.sql import Column, DataFrame, Row
from pyspark.sql import functions as F

from corrclust_spark.core.names import ID, KEY, PLACE
from corrclust_spark.core.results.summary import TableRead
from corrclust_spark.core.rows import bad_rows, lines
from corrclust_spark.core.rows.bad_rows import BAD_ROW
from corrclust_spark.core.rows.lines import NOTE
from corrclust_spark.core.rows.role import Role, Tally
from corrclust_spark.core.rows.signs import COMMONEST, PICK, Picked
from corrclust_spark.spark.graph import ends_in
from corrclust_spark.spark.ranks import VertexKeys
from corrclust_spark.spark.read.table import SparkTable, first_failed_check, parse_rows
from corrclust_spark.spark.runtime.scratch import Scratch, aggregate


class GoodRows(NamedTuple):
    """The good `rows` of a table, with no BAD_ROW; and what was `found` as they were stored."""

    rows: DataFrame
    counted: TableRead
    found: Row


def store_good_rows(
    rows: DataFrame,
    role: Role[SparkTable],
    scratch: Scratch,
    aggregates: Mapping[str, Column] | None = None,
    large: bool = False,
    stores: bool = True,
) -> GoodRows:
    """Store parsed rows and aggregate them in one job. Refuse the bad ones, or count and drop them.

    Without `stores`, they are only scanned.
    """
    is_good, picks = F.col(BAD_ROW).isNull(), [own for own in rows.columns if own.startswith(PICK)]
    notes = [own for own in (BAD_ROW, NOTE) if own in rows.columns]
    tally = {"total": F.count(F.lit(1)), "unused": F.count(BAD_ROW), **(aggregates or {})}
    for kind in lines.NOT_BAD if NOTE in notes else ():
        tally[_counter(kind)] = F.count(F.when(F.coalesce(*notes).startswith(f"{kind}: "), 1))
    for name in picks:
        picked = F.when(is_good, F.col(name))
        tally[name] = F.count(picked)
        if dict(rows.dtypes)[name] == "int":
            tally |= {f"{name}_least": F.min(picked), f"{name}_most": F.max(picked)}
    if stores:
        rows, found = scratch.store_and_aggregate(rows, tally, large)
    else:
        found = aggregate(rows, tally)

    figures, said = found.asDict(), rows.select(F.coalesce(*notes).alias(NOTE)).dropna()
    reason = F.substring_index(NOTE, ": ", 1)
    others = {kind: figures.get(_counter(kind), 0) for kind in lines.NOT_BAD}
    if found.unused > sum(others[kind] for kind in lines.NO_ROWS):
        others = dict(map(tuple, said.groupBy(reason).count().collect()))

    def examples(reasons: Sequence[str]) -> list[str]:
        some = said.where(reason.isin(*reasons)).take(bad_rows.EXAMPLES)
        return [row[0].partition(": ")[2] for row in some]

    good = rows.where(is_good) if found.unused else rows
    picked_from = {name: _picked(good, name, figures) for name in picks}
    counted = role.report(Tally(found.total - found.unused, others, examples, picked_from))
    return GoodRows(good.drop(*notes, *picks), counted, found)


def scan_rows(role: Role[SparkTable], scratch: Scratch) -> tuple[DataFrame, TableRead]:
    """Check the rows of a table, and store the good ones only if it cannot be read again."""
    stores = not role.table.rereadable
    return store_good_rows(parse_rows(role), role, scratch, large=True, stores=stores)[:2]


def store_in_order(role: Role[SparkTable], scratch: Scratch) -> tuple[DataFrame, TableRead]:
    """Store the good rows of a table, each with a [place] that sorts them as they were read."""
    numbered = parse_rows(role).withColumn(PLACE, F.monotonically_increasing_id())
    return store_good_rows(numbered, role, scratch)[:2]


def _counter(kind: str) -> str:
    return kind.replace(" ", "_") + "_lines"


def _picked(rows: DataFrame, name: str, figures: Mapping[str, Any]) -> Picked:
    counts = rows.select(name).dropna().groupBy(name).count()

    def commonest() -> list[tuple[str, int]]:
        return [(row[0], row[1]) for row in counts.orderBy(F.desc("count"), name).take(COMMONEST)]

    least, most = (figures.get(f"{name}_{end}") or 0 for end in ("least", "most"))
    return Picked(figures[name], least, most, commonest, counts.count)


def check_ids_are_unique(rows: DataFrame, name: str) -> None:
    """Refuse a table in which an id has more than one row."""
    repeated = rows.groupBy(ID).count().where(F.col("count") > 1)
    # Sorted, it is one job on all cores; a bare `take` tries one partition first.
    if examples := repeated.orderBy(ID).take(bad_rows.EXAMPLES):
        raise bad_rows.repeated_ids_error(name, [row[ID] for row in examples])


def check_ids_are_listed(rows: DataFrame, listed: DataFrame, reason: str) -> DataFrame:
    """Join each end of the pairs to its row of `listed`, and mark as bad those that have none."""
    ends, lacking = ends_in(rows), F.lit(False)
    for end in ends:
        found = listed.toDF(*(f"{end}_{name}" for name in listed.columns))
        rows = rows.join(found, F.col(end) == F.col(f"{end}_{ID}"), how="left")
        lacking |= F.col(f"{end}_{ID}").isNull()
    return _marked(rows, reason, lacking).drop(*(f"{end}_{ID}" for end in ends))


def check_keys_are_listed(
    rows: DataFrame, listed: DataFrame, count: int, keys: VertexKeys, scratch: Scratch
) -> DataFrame:
    """Do the same for text ids whose ranks are distinct. Keys that are ranks replace the ends.

    The join is by rank, so that no text is compared or broadcast. A second hash, of another family,
    must agree too: an id that is not listed passes for one of n that are with the chance n / 2⁹⁶.
    """
    ranks = replace(keys, form="rank")
    hashes = listed.select(ranks.key_of(F.col(ID)).alias(KEY), F.hash(ID))
    hashes, lacking = scratch.shuffles.hint_join(hashes, count), F.lit(False)
    ends = ends_in(rows)
    rows = rows.withColumns({f"{end}_{KEY}": ranks.key_of(F.col(end)) for end in ends})
    for end in ends:
        rows = rows.join(hashes.toDF(f"{end}_{KEY}", f"{end}_hash"), f"{end}_{KEY}", how="left")
        lacking |= ~F.col(f"{end}_hash").eqNullSafe(F.hash(end))
    spent = ends if keys == ranks else [f"{end}_{KEY}" for end in ends]
    return _marked(rows, bad_rows.UNLISTED, lacking).drop(*spent, *(f"{end}_hash" for end in ends))


def _marked(rows: DataFrame, reason: str, is_bad: Column) -> DataFrame:
    mark = first_failed_check([(reason, is_bad)], F.concat_ws(", ", *ends_in(rows)))
    return rows.withColumn(BAD_ROW, F.coalesce(BAD_ROW, mark))
