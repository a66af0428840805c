"""Reads text files on Spark as lines, and splits them by their dialect.

Spark's CSV reader cannot tell a short row from empty cells, nor `#12` from a comment.
"""

import operator
from functools import reduce
from typing import Any

from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql import types as T

from corrclust_spark.core.errors import InputError
from corrclust_spark.core.rows import bad_rows
from corrclust_spark.core.rows.bad_rows import BAD_ROW
from corrclust_spark.core.rows.cells import Check
from corrclust_spark.files.source import Source
from corrclust_spark.files.text.dialect import PADDING, Dialect, Splitter
from corrclust_spark.files.text.encoding import UTF8, code_page, is_wide
from corrclust_spark.files.text.layout import Layout
from corrclust_spark.spark.graph import union_of
from corrclust_spark.spark.read.operations import OPERATIONS
from corrclust_spark.spark.read.table import SparkTable, first_failed_check
from corrclust_spark.spark.runtime.hadoop import load_files

LINE = "_line"
CELLS = "_cells"
# In a line of JSON, all up to the next value that has a fraction or an exponent, and that value.
_NEXT_FLOAT = (
    r'\G((?:[^"0-9-]++|"(?:[^"\\]++|\\.)*+"|-?[0-9]++(?![.eE]))*+)'
    r"(-?(?:0|[1-9][0-9]*+)(?:\.[0-9]++)?+(?:[eE][-+]?[0-9]++)?+)(?=\s*+[,}\]])"
)
_CORRUPT = "_corrclust_corrupt"


def quoted(name: str) -> Column:
    """Refer to a column by a name of the user's, which may hold dots and backticks."""
    return F.col("`" + name.replace("`", "``") + "`")


def _strings(*names: str) -> T.StructType:
    return T.StructType([T.StructField(name, T.StringType()) for name in names])


def _load(
    spark: SparkSession, source: Source, paths: list[str], names: list[str], **options: str | bool
) -> DataFrame:
    """Read these string columns, then the partition's: as text, or src=007 would give 7."""
    reader = spark.read.schema(_strings(*names, *source.partition(paths[0]))).options(**options)
    return load_files(reader, source, paths, "csv" if options else "text", len(paths))


def _java_charset(encoding: str) -> str:
    """Name the charset to read with. Spark 4 takes few, so a code page is read as Latin-1."""
    if encoding == UTF8 or is_wide(encoding):
        return encoding.upper().replace("-LE", "LE").replace("-BE", "BE")
    return "ISO-8859-1"


def _from_latin1(text: Column, encoding: str) -> Column:
    if encoding == UTF8 or is_wide(encoding):
        return text
    return F.translate(text, code_page("latin-1")[128:], code_page(encoding)[128:])


def _lines(spark: SparkSession, source: Source, paths: list[str], dialect: Dialect) -> DataFrame:
    """Read the lines that hold a row, as LINE and the partition's columns."""
    charset, line = _java_charset(dialect.encoding), F.col(LINE)
    if is_wide(dialect.encoding) or dialect.skips_first_line:
        # Only the CSV reader knows a file's first line, and only its multi-line form decodes
        # before it looks for line ends.
        lines = _load(
            spark,
            source,
            paths,
            [LINE],
            header=dialect.skips_first_line,
            multiLine=is_wide(dialect.encoding),
            encoding=charset,
            sep="\uffff",
            quote="",
        )
        line = _from_latin1(line, dialect.encoding)
    else:
        lines = _load(spark, source, paths, [LINE])
        if dialect.encoding != UTF8:
            line = _from_latin1(F.decode(line.cast("binary"), charset), dialect.encoding)
    lines = lines.withColumn(LINE, F.btrim(line, F.lit(dialect.line_padding)))
    holds_row = ~F.col(LINE).rlike(dialect.ignored) & ~F.col(LINE).isin(*dialect.preamble, "")
    return lines.where(holds_row)


def _value(raw: Column, splitter: Splitter) -> Column:
    cell = F.btrim(raw, F.lit(PADDING))
    inside = F.regexp_replace(cell.substr(F.lit(2), F.length(cell) - 2), splitter.escape, "$1")
    return F.when(cell.startswith('"'), inside).otherwise(cell)


def _split(
    lines: DataFrame, splitter: Splitter, width: int
) -> tuple[DataFrame, list[Column], list[Check]]:
    """Split the lines by their delimiter. Returns the rows, their cells, and their checks."""
    line, cells = F.col(LINE), F.col(CELLS)
    has_quote, ended = line.contains('"'), F.concat(line, F.lit(splitter.delimiter))
    careful = F.regexp_extract_all(ended, F.lit(splitter.cell), 1)
    lines = lines.withColumn(
        CELLS, F.when(has_quote, careful).otherwise(F.split(line, splitter.separator))
    )
    beyond = F.btrim(F.array_join(F.slice(cells, width + 1, 1 << 20), ""), F.lit(PADDING + '"'))
    checks = [
        (bad_rows.OPEN_QUOTE, has_quote & (F.regexp_replace(ended, splitter.valid_cell, "") != "")),
        (bad_rows.SHORT_ROW, F.size(cells) < width),
        (bad_rows.LONG_ROW, (F.size(cells) > width) & (beyond != "")),
    ]
    return lines, [_value(F.get(cells, i), splitter) for i in range(width)], checks


def _parse_json(lines: DataFrame, layout: Layout) -> tuple[DataFrame, list[Column], list[Check]]:
    """Do as `_split`, for JSON Lines."""
    keys = layout.keys
    # Asked for strings, Spark keeps an integer's digits. It would round and respell a float.
    line = F.regexp_replace(LINE, _NEXT_FLOAT, '$1"$2"')
    options = {
        "columnNameOfCorruptRecord": _CORRUPT,
        "allowSingleQuotes": "false",
        "allowNonNumericNumbers": "false",
    }
    lines = lines.withColumn(
        CELLS,
        F.from_json(line, _strings(*dict.fromkeys(own[0] for own in keys), _CORRUPT), options),
    )
    fields = F.col(CELLS)
    whole = F.col(LINE).rlike(r"\A\s*\{") & F.col(LINE).rlike(r"\}\s*\z")
    checks = [(bad_rows.BAD_JSON, ~whole | fields[_CORRUPT].isNotNull())]

    def inner(value: Column, key: str) -> Column:
        """Read a field of an object, which as a string is its JSON text."""
        return F.from_json(value, _strings(key))[key]

    def value(own: tuple[str, ...]) -> Column:
        """Read text, or an array of it. Only the line tells an array from text that spells one."""
        text = reduce(inner, own[1:], fields[own[0]])
        if ".".join(own) not in layout.hints.lists:
            return text
        schema: Any = T.ArrayType(T.StringType())
        for key in reversed(own):
            schema = T.StructType([T.StructField(key, schema)])
        items = reduce(operator.getitem, own, F.from_json(line, schema))
        return F.coalesce(F.when(text.startswith("["), items), F.array(text))

    return lines, list(map(value, keys)), checks


def _records(
    spark: SparkSession, source: Source, paths: list[str], dialect: Dialect, splitter: Splitter
) -> tuple[DataFrame, list[Column], list[Check]]:
    """Do as `_split`, for files whose quoted cells hold line breaks. Each file is one task."""
    names = [f"{CELLS}{i}" for i in range(len(dialect.names) + 1)]
    records = _load(
        spark,
        source,
        paths,
        names,
        multiLine=True,
        encoding=_java_charset(dialect.encoding),
        sep=splitter.delimiter,
        escape="\\" if splitter.backslash else '"',
        header=bool(dialect.preamble),
        ignoreLeadingWhiteSpace=True,
        ignoreTrailingWhiteSpace=True,
        unescapedQuoteHandling="RAISE_ERROR",
    )
    *values, beyond = (_from_latin1(F.col(name), dialect.encoding) for name in names)
    records = records.withColumn(LINE, F.concat_ws(splitter.delimiter, *values, beyond))
    rows = records.where(~F.col(LINE).rlike(dialect.ignored))
    # Spark lets a quote that is never closed run to the end of the file, over whole rows.
    cell = rf"[^ \n{splitter.terminators}][^\n{splitter.terminators}]*"
    last_row = rf"\n{cell}(?:{splitter.separator}(?:{cell})?){{{len(values) - 1}}}\s*\z"
    swallowed = reduce(operator.or_, (value.rlike(last_row) for value in values))
    runs_on = swallowed & F.lit(len(values) > 1)
    return rows, values, [(bad_rows.OPEN_QUOTE, runs_on), (bad_rows.LONG_ROW, beyond.isNotNull())]


def _read_dialect(
    spark: SparkSession, source: Source, layout: Layout, dialect: Dialect
) -> DataFrame:
    """Read the files of one dialect into the columns that all files share."""
    paths, splitter = layout.groups[dialect], dialect.splitter
    if splitter is None:
        rows, values, checks = _parse_json(_lines(spark, source, paths, dialect), layout)
    else:
        if dialect.multiline:
            rows, own, checks = _records(spark, source, paths, dialect, splitter)
        else:
            lines = _lines(spark, source, paths, dialect)
            rows, own, checks = _split(lines, splitter, len(dialect.names))
        values = [own[position] for position in layout.positions(dialect)]
    if layout.spreadsheet_safe:
        values = [F.regexp_replace(value, r"\A'", "") for value in values]
    long = OPERATIONS.is_longer(F.col(LINE), bad_rows.MAX_LINE_LENGTH)
    keys = map(quoted, source.partition(paths[0]))
    cells = [
        (value if name in layout.hints.lists else F.when(value != "", value)).alias(f"{CELLS}{i}")
        for i, (name, value) in enumerate(zip(layout.names, values, strict=True))
    ]
    reason = first_failed_check([(bad_rows.LONG_LINE, long), *checks], F.col(LINE))
    return rows.select(*cells, *keys, reason.alias(BAD_ROW))


def read_text(spark: SparkSession, source: Source, layout: Layout) -> SparkTable:
    """Read all the files of a text input as one table of strings, where an empty cell is null."""
    details = layout.describe(source)
    names = [*details["names"], BAD_ROW]
    # An older Spark would take the packed bytes for text.
    if spark.version.startswith(("3.", "4.0.")) and any(
        path.endswith(".zstd") for path in source.paths
    ):
        raise InputError(
            f"Before 4.1, Spark knows zstd only as .zst. Rename the files of {source.name}."
        )
    nothing = spark.range(0).select(*(F.lit(None).cast("string") for _ in names))
    parts = [_read_dialect(spark, source, layout, dialect) for dialect in layout.groups] or [
        nothing
    ]
    return SparkTable(frame=union_of(parts).toDF(*names), **details)
