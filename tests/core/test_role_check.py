"""Every table gets the same checks of its columns, and a clean table gets no warning."""

import hashlib
import json
from pathlib import Path
from uuid import UUID

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from corrclust_spark import InputError, cluster_stream, tune_stream
from corrclust_spark.core.rows.placeholders import is_filler
from tests.input_cases.case import lines
from tests.support import written_labels, written_summary

TRIOS = [(f"r{3 * n + u}", f"r{3 * n + v}") for n in range(4) for u, v in [(0, 1), (1, 2), (0, 2)]]
PAIRS = lines(TRIOS)
RECORDS = [f"r{n}" for n in range(12)]


def table(header, *columns):
    return lines(zip(*columns, strict=True), header=header.split(","))


def labels(name, *more, values=None):
    own = values or [n // 3 for n in range(12)]
    return table(",".join(["id", name, *more]), RECORDS, own, *[range(12)] * len(more))


@pytest.fixture
def told(corrclust, tmp_path, monkeypatch):
    """Runs a command on the stream engine. Each keyword is a flag and the text of its CSV file."""
    monkeypatch.chdir(tmp_path)

    def run(command, **files):
        flags = [*command.split(), "--engine", "stream"]
        for name, text in ({"input": PAIRS} | files).items():
            Path(f"{name}.csv").write_text(text)
            flags += [f"--{name.replace('_', '-')}", f"{name}.csv"]
        return corrclust(*flags, *["--output", "out", "--overwrite"] * (flags[0] == "cluster"))

    return run


def warnings_of(outcome):
    return [line for line in outcome.done().err.splitlines() if line.startswith("warning")]


def test_each_table_gets_a_line_which_the_summary_stores(told):
    pairs = "# tuesday\nunique_id_l,unique_id_r,match_weight,match_probability\n1,2,9,0.9\n\n"
    outcome = told(
        "cluster --threshold 0.5 --one-per shop", input=pairs, vertices="id,shop\n1,a\n2,b"
    )
    assert warnings_of(outcome) == []
    assert outcome.err.splitlines()[:2] == [
        "read vertices.csv: 3 rows = 2 used + 1 header; id=id, one_per=shop",
        "read input.csv: 4 rows = 1 used + 1 header + 1 comment + 1 blank; src=unique_id_l, "
        "dst=unique_id_r, score=match_probability; match_weight could also serve as score",
    ]
    read = written_summary("out")["read"]["input"]
    assert (read["columns"]["score"], read["alternatives"]) == (
        "match_probability",
        {"score": ["match_weight"]},
    )


@pytest.mark.parametrize(
    ("command", "files", "roles"),
    [
        ("cluster --src-col src --dst-col SRC", {}, "src and dst"),
        ("cluster --score-col dst --threshold 1", {"input": "src,dst\n1,2\n"}, "dst and score"),
        ("cluster --key-cols id,k", {"input": "id,k\n1,2\n"}, "id and key"),
        ("cluster --one-per id", {"vertices": table("id", RECORDS)}, "id and one_per"),
        ("evaluate --id-col id --cluster-col id", {"clusters": labels("c")}, "id and cluster"),
    ],
)
def test_no_column_serves_twice(told, command, files, roles):
    told(command, **files).refused(f"serve as both {roles}")


@pytest.mark.parametrize(
    ("flags", "header"),
    [
        ("--id-col 2 --no-clusters-header", None),
        ("--cluster-col 1 --no-clusters-header", None),
        ("--id-col member", ["rep", "member"]),
        ("--cluster-col id", ["id", "member"]),
        ("--id-col entity", ["group", "entity"]),
    ],
)
def test_the_cluster_may_come_before_the_record(told, flags, header):
    rows = [(f"r{n // 3 * 3}", f"r{n}") for n in range(12)]
    scores = json.loads(told(f"evaluate --json {flags}", clusters=lines(rows, header=header)).out)
    assert (scores["clusters"], scores["cost"], scores["warnings"]) == (4, 0, [])


@pytest.mark.parametrize(
    "engine", [pytest.param("spark", marks=pytest.mark.slow), "stream"], indirect=True
)
def test_cluster_col_names_the_clusters_of_previous_until_that_is_our_own(corrclust, told, engine):
    theirs = labels("z", "other", values=[10 + n // 3 for n in range(12)])
    told("cluster", previous=theirs).refused("--cluster-col")
    told("cluster --cluster-col typo", previous=theirs).refused('no column "typo"')
    told("cluster --cluster-col z").refused("a column of --previous")
    flags = "--input", "input.csv", "--output", "out", "--overwrite", "--cluster-col", "z"
    corrclust("cluster", *engine, *flags, "--previous", "previous.csv", "--no-cost").done()
    corrclust("cluster", "--engine", "stream", *flags, "--previous", "out").done()
    assert written_labels("out") == {f"r{n}": str(10 + n // 3) for n in range(12)}


MANY = [f"r{n}" for n in range(30)]
DOUBTS = {
    "label beside an id": ("cluster", {"previous": labels("label", "master_id")}, "master_id"),
    "group beside a cluster": ("tune", {"truth": labels("group", "z_cluster")}, "--truth-col"),
    "a label beside any column": (
        "cluster",
        {"previous": table("id,label,comp", MANY, ["mail", "phone"] * 15, range(30))},
        "are: comp. Name the right one with --cluster-col",
    ),
    "verdicts as clusters": ("tune", {"truth": labels("entity", values=["yes", "no"] * 6)}, '"no"'),
    **{
        f"{mark} as a cluster of --{name}": (
            command,
            {name: labels("cluster_id", values=[1, 1, 2, 2, 3, 3, *[mark] * 6])},
            f'The value "{mark}"',
        )
        for command, name, mark in [
            *(("tune", "truth", mark) for mark in ("NA", 0, "lone")),
            ("evaluate", "clusters", -1),
            ("cluster", "previous", "noise"),
        ]
    },
    **{
        f"{mark} as an id of --{name}": (
            "cluster --resolution 0.1",
            {name: lines([*TRIOS * (name == "input"), ("r1", mark), ("r4", mark)])},
            f'The id "{mark}" in 2 rows',
        )
        for name, mark in [
            ("input", "no_hit"),
            ("input", "-"),
            ("input", str(UUID(int=0))),
            ("cannot_link", "N/A"),
        ]
    },
    "-1 among integers": ("cluster", {"input": "src,dst\n1,2\n3,-1\n4,-1\n"}, 'The id "-1"'),
    "NULL as the id of keys": ("cluster --key-cols k", {"input": "id,k\nNULL,a\nNULL,b\n"}, "NULL"),
    "NULL as a record": ("cluster", {"vertices": table("id", [*RECORDS, "NULL", "NULL"])}, "NULL"),
    **{
        f"{key[:9]} as a key": (
            "cluster --key-cols k",
            {"input": table("id,k", RECORDS, ["u1", "u1", "u2", "u2", "u3", "u3", *[key] * 6])},
            f'k = "{key}" (6 records) looks like a placeholder',
        )
        for key in [
            *("0", "visitor", "[Unknown]", "1B2M2Y8AsgTpgAmY7PhCfg==", "-7444071767201028348"),
            *(hashlib.md5(b"").hexdigest(), hashlib.sha256(b"null").hexdigest().upper()),
        ]
    },
    "a slip among numbered clusters": (
        "tune",
        {"truth": labels("entity", values=["#REF!", *(n // 3 for n in range(1, 12))])},
        'such as "#REF!"',
    ),
    "a no-break space": ("cluster", {"input": "src,dst\nA B,c\nA\xa0B,d\n"}, "'A\\xa0B' and 'A B'"),
    "a separate accent": (
        "cluster",
        {"input": "src,dst\nZo\xeb,c\n", "previous": "id,cluster_id\nZoe\u0308,7\n"},
        "look alike",
    ),
    "records of two shops": (
        "cluster",
        {"vertices": table("shop,id", [*"a" * 12, "b"], [*RECORDS, "r1"])},
        "include shop. If an id is unique only within its dataset, name the datasets of the input "
        "too: with --dataset-col",
    ),
    "keys of two systems": (
        "cluster --key-cols k",
        {"input": "source_system,id,k\ncrm,1,a\nweb,1,b\n"},
        "--dataset-col source_system",
    ),
    "decisions": (
        "cluster",
        {"input": "src,dst,by,outcome\n1,2,ann,accepted\n3,4,bo,Rejected\n"},
        'verdicts "outcome", such as "Rejected" in 1 row',
    ),
    "a late no": (
        "cluster",
        {
            "input": lines(
                [*((n, -n - 5, 1, "yes") for n in range(5000)), (1, 2, 1, "no")],
                header=["src", "dst", "n", "a"],
            )
        },
        'verdicts "a"',
    ),
    "a no among must-links": (
        "cluster",
        {"must_link": "src,dst,by,said\nr1,r2,x,same\nr1,r4,x,different\n"},
        '"different"',
    ),
    "a yes among cannot-links": (
        "cluster",
        {"cannot_link": "src,dst,by,said\nr1,r2,x,same\nr1,r4,x,different\n"},
        '"same"',
    ),
    "verdicts on keys": (
        "cluster --key-cols k",
        {"input": "id,k,is_match\n1,a,1\n2,a,0\n"},
        'verdicts "is_match"',
    ),
    "integer keys as floats": (
        "cluster --key-cols k",
        {"input": "id,k\n1,5550188\n2,5550188.0\n"},
        'such as "5550188.0"',
    ),
    "a bucket's ids in text": (
        "cluster --key-cols k",
        {"input": 'k,ids\na,"[1, 2]"\n'},
        "as one id",
    ),
}


@pytest.mark.parametrize("name", DOUBTS)
def test_a_sign_of_a_misread_table_gets_a_warning(told, name):
    command, files, phrase = DOUBTS[name]
    assert phrase in "\n".join(warnings_of(told(command, **files)))


@pytest.mark.parametrize(
    ("command", "files"),
    [
        ("cluster", {"previous": labels("label")}),
        (
            "evaluate",
            {
                "clusters": labels("component"),
                "truth": labels("entity", "name", values=[0] * 4 + [1, 1, 2, 2, 3, 3, 4, 4]),
            },
        ),
        ("cluster --cluster-col label", {"previous": labels("label", "master_id")}),
        ("evaluate", {"clusters": labels("component", values=[0] * 9 + [1] * 3)}),
        ("evaluate", {"clusters": labels("cluster", values=[-1 - n // 3 for n in range(12)])}),
        ("cluster", {"input": "src,dst\nZoe\u0308,A\xa0B\n"}),
        ("cluster", {"input": "src,dst\n-1,-2\n-1,3\n-2,3\n"}),
        ("cluster", {"input": "src,dst,land,sex\n1,2,NO,F\n3,4,SE,M\n5,6,DK,F\n"}),
        ("cluster", {"input": "src,dst,zip_ok,name_ok\n1,2,true,false\n3,4,false,true\n"}),
        ("cluster", {"vertices": table("id,active", RECORDS, ["yes", "no"] * 6)}),
        ("cluster", {"cannot_link": "src,dst,by,said\nr1,r4,x,different\n"}),
        ("cluster --key-cols k", {"input": "source,id,k\ncrm,1,a\nweb,2,b\nweb,2,c\n"}),
        ("cluster --key-cols k", {"input": table("id,k", RECORDS, [n // 4 for n in range(12)])}),
        ("cluster --key-cols k --vertices input.csv", {"input": "id,k\n1,a\n1,b\n"}),
        ("cluster --rank-col id", {"input": "src,dst\n1,2\n", "vertices": "id\n1\n2\n"}),
    ],
)
def test_a_clean_table_gets_no_warning(told, command, files):
    assert warnings_of(told(command, **files)) == []


def test_repeated_labels_point_to_their_datasets(told):
    previous = "source_dataset,id,cluster_id\na,r1,1\nb,r1,2\n"
    told("cluster", previous=previous).refused("more than once: r1", "--dataset-col")


@pytest.mark.parametrize(
    ("columns", "phrase"),
    [
        ({"j": ["positive", "negative"], "n": [4, 5]}, '"negative"'),
        ({"keep": [True, False], "by": ["ann", "bo"]}, '"false"'),
        ({"ok": [1, 0]}, '"0"'),
    ],
)
def test_verdicts_in_a_typed_table_are_found_by_their_values(columns, phrase):
    [warning] = (
        cluster_stream(pa.table({"src": [1, 3], "dst": [2, 4], **columns})).summary().warnings
    )
    assert phrase in warning


@pytest.mark.core
@pytest.mark.classic
@pytest.mark.slow
def test_spark_sees_the_same_signs(spark, corrclust, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pairs = {"src": [1, 3, 5, 6], "dst": [2, 4, -1, -1], "j": ["yes", "no"] * 2, "n": range(4)}
    pq.write_table(pa.table(pairs), "pairs.parquet")
    ids = [-1, *range(1, 7)]
    Path("v.csv").write_text(table("id,shop", [*ids, 1], "aaaaaaab") + "id,shop\n# the end\n")
    Path("c.csv").write_text(table("id,cluster", ids, [*"1122", *["NA"] * 3]))
    flags = "--input", "pairs.parquet", "--vertices", "v.csv", "--clusters", "c.csv", "--json"
    ours, theirs = (
        json.loads(corrclust("evaluate", "--engine", engine, *flags).done().out)
        for engine in ("spark", "stream")
    )
    assert sorted(ours.pop("warnings")) == sorted(found := theirs.pop("warnings"))
    assert (len(found), ours) == (6, theirs)


@pytest.mark.slow
def test_spark_sees_the_same_signs_in_keys(spark, corrclust, tmp_path):
    rows = [
        {
            "id": "a" + "\u200b" * (n // 2),
            "db": f"s{n}",
            "sig": [n, n + 50, n + 99, 7],
            "tel": 555.0 if n else 555,
        }
        for n in range(8)
    ]
    (tmp_path / "k.jsonl").write_text("\n".join(map(json.dumps, rows)))
    flags = "--input", tmp_path / "k.jsonl", "--key-cols", "sig", "--key-cols", "tel", "--no-cost"
    for engine in ("spark", "stream"):
        corrclust("cluster", "--engine", engine, *flags, "--output", tmp_path / engine).done()
    ours, theirs = (written_summary(tmp_path / each)["warnings"] for each in ("spark", "stream"))
    assert ours == theirs
    assert [
        phrase in own
        for phrase, own in zip(["4 items", '"555.0"', '"db"', "look alike"], ours, strict=True)
    ] == [True] * 4


@pytest.mark.parametrize(
    "keys", [[b"a", "a"], pd.Categorical([b"a", "a"]), [1, "1"], [["x", "7"], [7]], [[b"a"], ["a"]]]
)
def test_objects_that_differ_only_in_type_are_not_one_key(keys):
    with pytest.raises(InputError, match="mixed types"):
        cluster_stream(pd.DataFrame({"id": [1, 2], "k": keys}), key_cols="k")


def test_mixed_keys_that_do_not_collide_are_read():
    result = cluster_stream(pd.DataFrame({"id": [1, 2, 3], "k": [7, "x7", 7]}), key_cols="k")
    assert result.summary().clusters == 2


@pytest.mark.parametrize(
    ("turn", "distances", "flag"),
    [(-1, None, "--distances"), (1, True, "--no-distances"), (1, None, None), (-1, True, None)],
)
def test_tune_says_when_true_pairs_are_at_the_wrong_end(turn, distances, flag):
    rows = [(u, u + 1, 40 + turn * (u % 7 + (9 if u % 2 == 0 else -9))) for u in range(39)]
    pairs = pa.table([*zip(*rows, strict=True)], ["src", "dst", "score"])
    truth = pa.table({"id": range(40), "entity": [u // 2 for u in range(40)]})
    found = [
        own for own in tune_stream(pairs, truth, distances=distances).warnings if "True" in own
    ]
    assert [own.split("Add ")[1].split()[0] for own in found] == [flag] * bool(flag)


@pytest.mark.parametrize("text", ["", "src,dst,score\n", "\n\n"])
def test_an_empty_table_is_called_so(told, text):
    outcome = told("cluster --weighted --threshold 0.5", input=text).done()
    assert "read input.csv: empty" in outcome.err
    assert "weights    no scores, as the table of pairs is empty" in outcome.out
    for flag in ("--one-per shop", "--rank-col r", "--id-col key"):
        told(f"cluster {flag}", vertices="").refused("vertices.csv is empty")


def test_sparks_hashes_of_empty_text_are_placeholders(spark):
    [hashes] = spark.sql("SELECT hash(''), xxhash64('')").collect()
    assert [is_filler(str(own), ()) for own in (*hashes, hashes[0] + 1)] == [True, True, False]
