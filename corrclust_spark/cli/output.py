"""The options that say where and how `corrclust cluster` writes its result."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from corrclust_spark.cli.inputs import table_name
from corrclust_spark.core.errors import InputError
from corrclust_spark.core.options.declarations import Options, option, switch
from corrclust_spark.files.formulas import DELIMITERS
from corrclust_spark.files.source import format_named


def _check_format(_: str, value: str) -> str:
    name = format_named(value)
    if name in ("snap", "pace", "mtx", "text", "noop", "console"):
        raise InputError(f"Labels cannot be written as {name}. Try parquet, orc, csv or jsonl.")
    return name


@dataclass(frozen=True, kw_only=True)
class WriteOptions(Options):
    """Where the labels and the summary go. The library returns them, and so has no such options."""

    output: str = option("where the labels go; or table:NAME", type=Path, metavar="FOLDER")
    overwrite: bool = switch("replace an earlier output, once the new one is whole")
    output_format: str = option(
        "parquet (default), orc, csv, tsv, jsonl, ...",
        default="parquet",
        metavar="NAME",
        check=_check_format,
        nullable=False,
    )
    spreadsheet_safe: bool = switch("in CSV, put ' before ids that look like formulas")
    summary: str | None = option("write a copy of _summary.json here", type=Path, metavar="FILE")
    cost: bool = switch("count the exact cost, a pass over all pairs (default: yes)", default=True)

    @classmethod
    def _reconcile(cls, given: dict[str, Any]) -> dict[str, Any]:
        if "output" not in given:
            raise InputError("Name the folder for the clusters with --output.")
        name = given["output_format"]
        if name.lower() in ("iceberg", "hudi") and table_name(given["output"]) is None:
            raise InputError(f"A {name} table cannot be moved into place. Use --output table:NAME.")
        if given.get("spreadsheet_safe") and name not in DELIMITERS:
            raise InputError("--spreadsheet-safe is for text output. Add --output-format csv.")
        return given
