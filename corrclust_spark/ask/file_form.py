"""The form in which a file of answers was saved, so that new rows can take the same."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Mapping
from dataclasses import dataclass

from corrclust_spark.ask.rows import DATASETS, column_names, line_of
from corrclust_spark.core.errors import InputError
from corrclust_spark.core.names import ANSWER, DST, SRC
from corrclust_spark.core.schema.header import normalise_name
from corrclust_spark.files.compression import suffix_for
from corrclust_spark.files.formulas import unguarded
from corrclust_spark.files.text.delimiter import DELIMITERS, TITLE_LINES
from corrclust_spark.files.text.dialect import BYTE_ORDER_MARK, WHITESPACE, Splitter
from corrclust_spark.files.text.encoding import detect_encoding, is_wide

# Parquet, Avro, ORC, and Excel's two kinds of workbook.
_BINARY = (b"PAR1", b"Obj\x01", b"ORC\n", b"ORC\x11", b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
SAVE_AS_CSV = "Save it as CSV in UTF-8, or name a new file that ends in .csv."


def _text(content: bytes, encoding: str) -> str:
    # Half a wide character would garble all that follows it. Any other bad byte harms no new row.
    errors = "strict" if is_wide(encoding) else "replace"
    return content.decode(encoding, errors).removeprefix(BYTE_ORDER_MARK)


def _ends(cells: Mapping[str, str]) -> set[tuple[str, ...]]:
    """Name a row's two records, in no order."""
    return {
        tuple(unguarded(cells.get(name, "").strip()).strip() for name in end)
        for end in zip(DATASETS, (SRC, DST), strict=True)
    }


@dataclass(frozen=True)
class FileForm:
    """How a file spells its rows. `names` are its columns, normalised."""

    encoding: str
    delimiter: str
    newline: str
    names: tuple[str, ...]

    @classmethod
    def of(cls, path: str, content: bytes) -> FileForm | None:
        """Detect the form of a file, or refuse it. A blank file has none."""
        if content.startswith(_BINARY) or suffix_for(content):
            raise InputError(f"{path} is not plain text, so no answer can be added.\n{SAVE_AS_CSV}")
        encoding = detect_encoding(content, None)
        try:
            text = _text(content, encoding)
            if not text.strip():
                return None
            form = cls._by_header(path, text, encoding)
            if form._rows(f"{text}\nend")[-1] != ["end"]:
                raise csv.Error("a quote is never closed")
        except (UnicodeError, csv.Error) as error:
            problem = f"{path} is damaged, so no answer can be added: {error}."
            raise InputError(f"{problem}\nMend it, or name a new file.") from None
        return form

    @classmethod
    def _by_header(cls, path: str, text: str, encoding: str) -> FileForm:
        for line, newline in re.findall(r"([^\r\n]+)(\r\n|\r|\n|\Z)", text)[:TITLE_LINES]:
            for delimiter in DELIMITERS:
                names = tuple(map(normalise_name, Splitter(delimiter).cells(line)))
                if delimiter != WHITESPACE and {SRC, DST, ANSWER} <= {*names}:
                    return cls(encoding, delimiter, newline or "\n", names)
        raise InputError(
            f"{path} has no header with the columns src, dst and answer, so no answer can be "
            "added.\nGive its columns those names and save it as CSV, or name a new file."
        )

    def check_datasets(self, path: str, has_datasets: bool) -> None:
        """Refuse a file that names records in another way than the pairs do."""
        if {*self.names} & {*column_names(True)} != {*column_names(has_datasets)}:
            raise InputError(
                f"The pairs have {'' if has_datasets else 'no '}datasets, so {path} must have "
                f"{'both' if has_datasets else 'neither'} of the columns {' and '.join(DATASETS)}."
                "\nMend its columns, or name a new file."
            )

    def line(self, cells: Mapping[str, str]) -> bytes:
        """Spell a row, with the file's other columns empty."""
        row = (cells.get(name, "") for name in self.names)
        return line_of(row, self.delimiter, self.newline).encode(self.encoding)

    def missing_newline(self, content: bytes) -> bytes:
        """Return what must come between this content and a new row."""
        is_ended = content.endswith(tuple(end.encode(self.encoding) for end in "\r\n"))
        return b"" if is_ended else self.newline.encode(self.encoding)

    def answers(self, content: bytes, cells: Mapping[str, str]) -> bool:
        """Tell whether the content's last row on the pair in these cells has an answer."""
        text, ends = _text(content, self.encoding), _ends(cells)
        rows = (dict(zip(self.names, row, strict=False)) for row in reversed(self._rows(text)))
        return bool(next((row.get(ANSWER) for row in rows if _ends(row) == ends), None))

    def _rows(self, text: str) -> list[list[str]]:
        lines = io.StringIO(text.replace("\0", " "), newline="")
        return list(csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True))
