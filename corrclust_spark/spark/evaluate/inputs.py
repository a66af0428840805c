"""Reads the pairs and the clusterings to be judged, once each, and checks that they match."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from corrclust_spark.core import bad_rows
from corrclust_spark.core.columns import Record, cluster_columns, pair_columns
from corrclust_spark.core.errors import InputError, printable
from corrclust_spark.core.names import DST, EARLIER, ID, LATER, SIMILAR, SRC
from corrclust_spark.core.options import Reading
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.spark.graph import ends
from corrclust_spark.spark.read.cells import holds_integers, parse_id, parse_record
from corrclust_spark.spark.read.checks import check_ids_are_unique, drop_bad_rows
from corrclust_spark.spark.read.graph import pair_rows
from corrclust_spark.spark.read.id_type import IdType
from corrclust_spark.spark.read.table import Table
from corrclust_spark.spark.scratch import Scratch


@dataclass(frozen=True)
class EvaluationInput:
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
    id_type: IdType


def check_ids_have_labels(
    ids: DataFrame, labels: DataFrame, source: str, table: str, remedy: str
) -> None:
    """Stop unless each of the [id] from `source` has a row in `labels`."""
    absent = ids.select(ID).join(labels, ID, how="left_anti").distinct()
    if examples := [row[0] for row in absent.take(bad_rows.EXAMPLES)]:
        shown = ", ".join(printable(str(each))[: bad_rows.EXAMPLE_LENGTH] for each in examples)
        raise InputError(
            f"{table} lacks {absent.count():,} of the records in {source}, such as {shown}."
            f"\n{remedy}"
        )


def _label_rows(table: Table, record: Record, column: int, integer: bool) -> DataFrame:
    """[id, cluster_id, FAULT]."""
    vertex, checks = parse_record(table, record, integer)
    cluster, own = parse_id(table, column, holds_integers(table.type_of(column)))
    checks += bad_rows.reword_for_cluster_ids(own)
    return table.select(checks, (record.dataset, record.id, column), id=vertex, cluster_id=cluster)


def read_inputs(
    pairs: Table,
    tables: Sequence[tuple[Table, str | None]],
    reading: Reading,
    scratch: Scratch,
    run_log: RunLog,
) -> EvaluationInput:
    """Each of `tables` comes with the name that was given for its column of clusters."""
    columns = pair_columns(pairs.header, reading, run_log)
    found = [
        (table, *cluster_columns(table.header, reading.id_col, name, columns))
        for table, name in tables
    ]
    id_columns = [(pairs, columns.src.id), (pairs, columns.dst.id)]
    id_columns += [(table, record.id) for table, record, _ in found]
    id_type = IdType.of(id_columns, reading.id_type, columns.has_datasets)
    integer = id_type.reads_integers
    stored = [scratch.store(_label_rows(*each, integer)) for each in found]
    rows = pair_rows(pairs, columns, reading.threshold, integer)
    raw, (total, bad) = scratch.store_and_count_if(rows, [F.col(bad_rows.BAD_ROW).isNotNull()])
    id_type, (rows, *stored) = id_type.resolve([raw, *stored])

    labels = []
    for (table, _), own in zip(tables, stored, strict=True):
        labels.append(drop_bad_rows(own, table.name, run_log, skip=None))
        check_ids_are_unique(labels[-1], table.name)
    rows = drop_bad_rows(rows, pairs.name, run_log, reading.skip_bad_rows) if bad else rows
    if pairs.declared:
        pairs.declared.check_rows(pairs.name, total, run_log, reading.skip_bad_rows)
    reached = F.col(SIMILAR) if SIMILAR in rows.columns else F.lit(True)
    similar, mentioned = rows.where(reached), rows.where(~reached).select(ends(SRC, DST).alias(ID))
    ordered = similar.select(F.least(SRC, DST).alias(EARLIER), F.greatest(SRC, DST).alias(LATER))
    if SIMILAR in rows.columns and total and not similar.take(1):
        run_log.warn(bad_rows.no_similar_pair_warning(reading.threshold))
    scratch.set_graph_size(total)
    return EvaluationInput(ordered, total, mentioned, labels, id_type)
