"""What an input case is, and the pieces that the cases are made from."""

import io
from dataclasses import dataclass, field

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

PAIRS = [(1, 2), (2, 3), (1, 3), (10, 11), (3, 10)]
NAMES = [("Zoë", "Ana María"), ("Ana María", "d’Arc"), ("Œil", "€uro")]
AWKWARD = [("007", "7"), ("NA", "null"), ("1e5", "100000"), ("#12", "-0"), ("+7", "7.0")]
LONG = [(2**63 - 1, 2**63 - 2), (-(2**63), 1234567890123456789)]
SCORED = [(1, 2, 0.9), (2, 3, 0.95), (3, 4, 0.25)]
ABOVE = [(1, 2), (2, 3), (4, 4)]
AT_09 = ["--threshold", "0.9"]


@dataclass
class Case:
    """`files` by path; the first is the input unless `source` is. A loop in `pairs` is a vertex."""

    files: dict
    pairs: list | None = field(default_factory=lambda: PAIRS)
    flags: list = field(default_factory=list)
    source: str | None = None
    error: tuple = ()
    warning: str | None = None
    skipped: int = 0

    def write(self, folder):
        """Write the files, and return the flags that read them from within that folder."""
        for name, content in self.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return ["--input", self.source or next(iter(self.files)), *self.flags]


def lines(rows, gap=",", header=("src", "dst"), end="\n"):
    return "".join(
        gap.join(map(str, row)) + end for row in ([header] if header else []) + list(rows)
    )


def table(rows, names=("src", "dst"), types=None, write=pq.write_table):
    columns = list(zip(*rows, strict=True)) or [[] for _ in names]
    arrays = [
        pa.array(column, kind)
        for column, kind in zip(columns, types or [None] * len(names), strict=True)
    ]
    sink = io.BytesIO()
    write(pa.table(arrays, names=list(names)), sink)
    return sink.getvalue()


def csv(text, pairs=PAIRS, *flags, name="pairs.csv", **more):
    return Case({name: text}, pairs, list(flags), **more)


def parquet(data, pairs=PAIRS, *flags, **more):
    return csv(data, pairs, *flags, name="pairs.parquet", **more)


def refused(case, *phrases):
    case.error = phrases
    return case


def texts(pairs):
    return [(str(u), str(v)) for u, v in pairs]


CLEAN = lines(PAIRS)
SPLINK = ("match_weight", "match_probability", "unique_id_l", "unique_id_r", "name_l", "name_r")
LINKED = ("source_dataset_l", "unique_id_l", "source_dataset_r", "unique_id_r")
PACE = "c a comment\np cep 12 5\n" + lines(PAIRS, " ", None)
MATRIX = "%%MatrixMarket matrix coordinate real symmetric\n% note\n4 4 3\n" + lines(
    SCORED, " ", None
)
FRAME = pd.DataFrame(PAIRS, columns=["left", "right"])
DAMAGED = "src,dst,score\n1,2,0.9\n,3,0.9\n4\n5,6,high\n2,3,1\n7,8,1,9\n"


TWO = [(5, 6), (7, 8)]
BOTH = ["--src-dataset", "a", "--dst-dataset", "b"]
# Ids that two tables share, and the same pairs with their datasets.
APART = [(4, 5), (5, 4)], [(("a", 4), ("b", 5)), (("a", 5), ("b", 4))]


def of_arrow(**columns):
    sink = io.BytesIO()
    pq.write_table(pa.table(columns), sink)
    return sink.getvalue()


def zstd(text):
    return pa.compress(text.encode(), "zstd", asbytes=True)
