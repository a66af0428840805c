"""Reads the table of records on Arrow."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.core.names import FIELDS, ID, VALUE
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.run_log import RunLog
from corrclust_spark.core.schema.columns import (
    FIELD_LENGTH,
    VertexColumns,
)
from corrclust_spark.kernels.numbering import factorize
from corrclust_spark.stream.read.cells import (
    Checked,
    as_integer,
    parse_number,
    parse_record,
    parse_value,
)
from corrclust_spark.stream.read.checks import (
    read_all_good_rows,
)
from corrclust_spark.stream.read.id_type import IdType
from corrclust_spark.stream.read.layouts import TEXT
from corrclust_spark.stream.read.table import BadRows, Batch, Table


def read_vertices(
    table: Table, columns: VertexColumns, id_type: IdType, skip: bool, run_log: RunLog
) -> pa.Table:
    """Read the distinct rows: [id], with [number, whole] to order given ranks, and [value].

    Any [fields] need not agree between a record's repeats: the least are kept.
    """
    rank, value = columns.rank, columns.value

    def convert(batch: Batch) -> list[Checked]:
        cells = [parse_record(table, columns.record, batch, id_type.reads_integers)]
        if rank is not None:
            number = pc.add(parse_number(table, rank, batch), 0.0)  # The sum turns -0.0 to 0.0.
            # A double cannot tell 64-bit ranks apart, so whole ranks break its ties.
            inexact = pa.types.is_floating(batch[rank].type)
            whole = pa.nulls(len(number), TEXT) if inexact else batch[rank].cast(TEXT)
            cells.append((number, [(bad_rows.BAD_RANK, number.is_null())]))
            cells.append((as_integer(whole).fill_null(0), []))
        if value is not None:
            cells.append((parse_value(table, value, batch), []))
        texts = (parse_value(table, i, batch) for i in columns.fields)
        return cells + [(pc.utf8_slice_codeunits(text, 0, FIELD_LENGTH), []) for text in texts]

    bad = BadRows()
    ids, *others = read_all_good_rows(table, columns.used, convert, bad, columns.fields)
    count = len(others) - len(columns.fields)
    others, fields = others[:count], others[count:]
    bad_rows.report_bad_rows(table.name, bad.counts, bad.examples, run_log, skip)
    unique, numbers = factorize([ids])
    one_row = np.empty(len(unique), np.int64)
    rows = np.arange(len(ids))
    if fields and len(unique) < len(ids):
        texts = pa.table({str(i): text for i, text in enumerate(fields)})
        rows = pc.sort_indices(
            texts, [(name, "descending") for name in texts.column_names]
        ).to_numpy()
    one_row[numbers[rows]] = rows
    for column in others:
        unlike = pc.not_equal(column, column.take(one_row[numbers]))
        if unlike.true_count:
            examples = ids.filter(unlike).unique()[: bad_rows.EXAMPLES]
            raise bad_rows.repeated_ids_error(table.name, examples.to_pylist())
    names = [
        ID,
        *([] if rank is None else ["number", "whole"]),
        *([] if value is None else [VALUE]),
    ]
    listed = pa.table([unique, *(column.take(one_row) for column in others)], names=names)
    if not fields:
        return listed
    by_row = (one_row[:, None] + len(ids) * np.arange(len(fields))).ravel()
    cells = pa.FixedSizeListArray.from_arrays(pa.concat_arrays(fields).take(by_row), len(fields))
    return listed.append_column(FIELDS, cells)
