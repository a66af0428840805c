"""Stores the tables of pairs on Spark, once each, and tallies their scores in the same job."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from pyspark.sql import Column, DataFrame, Row
from pyspark.sql import functions as F

from corrclust_spark.core.names import DST, EARLIER, LATER, SCORE, SRC, VALUE
from corrclust_spark.core.objective.threshold import ScoreRange, Threshold
from corrclust_spark.core.reporter import warn
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.rows.bad_rows import BAD_ROW
from corrclust_spark.core.rows.inputs import Inputs
from corrclust_spark.spark.graph import joins_two
from corrclust_spark.spark.mpc.stages import draw_permutation
from corrclust_spark.spark.ranks import VertexKeys
from corrclust_spark.spark.read.checks import (
    GoodRows,
    check_ids_are_listed,
    check_keys_are_listed,
    store_good_rows,
)
from corrclust_spark.spark.read.keys import KeyFormat, count_keys
from corrclust_spark.spark.read.table import SparkTable
from corrclust_spark.spark.read.vertices import Records
from corrclust_spark.spark.runtime.scratch import Scratch


def _score_tally(rows: DataFrame, threshold: Threshold | None) -> dict[str, Column]:
    """Name an aggregate for each field of `ScoreRange` that applies."""
    good = F.col(BAD_ROW).isNull()
    is_pair, is_loop, passes = good & joins_two(), good & ~joins_two(), is_similar(rows, threshold)
    tests = {"rows": is_pair, "passing": is_pair & passes}
    tests |= {"loops": is_loop, "passing_loops": is_loop & passes}
    tally = {}
    if SCORE in rows.columns:
        score = F.when(is_pair, F.col(SCORE))
        faintest = F.min(F.when(score != 0, F.abs(score)))
        tally = {"least": F.min(score), "most": F.max(score), "faintest": faintest}
        tests |= {"borderline": score == threshold.value} if threshold else {}
    return tally | {name: F.count(F.when(test, 1)) for name, test in tests.items()}


def score_range(found: Row) -> ScoreRange:
    """Take the range of the scores from what was found as the pairs were stored."""
    own = {name: found[name] for name in vars(ScoreRange()) if name in found.asDict()}
    return ScoreRange(**{name: value for name, value in own.items() if value is not None})


def is_similar(rows: DataFrame, threshold: Threshold | None) -> Column:
    """Test whether one of these rows passes the threshold, as all do if there is none."""
    if threshold is None or SCORE not in rows.columns:
        return F.lit(True)
    passes: Column = threshold.passes(F.col(SCORE))
    return passes


def warn_of_two_tables(stored: DataFrame, warning: str) -> None:
    """Give the warning that the columns' names suggest, if any id stands at both ends."""
    good = stored.where(F.col(BAD_ROW).isNull())
    if good.select(SRC).intersect(good.select(DST)).take(1):
        warn(warning)


@dataclass(frozen=True)
class PairStore:
    """Stores the parsed rows of "edges" and of the links. The former may have `kinds` of key."""

    inputs: Inputs[SparkTable]
    kinds: Sequence[KeyFormat]
    scratch: Scratch

    def store(
        self, name: str, rows: DataFrame, keys: VertexKeys, listed: Records | None
    ) -> GoodRows:
        """Store a table as the keys [earlier, later]. It may name only the `listed` records."""
        role, scratch, tally = self.inputs.pairs[name], self.scratch, {}
        if listed is not None and keys.form == "rank":
            rows = check_keys_are_listed(rows, listed.rows, listed.count, keys, scratch)
        elif listed is not None:
            lookup = scratch.shuffles.hint_join(listed.rows.drop(VALUE), listed.count, keys.wide)
            rows = check_ids_are_listed(rows, lookup, bad_rows.UNLISTED)
        rows, stores = draw_permutation(rows, keys), True
        if name == "edges" and self.kinds:
            tally = {"keys": count_keys(self.kinds)}
            # It is quicker to scan the files again, where their ids need no join and no hash.
            stores = not (role.table.rereadable and self.inputs.id_type.integer and listed is None)
        elif name == "edges":
            tally = _score_tally(rows, self.inputs.threshold)
        return store_good_rows(rows, role, scratch, tally, stores=stores)

    def store_by_ids_too(self, name: str, good: GoodRows, keys: VertexKeys) -> GoodRows:
        """Store good rows again under wide keys, as two of their ids have turned out to tie."""
        rows = draw_permutation(good.rows.drop(EARLIER, LATER), keys)
        rows = rows.withColumn(BAD_ROW, F.lit(None).cast("string"))
        has_scores = name == "edges" and not self.kinds
        tally = _score_tally(rows, self.inputs.threshold) if has_scores else {}
        stored, found = self.scratch.store_and_aggregate(rows, tally, large=True)
        return GoodRows(stored.drop(BAD_ROW), good.counted, found if has_scores else good.found)
