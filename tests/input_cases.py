"""Inputs as tools and people write them, and what each must be read as. Both engines get all."""

import bz2
import gzip
import io
import re
from dataclasses import dataclass, field
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pyarrow.orc as orc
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

FORMATS = {
    "parquet": parquet(table(PAIRS)),
    "orc": csv(table(PAIRS, write=orc.write_table), name="pairs.orc"),
    "tsv": csv(lines(NAMES, "\t"), NAMES, name="pairs.tsv"),
    "json lines": csv(
        "".join(f'{{"src": {u}, "x": [1], "dst": "{v}"}}\n' for u, v in LONG), LONG, name="p.jsonl"
    ),
    "snap, gzipped": csv(
        gzip.compress(b"# Nodes: 5\n# FromNodeId\tToNodeId\n" + lines(PAIRS, "\t", None).encode()),
        name="p.txt.gz",
    ),
    "bzip2": csv(bz2.compress(CLEAN.encode()), name="pairs.csv.bz2"),
    "pace": csv(PACE, PAIRS + [(v, v) for v in range(1, 13)], name="pairs.gr"),
    "matrix market": csv(MATRIX, ABOVE, *AT_09, name="pairs.mtx"),
    "folder of unlike files": Case(
        {
            "in/a.csv": lines(PAIRS[:2]),
            "in/b.csv": lines([p[::-1] for p in PAIRS[2:]], ";", ("DST", "SRC")),
            "in/c.csv": "",
            "in/_SUCCESS": "",
        },
        source="in",
    ),
    "partitioned folder": Case(
        {
            "in/src=007/p.parquet": table([("a",)], ["dst"]),
            "in/src=7/p.parquet": table([("b",)], ["dst"]),
        },
        [("007", "a"), ("7", "b")],
        source="in",
    ),
    "nested folders": Case(
        {"in/a/p.parquet": table(PAIRS[:2]), "in/p.parquet": table(PAIRS[2:])}, source="in"
    ),
    "glob": Case(
        {"a1.csv": lines(PAIRS[:2]), "a2.csv": lines(PAIRS[2:]), "b.csv": lines(LONG)},
        source="a*.csv",
    ),
    "brackets and spaces in the path": csv(CLEAN, name="my [2] files/pairs (1) {a}.csv"),
    "header alone": csv("src,dst\n", []),
    "no rows": parquet(table([], types=[pa.int64()] * 2), []),
}
COLUMNS = {
    "source and target": parquet(table([(9, *p) for p in PAIRS], ("n", "Source", "Target"))),
    "from and to": csv(lines([(*p, "x") for p in PAIRS], header=("from", "to", "note"))),
    "splink": parquet(
        table([(-1, s, u, v, "a", "b") for u, v, s in SCORED], SPLINK), ABOVE, *AT_09
    ),
    "datasets": parquet(
        table([("a", 1, "b", 1), ("b", 1, "b", 2)], LINKED),
        [(("a", 1), ("b", 1)), (("b", 1), ("b", 2))],
    ),
    "named, with dots": parquet(
        table([(0, *p) for p in PAIRS], ("n", "a.b", "c `d`")),
        PAIRS,
        "--src-col",
        "a.b",
        "--dst-col",
        "c `d`",
    ),
    "float scores at the threshold": parquet(
        table(SCORED, ("src", "dst", "score"), [None, None, pa.float32()]), ABOVE, *AT_09
    ),
    "scores with no threshold": csv(
        lines(SCORED, header=("src", "dst", "score")),
        [p[:2] for p in SCORED],
        warning="no threshold",
    ),
    "a likely score": csv("src,dst,confidence\n1,2,0.9\n", PAIRS[:1], warning="no threshold"),
    "vertex table": Case(
        {"p.csv": CLEAN, "v.parquet": table([(v,) for v in (1, 2, 3, 10, 11, 99, 99)], ["id"])},
        [*PAIRS, (99, 99)],
        ["--vertices", "v.parquet"],
    ),
    "unknown columns": refused(
        parquet(table(SCORED, ("a", "b", "c"))), "Its columns are: a, b, c", "--src-col"
    ),
    "missing column": refused(csv(CLEAN, None, "--src-col", "left"), 'no column "left"'),
    "two sets of ends": refused(csv("src,dst,from,to\n1,2,3,4\n"), "several sets"),
}
SAVED = {
    "byte order mark and CRLF": csv(lines(NAMES, end="\r\n").encode("utf-8-sig"), NAMES),
    "utf-16": csv(lines(NAMES, "\t", end="\r\n").encode("utf-16"), NAMES, name="pairs.txt"),
    "windows-1252": csv(lines(NAMES).encode("cp1252"), NAMES, warning="Windows-1252"),
    "semicolons and decimal commas": csv(
        lines(SCORED, ";", ("src", "dst", "score")).replace(".", ","), ABOVE, *AT_09
    ),
    "pipes": csv(lines(NAMES, "|"), NAMES),
    "runs of spaces": csv("  " + lines(PAIRS, "    ", end=" \n ")),
    "quotes": csv(
        '"src","dst"\n"a,b","say ""hi"""\n" c ", "d"\n5" nail,e\n',
        [("a,b", 'say "hi"'), (" c ", "d"), ('5" nail', "e")],
    ),
    "quotes by backslash": csv('src,dst\n"a\\"b",c\n', [('a"b', "c")]),
    "line breaks in quotes": csv('src,dst,note\n1,2,"a\nb"\n2,3,c\n', PAIRS[:2]),
    "spaces around values, header case": csv(lines(NAMES, " , ", (" SRC", "Dst ")), NAMES),
    "no header": csv(lines(PAIRS, header=None)),
    "title": csv("Pairs exported on 1 May\n\n" + CLEAN),
    "blank, comment and empty rows": csv(
        "# made by hand\n" + CLEAN.replace("2,3\n", "2,3\n\n,\n# checked\n , ,\n")
    ),
    "pandas index": csv(FRAME.to_csv()),
    "pandas index in parquet": parquet(FRAME.set_index(pd.Index([5, 3, 9, 1, 0])).to_parquet()),
    "pandas' numbered header": csv(pd.DataFrame(PAIRS).to_csv()),
    "a header like the ids": refused(csv("user1,user2\nu1,u2\nu3,u4\n"), "header or data"),
    "a first row like a header": csv("A7,B8\n1,2\n", PAIRS[:1], warning="took this for the header"),
    "a row like a comment": csv("src,dst\na,b\n# 12,d\n", [("a", "b")], warning="for a comment"),
    "a spreadsheet's error as an id": csv(
        "src,dst\n1,2\n2,3\n#N/A,5\n", [*texts(PAIRS[:2]), ("#N/A", "5")]
    ),
    "pace by another name": csv("c\np  cep 3 1\n1 2\n", [(1, 2), (3, 3)], name="graph.txt"),
    "header or data": refused(csv("anna,bert\ncarl,dora\n"), "header or data", "--no-header"),
    "header, settled": csv(
        "anna,bert\ncarl,dora\n", [("anna", "bert"), ("carl", "dora")], "--no-header"
    ),
    "a spreadsheet's own file": refused(csv(b"PK\x03\x04\0\0", name="pairs.xlsx"), "is not plain"),
}
IDS = {
    "ids that look like other things": csv(lines(AWKWARD), AWKWARD),
    "19 digits": csv(lines(LONG), LONG),
    "past 64 bits": csv(lines([(2**63, 1)]), [(str(2**63), "1")]),
    "int files beside bigint files": Case(
        {"in/a.parquet": table(PAIRS, types=[pa.int32()] * 2), "in/b.parquet": table(LONG)},
        PAIRS + LONG,
        source="in",
    ),
    "doubles beside text": refused(csv("src,dst\n1.0,2.0\n2.0,x\n"), "--id-type string"),
    "json strings like doubles": csv('{"src":"1.0","dst":"2.0"}', [("1.0", "2.0")], name="p.jsonl"),
    "int beside bigint": parquet(table(PAIRS, types=[pa.int32(), pa.int64()])),
    "integer beside text": parquet(table([(7, "007"), (8, "7")]), [("7", "007"), ("8", "7")]),
    "whole doubles": parquet(table([(float(u), v) for u, v in PAIRS])),
    "whole doubles in text": csv(lines([(float(u), v) for u, v in PAIRS])),
    "decimals": parquet(
        table([(Decimal(u), Decimal(v)) for u, v in LONG], types=[pa.decimal128(20, 0)] * 2),
        [tuple(map(Decimal, p)) for p in LONG],
    ),
    "categories": parquet(
        pd.DataFrame(NAMES, columns=["src", "dst"]).astype("category").to_parquet(), NAMES
    ),
    "pinned to text": csv(CLEAN, texts(PAIRS), "--id-type", "string"),
    "pinned to bigint": refused(
        csv(lines(AWKWARD), None, "--id-type", "bigint"), "5 bad rows", "007, 7"
    ),
    "inexact doubles": refused(
        parquet(table([(1.5, 2.0), (2.0**53, 1.0)])), "2 with a floating-point id"
    ),
    "ids of another type": refused(parquet(table([(True, False)])), "must hold ids"),
}
BAD_INPUTS = {
    "null and empty ids": refused(
        parquet(table([("a", None), ("", "b"), ("a", "b")])),
        "2 with a null or empty id",
        "a, null",
        "--skip-bad-rows",
    ),
    "bad rows": refused(
        csv(DAMAGED, None, *AT_09),
        "4 bad rows",
        "1 with too few cells",
        "1 with a score that is not",
        "5, 6, high",
    ),
    "bad rows, skipped": csv(DAMAGED, PAIRS[:2], *AT_09, "--skip-bad-rows", skipped=4),
    "broken quote": refused(csv(CLEAN + '"4,5\n'), "1 with a broken quote"),
    "a quote that runs over rows": refused(
        csv('src,dst,n\n1,2,"a\nb"\n3,4,"oops\n5,6,x\n7,8,y\n'), "broken quote"
    ),
    "NaN in json": refused(
        csv('{"src":1,"dst":2}\n{"src":NaN,"dst":3}', name="p.jsonl"), "NaN is not JSON"
    ),
    "bad json": refused(
        csv('{"src":1,"dst":2}\n{"src":1,"dst":3}\n{"src":', name="p.jsonl"),
        "1 with text that is not",
    ),
    "unlisted vertex": refused(
        Case({"p.csv": CLEAN, "v.csv": "id\n1\n2\n3\n10\n"}, None, ["--vertices", "v.csv"]),
        "1 with a vertex that",
        "10, 11",
    ),
    "unlisted vertex, skipped": Case(
        {"p.csv": CLEAN, "v.csv": "id\n1\n2\n3\n"},
        PAIRS[:3],
        ["--vertices", "v.csv", "--skip-bad-rows"],
        skipped=2,
    ),
    "long id": refused(parquet(table([("a" * 10_001, "b")])), "more than 10,000 characters"),
    "long line": refused(csv("src,dst\n1," + "2" * 1_000_001), "more than 1,000,000 characters"),
    "pace cut short": refused(csv(PACE[:-5], name="p.gr"), "declares 5 pairs but holds 4"),
    "gzip cut short": refused(
        csv(gzip.compress(CLEAN.encode())[:-9], name="p.csv.gz"), "cut short"
    ),
    "parquet cut short": refused(parquet(table(PAIRS)[:-20]), "damaged"),
    "files of unlike types": refused(
        Case({"in/a.parquet": table(PAIRS), "in/b.parquet": table(NAMES)}, source="in"),
        "the same types",
    ),
    "orc files of unlike types": refused(
        Case(
            {
                "in/a.orc": table(PAIRS, write=orc.write_table),
                "in/b.orc": table([("007", "7")], write=orc.write_table),
            },
            source="in",
        ),
        "the same types",
    ),
    "a delta table's files": refused(
        Case({"in/t/a.parquet": table(PAIRS), "in/t/_delta_log/0.json": ""}, source="in"),
        "past versions",
    ),
}
CASES = FORMATS | COLUMNS | SAVED | IDS | BAD_INPUTS


def flags_of(case):
    return ["--input", case.source or next(iter(case.files)), "--output", "out", *case.flags]


def as_one_id(record):
    """A record as the engines hold it, as text."""
    return "-__-".join(map(str, record)) if isinstance(record, tuple) else str(record)


def check_warnings(case, warnings, skipped):
    assert skipped == case.skipped
    if case.warning:
        assert case.warning in " ".join(warnings)
    else:
        assert len(
            [text for text in warnings if not re.search("--refine|no records", text)]
        ) == bool(case.skipped)
