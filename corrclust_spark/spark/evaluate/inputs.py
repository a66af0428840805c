"""Reads the pairs and the clusterings to be judged, once each, and checks that they match."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core import bad_rows as faults
from corrclust_spark.core.columns import Record, cluster_columns, pair_columns
from corrclust_spark.core.errors import InputError
from corrclust_spark.core.names import DST, EARLIER, ID, LATER, SIMILAR, SRC
from corrclust_spark.core.options import Reading
from corrclust_spark.core.summary import Journal
from corrclust_spark.spark.graph import ends
from corrclust_spark.spark.read.cells import Table, holds_integers, id_of, record_of
from corrclust_spark.spark.read.graph import good_rows, pair_rows, refuse_repeats
from corrclust_spark.spark.read.id_type import Identity
from corrclust_spark.spark.scratch import Scratch


@dataclass(frozen=True)
class Judged:
    """The checked inputs, all computed from stored tables.

    - `pairs`: the ids [earlier, later], smaller first, in at most `rows` rows. They may repeat, and
      a loop only names a vertex.
    - `mentioned`: [id] for each end of the rows below the threshold.
    - `labels`: for each table, [id, cluster_id] with no id twice.
    """

    pairs: DataFrame
    rows: int
    mentioned: DataFrame
    labels: list[DataFrame]
    identity: Identity


def refuse_absent(ids: DataFrame, labels: DataFrame, source: str, table: str, remedy: str) -> None:
    """Stop unless each of the [id] from `source` has a row in `labels`."""
    absent = ids.select(ID).join(labels, ID, how="left_anti").distinct()
    if examples := [row[0] for row in absent.take(faults.EXAMPLES)]:
        shown = ", ".join(faults.printable(str(each))[: faults.EXAMPLE_LENGTH] for each in examples)
        raise InputError(
            f"{table} lacks {absent.count():,} of the records in {source}, such as {shown}."
            f"\n{remedy}"
        )


def _label_rows(table: Table, record: Record, column: int, integer: bool) -> DataFrame:
    """[id, cluster_id, FAULT]."""
    vertex, checks = record_of(table, record, integer)
    cluster, own = id_of(table, column, holds_integers(table.type_of(column)))
    checks += faults.as_cluster_checks(own)
    return table.select(checks, (record.dataset, record.id, column), id=vertex, cluster_id=cluster)


def read_judged(
    pairs: Table,
    tables: Sequence[tuple[Table, str | None]],
    reading: Reading,
    scratch: Scratch,
    journal: Journal,
) -> Judged:
    """Each of `tables` comes with the name that was given for its column of clusters."""
    columns = pair_columns(pairs.header, reading, journal)
    found = [
        (table, *cluster_columns(table.header, reading.id_col, name, columns))
        for table, name in tables
    ]
    id_columns = [(pairs, columns.src.id), (pairs, columns.dst.id)]
    id_columns += [(table, record.id) for table, record, _ in found]
    identity = Identity.of(id_columns, reading.id_type, columns.has_datasets)
    integer = identity.reads_integers
    stored = [scratch.keep(_label_rows(*each, integer)) for each in found]
    rows = pair_rows(pairs, columns, reading.threshold, integer)
    raw, (total, bad) = scratch.keep_tallied(rows, [F.col(faults.FAULT).isNotNull()])
    identity, (rows, *stored) = identity.settled([raw, *stored])

    labels = []
    for (table, _), own in zip(tables, stored, strict=True):
        labels.append(good_rows(own, table.name, journal, skip=None))
        refuse_repeats(labels[-1], table.name)
    rows = good_rows(rows, pairs.name, journal, reading.skip_bad_rows) if bad else rows
    if pairs.declared:
        pairs.declared.check_rows(pairs.name, total, journal, reading.skip_bad_rows)
    reached = F.col(SIMILAR) if SIMILAR in rows.columns else F.lit(True)
    similar, mentioned = rows.where(reached), rows.where(~reached).select(ends(SRC, DST).alias(ID))
    ordered = similar.select(F.least(SRC, DST).alias(EARLIER), F.greatest(SRC, DST).alias(LATER))
    if SIMILAR in rows.columns and total and not similar.take(1):
        journal.warn(faults.nothing_similar(reading.threshold))
    scratch.expect(total)
    return Judged(ordered, total, mentioned, labels, identity)
