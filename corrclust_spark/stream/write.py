"""Writes an Arrow table as the folder that Spark would write."""

import json

import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.arrays.layouts import TEXT, value_type
from corrclust_spark.core.errors import InputError
from corrclust_spark.core.names import ID
from corrclust_spark.core.reporter import warn
from corrclust_spark.files.filesystem import Files
from corrclust_spark.files.formulas import DELIMITERS, FORMULA, GUARDED, formula_warning
from corrclust_spark.files.source import COLUMNAR_FORMATS
from corrclust_spark.files.table_logs import is_delta
from corrclust_spark.stream.lakes.delta import address, require_deltalake, write_delta
from corrclust_spark.stream.read.table import BATCH_ROWS
from corrclust_spark.stream.read.text import CHUNK_BYTES
from corrclust_spark.stream.stores import as_os_errors, open_file

FORMATS = (*COLUMNAR_FORMATS, *DELIMITERS, "jsonl", "delta")


def check_output(files: Files, folder: str, file_format: str) -> None:
    """Refuse a format or a place that only Spark writes, before the work and not after."""
    if is_delta(file_format):
        require_deltalake()
        address(files, folder)
    elif file_format not in FORMATS:
        raise InputError(f"Only Spark writes {file_format}. Choose one of: {', '.join(FORMATS)}.")


def _write_delimited(
    table: pa.Table, file: pa.NativeFile, file_format: str, spreadsheet_safe: bool
) -> None:
    from pyarrow import csv

    texts = [i for i, own in enumerate(table.schema.types) if value_type(own) == TEXT]
    for i in texts:
        risky = pc.match_substring_regex(table[i], GUARDED if spreadsheet_safe else FORMULA)
        if spreadsheet_safe:
            guarded = pc.if_else(risky, pc.utf8_replace_slice(table[i], 0, 0, "'"), table[i])
            table = table.set_column(i, table.field(i), guarded)
        elif pc.any(risky).as_py():
            warn(formula_warning(table[i].filter(risky)[0].as_py()))
            break
    delimiter = DELIMITERS[file_format]
    file.write((delimiter.join(table.column_names) + "\n").encode())
    csv.write_csv(table, file, csv.WriteOptions(include_header=False, delimiter=delimiter))


def _count_written(file: pa.NativeFile, file_format: str) -> int:
    """Count the rows of a file, as a later reader would find them."""
    if file_format == "jsonl":
        return sum(own.count(b"\n") for own in iter(lambda: file.read(CHUNK_BYTES), b""))
    if file_format == "parquet":
        from pyarrow import parquet

        return int(parquet.read_metadata(file).num_rows)
    if file_format == "orc":
        from pyarrow import orc

        return int(orc.ORCFile(file).nrows)
    from pyarrow import csv

    cells = csv.ParseOptions(delimiter=DELIMITERS[file_format], newlines_in_values=True)
    ids = csv.ConvertOptions(include_columns=[ID], column_types={ID: pa.binary()})
    return sum(map(len, csv.open_csv(file, parse_options=cells, convert_options=ids)))


def _write_file(rows: pa.Table, file: pa.NativeFile, file_format: str, is_safe: bool) -> None:
    if file_format == "parquet":
        from pyarrow import parquet

        parquet.write_table(rows, file, use_dictionary=False)
    elif file_format == "orc":
        from pyarrow import orc

        # ORC's writer aborts the process if its file fails, as on a full disk.
        whole = pa.BufferOutputStream()
        orc.write_table(rows, whole)
        file.write(whole.getvalue())
    elif file_format in DELIMITERS:
        _write_delimited(rows, file, file_format, is_safe)
    else:
        encode = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), default=int).encode
        for batch in rows.to_batches(BATCH_ROWS):
            file.write("".join(f"{encode(row)}\n" for row in batch.to_pylist()).encode())


def write_folder(
    table: pa.Table, files: Files, folder: str, file_format: str, spreadsheet_safe: bool
) -> int:
    """Write to a new folder or commit to a Delta table, and count the rows that come back."""
    if is_delta(file_format):
        return write_delta(table, files, folder)
    files.make_folder(folder)
    path = f"{folder}/part-00000.{'json' if file_format == 'jsonl' else file_format}"
    with as_os_errors(path):
        with open_file(files, path, "w") as file:
            _write_file(table, file, file_format, spreadsheet_safe)
        files.write(f"{folder}/_SUCCESS", "")
        with open_file(files, path) as file:
            return _count_written(file, file_format)
