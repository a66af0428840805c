"""Opaque ids and the history, over sequences of nights."""

import json
import shutil
from dataclasses import replace

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from corrclust_spark import InputError, cluster, cluster_stream
from tests.nights import Downstream, Lake, Night, as_table, cliques, rows_of
from tests.support import partition, stream, write_pairs, written_labels, written_summary

ALL_KINDS = {"new", "added", "removed", "gone", "merged", "split"}


@pytest.fixture
def nightly(corrclust, tmp_path):
    def run(source, *flags, out=tmp_path / "out"):
        if not isinstance(source, Lake):
            source = ["--input", write_pairs(tmp_path / "pairs.csv", source)]
        tables = source if isinstance(source, list) else source.flags(tmp_path)
        own = ["--output", out, "--previous", out, "--overwrite"]
        return corrclust("cluster", "--engine", "stream", *tables, *own, *flags)

    return run


@pytest.mark.parametrize("opaque", [False, True], ids=["named", "opaque"])
@pytest.mark.parametrize("seed", range(4))
def test_each_night_follows_from_those_before(nightly, tmp_path, seed, opaque):
    lake, reader, out = Lake(seed, text=seed % 2), Downstream(), tmp_path / "out"
    flags = ["--history", "--details", *["--opaque-ids"] * opaque, *["--weighted"] * (seed > 1)]
    for _ in range(20):
        nightly(lake, *flags).done()
        reader.follow(Night.at(out))
        if opaque:
            tables = (pq.read_table(out / name) for name in ("", "_changes", "_redirects"))
            ids = [own[name] for own in tables for name in own.column_names if name.endswith("id")]
            assert {str(cell) for own in ids for cell in own}.isdisjoint(map(str, lake.erased))
            if lake.text:
                stored = b"".join(own.read_bytes() for own in out.rglob("*") if own.is_file())
                assert not any(record.encode() in stored for record in lake.erased)
        lake.change()
    assert reader.kinds == ALL_KINDS


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "nights"), [pytest.param(True, [6], marks=pytest.mark.core), (False, [5, 8])]
)
def test_the_engines_agree_before_and_after_opaque_ids_are_turned_on(spark, tmp_path, text, nights):
    def frame(table):
        kinds = {pa.string(): "string", pa.int64(): "long", pa.float64(): "double"}
        table = table.select([own.name for own in table.schema if own.type in kinds])
        schema = ", ".join(f"{own.name} {kinds[own.type]}" for own in table.schema)
        return spark.createDataFrame([tuple(row.values()) for row in table.to_pylist()], schema)

    lake, reader, last, known = Lake(5, 40, text), Downstream(), {}, {}
    for night, opaque in enumerate([False] * 6 + [True] * 3):
        options = {
            "threshold": 0.5,
            "history": True,
            "details": True,
            "opaque_ids": opaque,
            **known,
        }
        tables = {"edges": lake.pairs, "vertices": lake.records, **last}
        mine = cluster_stream(**tables, **options)
        reader.follow(Night.of(mine.labels, mine.changes, mine.redirects))
        if night in nights:
            frames = {name: frame(own) for name, own in tables.items()}
            with cluster(**frames, **options, checkpoint_dir=tmp_path) as theirs:
                for name in ("labels", "changes", "redirects"):
                    rows = sorted(map(tuple, getattr(theirs, name).collect()), key=repr)
                    assert rows == rows_of(getattr(mine, name)), (night, name)
                same = {"engine": "", "seconds": {}, "progress": (), "passes": None}
                assert replace(theirs.summary(), **same) == replace(mine.summary(), **same)
        last = {"previous": mine.labels, "previous_redirects": mine.redirects}
        known = {"previous_summary": mine.summary()} if night != 7 else {}
        lake.change(12)
    assert reader.kinds == {*ALL_KINDS, "renamed"}


def test_the_changes_of_one_night_by_their_kinds():
    before = {"a": [1, 2, 3], "b": [4, 5], "c": [6], "d": [7], "e": [8, 9]}
    previous = as_table({str(v): name for name, group in before.items() for v in group})
    pairs = pa.table([*zip(*cliques("12", "3", "456", "8x", "y"), strict=True)], ["src", "dst"])
    earlier = pa.table({"old_cluster_id": [*"pqrs"], "cluster_id": ["c", "d", "a", None]})
    result = cluster_stream(pairs, previous=previous, previous_redirects=earlier, history=True)
    assert set(rows_of(result.changes)) == {
        ("a", "3", "split", 1),
        ("c", "b", "merged", 1),
        ("d", None, "gone", 1),
        ("e", None, "removed", 1),
        (None, "e", "added", 1),
        (None, "y", "new", 1),
    }
    leads = {"c": "b", "d": None, "p": "b", "q": None, "r": "a", "s": None}
    assert dict(rows_of(result.redirects)) == leads
    assert vars(result.summary().record_changes) == {
        "previous": 9,
        "changed": 4,
        "share": 4 / 9,
        "removed": 2,
        "renamed": 0,
        "added": 2,
    }


@pytest.mark.parametrize("flags", ["--opaque-ids", "--history", "--opaque-ids --output-format csv"])
def test_a_cluster_that_comes_and_goes_never_gets_an_id_back(nightly, tmp_path, flags):
    seen = []
    for night in range(8):
        nightly(cliques("abc", "d") if night % 2 else cliques("abcd"), *flags.split()).done()
        [path] = (tmp_path / "out").glob("part-*")
        rows = pd.read_csv(path) if "csv" in flags else pd.read_parquet(path)
        seen += [rows.set_index("id").cluster_id["d"]] * (night % 2)
    assert len(set(seen)) == len(seen)


def test_a_name_that_was_retired_hundreds_of_times_still_has_a_successor():
    retired = ["a", *(f"a~{number}" for number in range(1, 300))]
    earlier = pa.table({"old_cluster_id": retired, "cluster_id": pa.nulls(300)})
    last = {"previous": as_table({"b": "b"}), "previous_redirects": earlier}
    assert stream(cliques("a", "b"), history=True, **last)[0] == {"a": "a~301", "b": "b"}


def test_opaque_ids_are_the_same_after_a_retry_and_tell_nothing_of_the_order_of_ids():
    pairs = [(v, v) for v in range(500)]
    labels, summary = stream(pairs, opaque_ids=True)
    assert stream(pairs[::-1], opaque_ids=True)[0] == labels
    assert sorted(labels.values()) == [*range(summary.next_opaque_id - 500, summary.next_opaque_id)]
    assert abs(pd.Series(labels).rank().reset_index().corr().iloc[0, 1]) < 0.15
    others = stream([*pairs, (500, 500)], opaque_ids=True)[0]
    assert {*others.values()}.isdisjoint(labels.values())
    assert abs(pd.Series(labels).rank().corr(pd.Series(others).rank())) < 0.15


def test_after_a_rollback_other_clusters_get_other_ids_and_the_run_says_so(nightly, tmp_path):
    out, flags = tmp_path / "out", ["--opaque-ids", "--history"]
    nightly(cliques("ab", "c"), *flags).done()
    back = ["--previous", shutil.copytree(out, tmp_path / "backup")]
    nightly(cliques("ab", "x"), *flags).done()
    dropped = written_labels(out)
    assert "has 1 redirect, but this run" in nightly(cliques("ab", "x"), *flags, *back).done().err
    assert written_labels(out) == dropped
    nightly(cliques("ab", "z"), *flags, *back).done()
    assert written_labels(out)["z"] not in dropped.values()


def test_an_opaque_id_that_the_history_knows_is_passed_over():
    first, summary = stream(cliques("a"), opaque_ids=True)

    def issued(retired):
        earlier = pa.table({"old_cluster_id": [retired], "cluster_id": pa.nulls(1)})
        last = {
            "previous": as_table(first),
            "previous_summary": summary,
            "previous_redirects": earlier,
        }
        return stream(cliques("a", "b"), opaque_ids=True, history=True, **last)[0]["b"]

    assert issued(2) == issued(1) < issued(issued(1))


def test_with_opaque_ids_no_warning_quotes_an_erased_record():
    previous = as_table(stream(cliques(["bob", "bob\u200b"], "xy"), opaque_ids=True)[0])
    assert "bob" not in stream(cliques("xy"), previous=previous, opaque_ids=True)[1].to_json()


@pytest.mark.slow
def test_spark_numbers_the_clusters_in_ranges_as_one_machine_does(spark, monkeypatch):
    monkeypatch.setattr("corrclust_spark.spark.stable_ids._NUMBERED_ROWS", 7)
    with cluster(spark.range(200).selectExpr("id AS src", "id AS dst"), opaque_ids=True) as result:
        labels = dict(map(tuple, result.labels.collect()))
    assert labels == stream([(v, v) for v in range(200)], opaque_ids=True)[0]


def test_ids_of_erased_records_get_a_warning_for_as_long_as_they_are_published(nightly, tmp_path):
    def warned(*groups, flags=()):
        told = nightly(cliques(*groups), *flags).done()
        count = written_summary(tmp_path / "out")["ids_of_removed_records"]
        assert ("the id of a record that is gone" in told.err) == (count > 0)
        return count

    assert warned("abc", "xy") == 0
    labels = written_labels(tmp_path / "out")
    rest, other = "abc".replace(labels["a"], ""), "xy".replace(labels["x"], "")
    assert warned("abc", labels["x"]) == 0
    assert warned(rest, "xy") == warned(rest, "xy") == 1
    as_released = written_summary(tmp_path / "out")
    del as_released["ids_of_removed_records"]
    (tmp_path / "out/_summary.json").write_text(json.dumps(as_released))
    assert warned(rest, "xy") == 1
    assert warned(rest, other) == 2
    assert warned("abc", other) == 1
    assert warned("abc", other, flags=["--opaque-ids"]) == 0
    theirs = as_table({"a": "7", "b": "7", "c": "7"})
    assert stream(cliques("ab"), previous=theirs)[1].ids_of_removed_records == 0


def test_a_run_that_would_drop_the_history_says_so_first(nightly, corrclust, tmp_path):
    out, pairs = tmp_path / "out", cliques([1, 2], [3])
    nightly(pairs, "--history").done()
    told = nightly(pairs)
    told.refused("has a history, which this run would drop", "--no-history")
    assert "read " not in told.err
    plain = ["cluster", "--engine", "stream", "--input", tmp_path / "pairs.csv", "--overwrite"]
    corrclust(*plain, "--output", out, "--history").refused("would drop")
    elsewhere = corrclust(*plain, "--output", tmp_path / "other", "--previous", out).done()
    assert "which this result drops" in elsewhere.err
    shutil.move(out / "_redirects", tmp_path / "lost")
    nightly(pairs, "--history").refused("redirects are missing")
    shutil.move(tmp_path / "lost", out / "_redirects")
    assert "history" not in nightly(pairs, "--no-history").done().err.replace(str(tmp_path), "")
    assert not (out / "_changes").exists()


def test_python_carries_a_history_on_through_pandas_and_its_nulls():
    def night(*groups, **last):
        pairs = pd.DataFrame(cliques(*groups), columns=["src", "dst"])
        return cluster_stream(pairs, history=True, opaque_ids=True, details=True, **last)

    first = night("ab", "c", "d")
    old = dict(zip(first.labels.id, first.labels.cluster_id, strict=True))
    with pytest.raises(InputError, match="previous_redirects="):
        night("ab", previous=first.labels, previous_summary=first.summary())
    second = night("abc", previous=first.labels)
    assert any("history starts here" in text for text in second.summary().warnings)
    third = night("abc", previous=second.labels, previous_redirects=second.redirects.astype(float))
    leads = third.redirects.set_index("old_cluster_id").cluster_id.to_dict()
    assert leads == {old["c"]: old["a"], old["d"]: None}
    assert third.labels.rival_cluster_id.dtype == pd.Int64Dtype()
    strays = night("ab", "c", previous=first.labels, previous_redirects=second.redirects)
    assert any("2 redirects from an id of --previous" in own for own in strays.summary().warnings)
    assert strays.redirects.old_cluster_id.tolist() == [old["d"]]
    with pytest.raises(InputError, match="history=True"):
        _ = cluster_stream(pa.table({"src": [1], "dst": [2]})).changes


RELEASED = {
    **{f"0.1.0/outputs/{own}": "nightly.toml" for own in ("parquet", "csv-safe", "jsonl-refined")},
    "0.1.0/outputs/datasets": None,
    **{f"2d7a0dd/outputs/{own}": f"runs/{own}.toml" for own in ("tuned", "weighted", "keys")},
}


@pytest.mark.parametrize(
    ("stored", "engine_name"),
    [
        *((own, "stream") for own in RELEASED),
        pytest.param("0.1.0/outputs/csv-safe", "spark", marks=pytest.mark.slow),
    ],
)
def test_a_released_output_serves_as_previous(
    request, shared, corrclust, tmp_path, stored, engine_name
):
    if engine_name == "spark":
        request.getfixturevalue("spark")
    shutil.copytree(shared / "released", tmp_path, dirs_exist_ok=True)
    out, config = tmp_path / stored, RELEASED[stored]
    release, before = out.parents[1], written_summary(tmp_path / stored)
    flags = ["--input", release / "inputs/linked.csv", "--threshold", 0.9]
    flags = ["--config", release / config] if config else flags
    flags += ["--previous", out, "--overwrite", "--history", "--details", "--engine", engine_name]
    corrclust("cluster", *flags, "--output", tmp_path / "named", "--max-change", 0).done()
    corrclust("cluster", *flags, "--output", out, "--opaque-ids").done()
    named, opaque = (
        {(row.get("source_dataset"), row["id"]): row["cluster_id"] for row in rows}
        for rows in (pq.read_table(own).to_pylist() for own in (tmp_path / "named", out))
    )
    assert (partition(named), len(partition(named))) == (partition(opaque), before["clusters"])
    leads = dict(rows_of(pq.read_table(out / "_redirects")))
    assert leads == {named[record]: opaque[record] for record in named}
