"""Reads the caller's tables on Spark, once, into a checked graph."""

from __future__ import annotations

from dataclasses import dataclass, replace

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core import bad_rows as faults
from corrclust_spark.core.bad_rows import FAULT
from corrclust_spark.core.columns import (
    PairColumns,
    Record,
    pair_columns,
    vertex_columns,
)
from corrclust_spark.core.names import DST, ID, RANK, SIMILAR, SRC
from corrclust_spark.core.options import Reading
from corrclust_spark.core.summary import Journal
from corrclust_spark.spark.graph import Graph, complete, is_edge, orient
from corrclust_spark.spark.ranks import Keys, as_integer
from corrclust_spark.spark.read.cells import Table, cell, first_fault, number_of, reaches, record_of
from corrclust_spark.spark.read.id_type import Identity
from corrclust_spark.spark.scratch import Scratch


@dataclass(frozen=True)
class Intake:
    """The graph, and what is needed to read further tables about the same records."""

    graph: Graph
    identity: Identity
    columns: PairColumns


def good_rows(rows: DataFrame, name: str, journal: Journal, skip: bool | None) -> DataFrame:
    """Stored rows without FAULT; the bad ones stop the run, or are counted and dropped."""
    bad = rows.where(F.col(FAULT).isNotNull()).select(FAULT)
    examples = [row[0] for row in bad.take(faults.EXAMPLES)]
    if not examples:
        return rows.drop(FAULT)
    kinds = bad.groupBy(F.substring_index(FAULT, ": ", 1)).count().collect()
    faults.bad_rows(name, {row[0]: row[1] for row in kinds}, examples, journal, skip)
    return rows.where(F.col(FAULT).isNull()).drop(FAULT)


def refuse_repeats(rows: DataFrame, name: str) -> None:
    """Stop unless each id has one row."""
    repeated = rows.groupBy(ID).count().where(F.col("count") > 1)
    # Sorted, it is one job on all cores; a bare `take` tries one partition first.
    if examples := repeated.orderBy(ID).take(faults.EXAMPLES):
        raise faults.listed_twice(name, [row[ID] for row in examples])


def pair_rows(
    table: Table, columns: PairColumns, threshold: float | None, integer: bool
) -> DataFrame:
    """[src, dst, FAULT], and with a threshold [similar]."""
    table = replace(table, floats=columns.floats(table.frame.columns, table.floats))
    src, src_checks = record_of(table, columns.src, integer)
    dst, dst_checks = record_of(table, columns.dst, integer)
    values, checks = {SRC: src, DST: dst}, src_checks + dst_checks
    if columns.score is not None and threshold is not None:
        values[SIMILAR] = reaches(table, columns.score, threshold)
        checks.append((faults.BAD_SCORE, values[SIMILAR].isNull()))
    return table.select(checks, columns.used, **values)


def _vertex_rows(table: Table, record: Record, rank: int | None, integer: bool) -> DataFrame:
    """[id, FAULT], and [rank] if the caller brings ranks."""
    value, checks = record_of(table, record, integer)
    values = {ID: value}
    if rank is not None:
        # A DOUBLE cannot tell 64-bit ranks apart, so whole ranks break its ties.
        exact = as_integer(cell(rank).cast("string"))
        number = number_of(table, rank)
        values[RANK] = F.struct(number.alias("number"), F.coalesce(exact, F.lit(0)).alias("whole"))
        checks.append((faults.BAD_RANK, number.isNull()))
    return table.select(checks, (record.dataset, record.id, rank), **values)


def against(rows: DataFrame, listed: DataFrame, fault: str) -> DataFrame:
    """The pairs with each end's row of the vertex table, and a fault where it has none."""
    for end in (SRC, DST):
        found = listed.toDF(*(f"{end}_{name}" for name in listed.columns))
        rows = rows.join(found, F.col(end) == F.col(f"{end}_{ID}"), how="left")
    lacking = F.col(f"{SRC}_{ID}").isNull() | F.col(f"{DST}_{ID}").isNull()
    unlisted = first_fault([(fault, lacking)], F.concat_ws(", ", SRC, DST))
    return rows.withColumn(FAULT, F.coalesce(FAULT, unlisted)).drop(f"{SRC}_{ID}", f"{DST}_{ID}")


def read_graph(
    pairs: Table,
    vertices: Table | None,
    reading: Reading,
    seed: int,
    scratch: Scratch,
    journal: Journal,
) -> Intake:
    """Evaluate each table once, check every row, and store the graph."""
    columns = pair_columns(pairs.header, reading, journal)
    if vertices is None and reading.rank is not None:
        raise faults.ranks_without_vertices()
    if vertices is None and pairs.declared:
        numbered = pairs.frame.sparkSession.range(1, pairs.declared.vertices + 1)
        vertices, reading = Table(numbered, pairs.name), replace(reading, id_col=None)

    id_columns = [(pairs, columns.src.id), (pairs, columns.dst.id)]
    rank = None
    if vertices is not None:
        record, rank = vertex_columns(vertices.header, reading, columns)
        id_columns.append((vertices, record.id))
    identity = Identity.of(id_columns, reading.id_type, columns.has_datasets)
    rows = pair_rows(pairs, columns, reading.threshold, identity.reads_integers)
    listed, count = None, 0
    if vertices is not None:
        listed = scratch.keep(_vertex_rows(vertices, record, rank, identity.reads_integers))

    spent = []
    if identity.given is None:
        spent.append(scratch.keep(rows))
        identity, (rows, *rest) = identity.settled([*spent, *([] if listed is None else [listed])])
        listed = rest[0] if rest else None

    keys = Keys.of(seed, identity.integer, given_ranks=rank is not None)
    journal.given_ranks = rank is not None
    if vertices is not None and listed is not None:
        listed = good_rows(listed, vertices.name, journal, reading.skip_bad_rows)
        listed, count = scratch.keep_counted(listed.distinct())
        if rank is not None:
            refuse_repeats(listed, vertices.name)
        rows = against(rows, scratch.lookup(listed, count, wide=not keys.is_id), faults.UNLISTED)

    oriented, is_bad = orient(rows, keys), F.col(FAULT).isNotNull()
    stored, (total, bad, edges) = scratch.keep_tallied(
        oriented, [is_bad, ~is_bad & is_edge(oriented)]
    )
    scratch.drop(*spent)
    scratch.expect(total + count)
    good = (
        good_rows(stored, pairs.name, journal, reading.skip_bad_rows) if bad else stored.drop(FAULT)
    )
    if pairs.declared:
        pairs.declared.check_rows(pairs.name, total, journal, reading.skip_bad_rows)
    if reading.threshold is not None and total > bad and not edges:
        journal.warn(faults.nothing_similar(reading.threshold))
    return Intake(complete(good, edges, listed, keys, scratch), identity, columns)
