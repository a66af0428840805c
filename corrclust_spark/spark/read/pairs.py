"""Parses the table of pairs on Spark, and tallies its rows, for `cluster` and `evaluate`."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace

from pyspark.sql import Column, DataFrame, Row
from pyspark.sql import functions as F
from pyspark.sql import types as T

from corrclust_spark.core.names import DST, SCORE, SRC
from corrclust_spark.core.objective.score_scale import ScoreRange
from corrclust_spark.core.objective.threshold import ScoreTally, Threshold
from corrclust_spark.core.options.reading import ReadOptions
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.rows.bad_rows import BAD_ROW
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.core.schema.columns import PairColumns
from corrclust_spark.spark.read.cells import parse_record, parse_score
from corrclust_spark.spark.read.checks import drop_bad_rows
from corrclust_spark.spark.read.table import Table
from corrclust_spark.spark.runtime.scratch import Scratch


@dataclass(frozen=True)
class Pairs:
    """A table of pairs, and how to read it. Scores that serve `as_weights` must be finite."""

    table: Table
    columns: PairColumns
    options: ReadOptions
    as_weights: bool = False

    @property
    def id_columns(self) -> list[tuple[Table, int]]:
        """The columns that hold ids, each with its table."""
        return [(self.table, end.id) for end in (self.columns.src, self.columns.dst)]

    def rows(self, integer: bool) -> DataFrame:
        """Parse the pairs into [src, dst, BAD_ROW], and any [score]."""
        table, columns = self.table, self.columns
        if table.declared:
            table.declared.check_ends(table.name, columns.has_datasets)
        table = replace(table, floats=columns.floats(table.frame.columns, table.floats))
        src, src_checks = parse_record(table, columns.src, integer)
        dst, dst_checks = parse_record(table, columns.dst, integer)
        values, checks = {SRC: src, DST: dst}, src_checks + dst_checks
        if columns.score is not None:
            values[SCORE] = parse_score(table, columns.score)
            check = bad_rows.BAD_SCORE, values[SCORE].isNull()
            if self.as_weights:
                check = (
                    bad_rows.BAD_WEIGHT,
                    F.coalesce(F.abs(values[SCORE]) == math.inf, F.lit(True)),
                )
            checks.append(check)
        return table.select(checks, columns.used, **values)

    @property
    def has_floats(self) -> bool:
        """Whether the scores have 32 bits."""
        score = self.columns.score
        return score is not None and isinstance(self.table.type_of(score), T.FloatType)

    @property
    def threshold(self) -> Threshold | None:
        """The threshold, as it applies to the type of the scores."""
        threshold = self.options.similar
        return threshold.for_floats() if threshold and self.has_floats else threshold

    @property
    def is_similar(self) -> Column:
        """Test whether one of the `rows` passes the threshold, as all do if there is none."""
        if self.threshold is None or self.columns.score is None:
            return F.lit(True)
        passes: Column = self.threshold.passes(F.col(SCORE))
        return passes

    def store(self, rows: DataFrame, joins_two: Column, scratch: Scratch) -> tuple[DataFrame, Row]:
        """Store the rows and tally them."""
        return scratch.store_and_aggregate(rows, self.tally(joins_two))

    def tally(self, joins_two: Column) -> dict[str, Column]:
        """Name the aggregates of a tally. `joins_two` tests whether a row's ends differ."""
        good = F.col(BAD_ROW).isNull()
        tally = {
            "total": F.count(F.lit(1)),
            "good": F.count(F.when(good, 1)),
            "edges": F.count(F.when(good & self.is_similar & joins_two, 1)),
        }
        if self.columns.score is not None:
            tally["passing"] = F.count(F.when(good & self.is_similar, 1))
            tally["least"] = F.min(F.when(good, F.col(SCORE)))
            tally["most"] = F.max(F.when(good, F.col(SCORE)))
        if self.as_weights:
            score = F.when(
                good & joins_two, F.lit(0.0) if self.columns.score is None else F.col(SCORE)
            )
            on_threshold = score == self.threshold.value if self.threshold else F.lit(False)
            found = {
                "rows": F.count(score),
                "least": F.min(score),
                "most": F.max(score),
                "faintest": F.min(F.when(score != 0, F.abs(score))),
                "passing": F.count(F.when(self.is_similar, score)),
                "borderline": F.count(F.when(on_threshold, 1)),
            }
            tally |= {f"range_{name}": value for name, value in found.items()}
        return tally

    def checked(self, stored: DataFrame, tally: Row, run_log: RunLog) -> DataFrame:
        """Refuse or drop the bad ones among stored rows, and report on the scores of the rest."""
        name, skip = self.table.name, self.options.skip_bad_rows
        good = stored.drop(BAD_ROW)
        if tally.good < tally.total:
            good = drop_bad_rows(stored, name, run_log, skip, tally.total)
        if self.table.declared:
            self.table.declared.check_rows(name, tally.total, run_log, skip)
        if self.options.similar is not None:
            scores = (
                ScoreTally(tally.good, tally.passing, tally.least, tally.most)
                if tally.good
                else ScoreTally()
            )
            run_log.scores_read(self.options.similar, scores, tally.edges > 0)
        return good

    def warn_of_two_tables(self, stored: DataFrame, run_log: RunLog) -> None:
        """Give the warning that the columns' names suggest, if any id stands at both ends."""
        if self.columns.two_tables is not None:
            good = stored.where(F.col(BAD_ROW).isNull())
            if good.select(SRC).intersect(good.select(DST)).take(1):
                run_log.warn(self.columns.two_tables)


def score_range(tally: Row) -> ScoreRange:
    """Take the range of scores that serve as weights from a tally."""
    found = {each.name: tally[f"range_{each.name}"] for each in fields(ScoreRange)}
    return ScoreRange(**{name: value for name, value in found.items() if value is not None})
