"""Writes an Arrow table as the folder that Spark would write."""

import json
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from corrclust_spark.arrays.layouts import TEXT, value_type
from corrclust_spark.core.errors import InputError
from corrclust_spark.core.names import ID
from corrclust_spark.core.reporter import warn
from corrclust_spark.files.formulas import DELIMITERS, FORMULA, GUARDED, formula_warning
from corrclust_spark.files.source import COLUMNAR_FORMATS
from corrclust_spark.stream.read.table import BATCH_ROWS

FORMATS = (*COLUMNAR_FORMATS, *DELIMITERS, "jsonl")


def check_format(file_format: str) -> None:
    """Refuse a format that only Spark writes, before the work and not after."""
    if file_format not in FORMATS:
        raise InputError(f"Only Spark writes {file_format}. Choose one of: {', '.join(FORMATS)}.")


def _write_delimited(table: pa.Table, path: Path, file_format: str, spreadsheet_safe: bool) -> None:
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
    with path.open("wb") as file:
        file.write((DELIMITERS[file_format].join(table.column_names) + "\n").encode())
        csv.write_csv(
            table, file, csv.WriteOptions(include_header=False, delimiter=DELIMITERS[file_format])
        )


def _count_written(path: Path, file_format: str) -> int:
    """Count the rows of a file, as a later reader would find them."""
    if file_format == "jsonl":
        with path.open("rb") as file:
            return sum(line.endswith(b"}\n") for line in file)
    with pa.OSFile(str(path)) as file:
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


def write_folder(table: pa.Table, folder: str, file_format: str, spreadsheet_safe: bool) -> int:
    """Write to a folder that does not exist yet, and count the rows that come back from it."""
    Path(folder).mkdir()
    path = Path(folder, f"part-00000.{'json' if file_format == 'jsonl' else file_format}")
    if file_format == "parquet":
        from pyarrow import parquet

        with pa.OSFile(str(path), "w") as sink:
            parquet.write_table(table, sink, use_dictionary=False)
    elif file_format == "orc":
        from pyarrow import orc

        # ORC's writer aborts the process if its file fails, as on a full disk.
        whole = pa.BufferOutputStream()
        orc.write_table(table, whole)
        path.write_bytes(whole.getvalue())
    elif file_format in DELIMITERS:
        _write_delimited(table, path, file_format, spreadsheet_safe)
    else:
        encode = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), default=int).encode
        with path.open("w", encoding="utf-8") as file:
            for batch in table.to_batches(BATCH_ROWS):
                file.writelines(f"{encode(row)}\n" for row in batch.to_pylist())
    Path(folder, "_SUCCESS").touch()
    return _count_written(path, file_format)
