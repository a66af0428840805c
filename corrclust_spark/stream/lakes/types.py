"""Widens the integers that a table format has no type for, as Spark does when it reads them."""

import pyarrow as pa

FOR_DELTA = {
    pa.uint8(): pa.int16(),
    pa.uint16(): pa.int32(),
    pa.uint32(): pa.int64(),
    pa.uint64(): pa.decimal128(20),
}
FOR_ICEBERG = FOR_DELTA | dict.fromkeys((pa.int8(), pa.uint8(), pa.int16()), pa.int32())


def widened(rows: pa.Table, types: dict[pa.DataType, pa.DataType]) -> pa.Table:
    """Cast each column that has one of these types."""
    return rows.cast(pa.schema([(own.name, types.get(own.type, own.type)) for own in rows.schema]))
