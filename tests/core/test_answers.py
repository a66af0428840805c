"""A table of answers: how it is read, and which of its answers hold as rules."""

import csv
import io
import json
import random
from collections import Counter
from dataclasses import asdict
from itertools import combinations

import networkx as nx
import pandas as pd
import pytest

from corrclust_spark import InputError, cluster, cluster_stream, evaluate, evaluate_stream
from corrclust_spark.core.rows import answers as reading
from tests.support import frame, partition, settings, write_pairs, written_labels, written_summary

WORDS = {
    True: ["yes", " Y ", "TRUE", "1", "1.0", "Match"],
    False: ["no", "N", "False", "0", "0.0", "not a match"],
    None: ["unsure", "?", "Not sure"],
    "": ["", " "],
}


def table(rows, columns="src dst"):
    return pd.DataFrame(rows, columns=columns.split())


def labels_of(rows):
    return {tuple(row[:-1]) if len(row) > 2 else row[0]: row[-1] for row in rows}


def streamed(pairs, **options):
    result = cluster_stream(pairs, **options)
    return labels_of(result.labels.values.tolist()), result.summary()


def can_hold(together, apart):
    graph = nx.Graph(together)
    return not any(a in graph and b in graph and nx.has_path(graph, a, b) for a, b in apart)


def brute_force(rows, records, must, cannot):
    """The links that the rules and the answers make, and the counts of the summary."""
    last = [
        row for at, row in enumerate(rows) if all({*row[:2]} != {*r[:2]} for r in rows[at + 1 :])
    ]
    final = {frozenset(row[:2]): row[2] for row in last}
    counts = Counter(dict.fromkeys(["yes", "no", "unsure", "dropped", "overruled"], 0))
    counts["replaced"] = sum(
        isinstance(said, bool) and said != final[frozenset(ends)] for *ends, said in rows
    )
    for a, b, said in reversed([row for row in last if row[2] != ""]):
        if a == b or not {a, b} <= records:
            counts["dropped"] += 1
            continue
        counts[{True: "yes", False: "no", None: "unsure"}[said]] += 1
        more = must + [(a, b)] * (said is True), cannot + [(a, b)] * (said is False)
        counts["overruled"] += not can_hold(*more)
        must, cannot = more if can_hold(*more) else (must, cannot)
    return must, cannot, dict(counts)


def problem(seed, size=12):
    """Scored pairs, rules that can be met, and answers that are full of conflicts."""
    rng = random.Random(seed)
    every = list(combinations(range(size), 2))
    pairs = [(*pair, rng.random()) for pair in rng.sample(every, size + 4)]
    shops = [rng.choice(["a", "b", "c", "", "", ""]) for _ in range(size)]
    foes = [(a, b) for a, b in every if shops[a] == shops[b] != ""]
    must, cannot = [], rng.sample(every, 2)
    for pair in rng.sample(every, 4):
        must += [pair] * can_hold([*must, pair], cannot + foes)
    kinds = [True, True, True, False, False, None, ""]
    rows = [(*rng.choices(range(size + 1), k=2), rng.choice(kinds)) for _ in range(3 * size)]
    return pairs, shops, foes, must, cannot, rows


def spelt(rows):
    return [(a, b, random.Random(at).choice(WORDS[said])) for at, (a, b, said) in enumerate(rows)]


@pytest.mark.parametrize("seed", range(60))
def test_answers_hold_as_the_links_that_brute_force_keeps(seed):
    pairs, shops, foes, must, cannot, rows = problem(seed)
    edges, records = table(pairs, "src dst score"), {end for pair in pairs for end in pair[:2]}
    options = {"threshold": 0.3, "weighted": seed % 2 == 0, "refine": True}
    if seed % 3:
        foes = []
    else:
        options |= {"vertices": table(enumerate(shops), "id shop"), "one_per": "shop"}
        records = set(range(len(shops)))
    must, cannot = (must, cannot) if seed % 5 else ([], [])
    rules = {"must_link": table(must), "cannot_link": table(cannot)} if seed % 5 else {}
    given = table(spelt(rows), "src dst answer") if seed % 4 else rows

    labels, summary = streamed(edges, answers=given, **rules, **options)
    together, apart, counts = brute_force(rows, records, must, cannot + foes)
    apart = cannot + apart[len(cannot + foes) :]
    assert asdict(summary.answers) == counts
    assert all(labels[a] == labels[b] for a, b in together)
    assert all(labels[a] != labels[b] for a, b in apart + foes)
    links = {"must_link": table(together), "cannot_link": table(apart)}
    assert labels == streamed(edges, **links, **options)[0]

    del options["refine"]
    alone = table([(record, record) for record in labels], "id cluster_id")
    broken = evaluate_stream(edges, alone, answers=given, **rules, **options).summary().broken_rules
    assert (broken.must_link or 0) == len({frozenset(pair) for pair in together})


def test_latest_of_a_chain_wins_and_unknown_ids_change_nothing():
    said = [(1, 2, True), (2, 3, True), (1, 3, False), (1, "x", True), (2**70, "03", True)]
    labels, summary = streamed(table([(1, 2), (3, 4)]), answers=said)
    assert (labels[2] == labels[3] != labels[1], sorted(labels)) == (True, [1, 2, 3, 4])
    assert str(summary.answers) == "2 yes, 1 no, 2 dropped, 1 overruled"
    assert summary.guarantee.startswith("none")
    assert "such as the yes on 1, 2" in summary.warnings[1]


@pytest.mark.parametrize("values", [[True, False, None], [1, 0, None], ["T", "f", None]])
def test_typed_answers_are_read_and_a_null_is_empty(values):
    said = pd.DataFrame({"src": [1, 1, 2], "dst": [3, 2, 3], "answer": values})
    assert str(streamed(table([(1, 2), (3, 4)]), answers=said)[1].answers) == "1 yes, 1 no"


def test_answers_name_records_of_keys_and_of_datasets():
    keys = table([(1, "k"), (2, "k"), (3, "own"), (4, None)], "id key")
    labels, _ = streamed(keys, key_cols="key", answers=[(1, 2, False), (3, 4, True)])
    assert partition(labels) == set(map(frozenset, [{1}, {2}, {3, 4}]))
    pairs, sides = table([(1, 1), (2, 2)]), {"src_dataset": "a", "dst_dataset": "b"}
    for said in (table([(1, 1, "no")], "src dst answer"), [("b-__-1", "a-__-1", False)]):
        assert streamed(pairs, answers=said, **sides)[1].clusters == 3
    assert str(streamed(pairs, answers=(), **sides)[1].answers) == "none"
    with pytest.raises(InputError, match="DATASET-__-ID"):
        streamed(pairs, answers=[(1, 1, False)], **sides)


def test_too_many_answers_are_refused(monkeypatch):
    monkeypatch.setattr(reading, "MAX_ANSWERS", 1)
    with pytest.raises(InputError, match="--must-link"):
        streamed(table([(1, 2)]), answers=table([(1, 2, "y")] * 2, "src dst answer"))


PAIRS = [("=a", "007"), ("é", "# d"), ("e", "f")]
# The fields id_l and id_r are named as the pairs' ends are.
BATCH = [
    ("src", "dst", "answer", "id_l", "id_r", "score_l", "source_dataset_l"),
    ("'=a", "'007", "TRUE", 'say "x", y', "1,234", "", "x"),
    ("# d", "e", "FALSE", "e", "f", "", ""),
    ("", "", "", "", "", "", ""),
    *[("e", "é", "", "long " * 40, "", "", "")] * 200,
    ("e", "# d", "yes", "two\nlines\n", "", "", ""),
    ("007", "=a", "no", "", "", "", ""),
    ("é", "# d", "no", "a\n# b\n\nc", "", "", ""),
    ("e", "f", "no", "", "", "", ""),
]
BATCH_CLUSTERS = set(map(frozenset, [{"=a"}, {"007"}, {"é"}, {"# d", "e"}, {"f"}]))


def saved(rows, encoding="utf-8", **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue().encode(encoding)


@pytest.fixture
def command(corrclust, tmp_path):
    table(PAIRS, "id_l id_r").to_parquet(tmp_path / "pairs.parquet")

    def run(content, engine="stream"):
        path = tmp_path / "answers.csv" if isinstance(content, bytes) else content
        if path is not content:
            path.write_bytes(content)
        places = "--input", tmp_path / "pairs.parquet", "--output", tmp_path / "out"
        return corrclust("cluster", "--engine", engine, *places, "--overwrite", "--answers", path)

    return run


@pytest.mark.parametrize("has_breaks", [True, False])
@pytest.mark.parametrize(
    "form",
    [
        {"lineterminator": "\n"},
        {"encoding": "utf-8-sig"},
        {"encoding": "cp1252", "delimiter": ";"},
        {"encoding": "utf-16", "delimiter": "\t"},
    ],
)
def test_batch_is_read_back_in_order_as_spreadsheets_save_it(command, tmp_path, form, has_breaks):
    rows = BATCH if has_breaks else [[cell.replace("\n", " ") for cell in row] for row in BATCH]
    told = command(saved(rows, **form)).done()
    assert partition(written_labels(tmp_path / "out")) == BATCH_CLUSTERS
    assert "answers    1 yes, 3 no, 2 replaced\n" in told.out
    warnings = written_summary(tmp_path / "out")["warnings"]
    assert len([own for own in warnings if "Windows-1252" not in own]) == 1, warnings


@pytest.mark.parametrize("content", [b"", b"src,dst,answer\r\n", b"src,dst,answer\n,,\n,,\n"])
def test_file_with_no_answers_changes_nothing(command, content):
    assert "answers    none" in command(content).done().out


def test_unknown_word_and_missing_column_are_refused(command):
    command(b"id_l,id_r,answer\ne,f,yse\n").refused("not yes, no, unsure or empty", "e, f, yse")
    command(b"src,dst,label\ne,f,yes\n").refused('no column "answer"')


def folder_of_answers(folder):
    """Three files of differing dialects and columns. The last by name is the largest."""
    folder.mkdir()
    (folder / "a b.csv").write_bytes(saved([("answer", "src", "dst"), ("yes", "é", "# d")]))
    (folder / "a+b.csv").write_bytes(saved([BATCH[0], ("e", "f", "y", *[""] * 4)], delimiter=";"))
    (folder / "b.csv").write_bytes(saved(BATCH))
    return folder


def test_files_count_by_name_and_evaluate_takes_them_from_the_run(command, corrclust, tmp_path):
    command(folder_of_answers(tmp_path / "said")).done()
    assert partition(written_labels(tmp_path / "out")) == BATCH_CLUSTERS
    flags = "--engine", "stream", "--input", tmp_path / "pairs.parquet", "--clusters"
    write_pairs(tmp_path / "said" / "c.csv", [("e", "f", "yes", *[""] * 4)], ",".join(BATCH[0]))
    told = corrclust("evaluate", *flags, tmp_path / "out", "--json").done()
    assert "The run's --answers has changed" in told.err
    assert '"must_link": 1' in json.dumps(json.loads(told.out))


@pytest.mark.slow
def test_spark_holds_the_same_answers(spark, command, tmp_path):
    small = {"spark.sql.files.maxPartitionBytes": "4096", "spark.sql.files.openCostInBytes": "1"}
    flat = [[cell.replace("\n", " ") for cell in row] for row in BATCH]
    with settings(spark, small):
        for content in (folder_of_answers(tmp_path / "said"), saved(flat, "utf-8-sig")):
            command(content, "spark").done()
            assert partition(written_labels(tmp_path / "out")) == BATCH_CLUSTERS

    tables = {name: [] for name in ("edges", "vertices", "must_link", "cannot_link", "answers")}
    for seed in range(20):
        pairs, shops, _, must, cannot, rows = problem(seed)
        for name, own in zip(tables, (pairs, (), must, cannot, spelt(rows)), strict=True):
            tables[name] += [(a + 100 * seed, b + 100 * seed, *rest) for a, b, *rest in own]
        tables["vertices"] += [(at + 100 * seed, own, at % 3) for at, own in enumerate(shops)]
    schemas = {
        "edges": "src long, dst long, score double",
        "vertices": "id long, shop string, age long",
        "answers": "src long, dst long, answer string",
    }
    frames = {
        name: frame(spark, rows, schemas.get(name, "src long, dst long"))
        for name, rows in tables.items()
    }
    keys = frame(spark, [(1, "k"), (2, "k"), (3, "own"), (4, None)], "id long, key string")
    said = [(1, 2, False), (3, 4, True), (4, 5, True)]
    scored = {"edges": frames["edges"], "threshold": 0.3, "answers": frames["answers"]}
    for options in (
        frames | {"threshold": 0.3, "weighted": True, "one_per": "shop", "rank": "age"},
        {"edges": keys, "key_cols": "key", "answers": said},
        scored | {"src_dataset": "a", "dst_dataset": "b", "one_per": "dataset"},
    ):
        local = {
            k: own.toPandas() if hasattr(own, "toPandas") else own for k, own in options.items()
        }
        labels, summary = streamed(local.pop("edges"), **local)
        with cluster(**options) as result:
            assert labels_of(result.labels.collect()) == labels
            assert result.summary().answers == summary.answers

    together = frame(spark, [(record, 0) for record in range(1, 5)], "id long, cluster_id long")
    with evaluate(keys, together, key_cols="key", answers=said) as judged:
        broken = judged.summary().broken_rules
    assert (broken.must_link, broken.cannot_link) == (0, 1)
