"""Stores the tables of pairs on Spark, once each, and tallies their scores in the same job."""

from collections.abc import Mapping
from typing import NamedTuple

from pyspark.sql import Column, DataFrame, Row
from pyspark.sql import functions as F

from corrclust_spark.core.names import DST, EARLIER, ID, LATER, PLACE, SCORE, SRC, VALUE
from corrclust_spark.core.objective.threshold import BANDS, SLACK, Band, ScoreRange, Threshold
from corrclust_spark.core.options.tables import MUST_LINK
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
from corrclust_spark.spark.read.keys import count_keys, key_formats
from corrclust_spark.spark.read.table import SparkTable, parse_rows
from corrclust_spark.spark.read.vertices import Records, distinct_vertices, records_in
from corrclust_spark.spark.runtime.scratch import Scratch


def score_tally(rows: DataFrame, threshold: Threshold | None) -> dict[str, Column]:
    """Name an aggregate for each field of `ScoreRange` that applies."""
    good = F.col(BAD_ROW).isNull()
    is_pair, is_loop, passes = good & joins_two(), good & ~joins_two(), is_similar(rows, threshold)
    tests = {"rows": is_pair, "passing": is_pair & passes}
    tests |= {"loops": is_loop, "passing_loops": is_loop & passes}
    tally = {}
    if SCORE in rows.columns:
        score = F.when(is_pair, F.col(SCORE))
        size = F.when(score != 0, F.abs(score))
        tally = {"least": F.min(score), "most": F.max(score), "faintest": F.min(size)}
        tally |= {"nonzero": F.count(size), "log_sum": F.sum(F.log(size))}
        tests |= {"borderline": score == threshold.value} if threshold else {}
    return tally | {name: F.count(F.when(test, 1)) for name, test in tests.items()}


def score_range(found: Row) -> ScoreRange:
    """Take the range of the scores from what was found as the pairs were stored."""
    own = {name: found[name] for name in vars(ScoreRange()) if name in found.asDict()}
    return ScoreRange(**{name: value for name, value in own.items() if value is not None})


def bands_of(pairs: DataFrame) -> list[Band]:
    """Sum up the scores of the stored rows that join two vertices."""
    band = F.ceil(BANDS * F.log10(F.abs(SCORE) / SLACK))
    groups = pairs.where(joins_two()).groupBy(band, F.col(SCORE) > 0)
    return [
        Band(*row[2:]) for row in groups.agg(F.min(SCORE), F.max(SCORE), F.count(SCORE)).collect()
    ]


def is_similar(rows: DataFrame, threshold: Threshold | None) -> Column:
    """Test whether one of these rows passes the threshold, as all do if there is none."""
    if threshold is None or SCORE not in rows.columns:
        return F.lit(True)
    passes: Column = threshold.passes(F.col(SCORE))
    return passes


class StoredPairs(NamedTuple):
    """The `good` rows of each table, under `keys` that cannot tie.

    `vertices` are those that were listed; or else all, where text ids or --one-per need them.
    """

    good: Mapping[str, GoodRows]
    keys: VertexKeys
    vertices: Records | None

    @property
    def links(self) -> dict[str, DataFrame]:
        """[earlier, later] of each table of links."""
        tables = (name for name in self.good if name != "edges")
        return {name: self.good[name].rows.select(EARLIER, LATER) for name in tables}


class PairStore:
    """Parses and stores "edges" and the tables of links. The former may have `kinds` of key."""

    def __init__(self, inputs: Inputs[SparkTable], scratch: Scratch) -> None:
        self._inputs, self._scratch = inputs, scratch
        self.kinds = key_formats(inputs)

    def parse(self) -> dict[str, DataFrame]:
        """Parse each table. Its rows are stored only where they need a look before `store`."""
        inputs, parsed = self._inputs, {}
        for name, role in inputs.pairs.items():
            keys = [kind.parse for kind in self.kinds if name == "edges"]
            rows, doubt = parse_rows(role.with_columns(keys)), inputs.columns.pairs[name].two_tables
            if name == MUST_LINK and inputs.options.read.skip_bad_rules:
                rows = rows.withColumn(PLACE, F.monotonically_increasing_id())
            parsed[name] = self._scratch.store(rows) if doubt or not inputs.id_type.own else rows
            good = parsed[name].where(F.col(BAD_ROW).isNull())
            if doubt and good.select(SRC).intersect(good.select(DST)).take(1):
                warn(doubt)
        return parsed

    def store(self, tables: Mapping[str, DataFrame], keys: VertexKeys) -> StoredPairs:
        """Store each table as the keys [earlier, later]. `tables` has all others too."""
        inputs, scratch, vertices = self._inputs, self._scratch, None
        if inputs.vertices is not None:
            name = inputs.vertices.table.name
            vertices = distinct_vertices(tables["vertices"], name, keys, scratch)
            keys = vertices.untied(keys)
        good = {"edges": self._store("edges", tables["edges"], keys, vertices)}
        found = good["edges"].found.asDict()
        rows = max(found["total"], found.get("keys", 0))
        scratch.set_graph_size(rows + (vertices.count if vertices else 0))
        good |= {name: self._store(name, tables[name], keys, vertices) for name in inputs.links}
        if vertices or not (keys.form == "rank" or inputs.options.objective.one_per):
            return StoredPairs(good, keys, vertices)

        names = {SRC, DST} if keys.form == "rank" else {EARLIER, LATER}
        ids = [own.rows.select(*sorted(names & {*own.rows.columns})) for own in good.values()]
        vertices = records_in(
            ids + [tables[name].select(ID) for name in inputs.labels], keys, scratch
        )
        if (untied := vertices.untied(keys)) != keys:
            good = {name: self._store_again(name, own, untied) for name, own in good.items()}
        return StoredPairs(good, untied, vertices)

    def _tally(self, name: str, rows: DataFrame) -> dict[str, Column]:
        if name != "edges":
            return {}
        if self.kinds:
            return {"keys": count_keys(self.kinds)}
        return score_tally(rows, self._inputs.threshold)

    def _store(
        self, name: str, rows: DataFrame, keys: VertexKeys, listed: Records | None
    ) -> GoodRows:
        role, scratch = self._inputs.pairs[name], self._scratch
        if listed is not None and not (keys.integer or keys.form == "both" or listed.shares_hashes):
            rows = check_keys_are_listed(rows, listed.rows, listed.count, keys, scratch)
        elif listed is not None:
            lookup = scratch.shuffles.hint_join(listed.rows.drop(VALUE), listed.count, keys.wide)
            rows = check_ids_are_listed(rows, lookup, bad_rows.UNLISTED)
        rows = draw_permutation(rows, keys)
        # It is quicker to scan files of keys again, where their ids need no join and no hash.
        is_final = role.table.rereadable and self._inputs.id_type.integer and listed is None
        rescans = name == "edges" and bool(self.kinds) and is_final
        return store_good_rows(
            rows, role, scratch, self._tally(name, rows), large=name == "edges", stores=not rescans
        )

    def _store_again(self, name: str, good: GoodRows, keys: VertexKeys) -> GoodRows:
        """Store good rows under wider keys. Two ids that tied made a loop, so count anew."""
        rows = draw_permutation(good.rows.drop(EARLIER, LATER), keys)
        rows = rows.withColumn(BAD_ROW, F.lit(None).cast("string"))
        stored, found = self._scratch.store_and_aggregate(rows, self._tally(name, rows), large=True)
        return GoodRows(stored.drop(BAD_ROW), good.counted, found)
