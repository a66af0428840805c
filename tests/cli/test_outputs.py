"""Whole runs from and to files and tables, on both engines."""

import json
import random
from itertools import pairwise

import pandas as pd
import pyarrow.orc as orc
import pyarrow.parquet as pq
import pytest

from corrclust_spark import cluster_stream
from tests import reference
from tests.input_cases.case import LINKED, table
from tests.support import csv_rows, frame, partition, write_pairs, written_labels, written_summary

HOSTILE = ["=1+1", "007", " padded ", 'a,"b"', "'quote", "@x", "line\nbreak", "back\\slash", "# 1"]
CHAIN = list(pairwise(HOSTILE))


def csv_labels(folder):
    return {row["id"]: row["cluster_id"] for part in folder.glob("*.csv") for row in csv_rows(part)}


@pytest.mark.slow
def test_csv_keeps_ids_exact_and_warns_of_formulas(engine, corrclust, tmp_path):
    (tmp_path / "p.parquet").write_bytes(table(CHAIN))
    out = tmp_path / "out"
    command = ["cluster", *engine, "--input", tmp_path / "p.parquet", "--output", out]
    told = corrclust(*command, "--output-format", "csv", "--no-cost").done()
    labels = reference.r_pivot(CHAIN)
    assert csv_labels(out) == labels
    assert "--spreadsheet-safe" in told.err
    assert "--spreadsheet-safe" in written_summary(out)["warnings"][0]

    again = ["--overwrite", "--previous", out, "--no-cost", "--output-format"]
    told = corrclust(*command, *again, "csv", "--spreadsheet-safe").done()
    assert set(csv_labels(out)) == {"'" * (each[0] in "='@") + each for each in HOSTILE}
    assert "warning" not in told.err
    corrclust(*command, *again, "parquet").done()
    assert written_labels(out) == labels
    assert written_summary(out)["id_changes"]["new"] == 0


@pytest.mark.parametrize("kind", ["orc", "jsonl"])
def test_other_output_formats_and_records_of_two_datasets(engine, corrclust, tmp_path, kind):
    pairs, out = [("a", 2**63 - 1, "b", 5), ("b", 2**63 - 1, "a", 5)], tmp_path / "out"
    (tmp_path / "p.parquet").write_bytes(table(pairs, LINKED))
    flags = ["--output", out, "--output-format", kind, "--no-cost"]
    corrclust("cluster", *engine, "--input", tmp_path / "p.parquet", *flags).done()
    rows = [
        row
        for part in out.glob("part-*")
        for row in (
            orc.read_table(part).to_pylist()
            if kind == "orc"
            else map(json.loads, part.read_text().splitlines())
        )
    ]
    labels = {(row["source_dataset"], row["id"]): row["cluster_id"] for row in rows}
    assert partition(labels) == {frozenset([pair[:2], pair[2:]]) for pair in pairs}


def test_an_empty_graph_gives_an_empty_output(engine, corrclust, tmp_path):
    source, out = write_pairs(tmp_path / "p.csv", []), tmp_path / "out"
    corrclust("cluster", *engine, "--input", source, "--output", out, "--refine").done()
    assert pq.read_table(out).to_pydict() == {"id": [], "cluster_id": []}
    assert [written_summary(out)[key] for key in ("vertices", "cost", "rounds_run")] == [0, 0, 0]


@pytest.mark.parametrize(
    "engine", [pytest.param("spark", marks=pytest.mark.slow), "stream"], indirect=True
)
def test_splinks_predictions_need_only_a_threshold_and_vertices(
    engine, corrclust, shared, tmp_path
):
    scored, records = (
        shared / "data/er" / f"historical_50k_{name}.parquet" for name in ("predictions", "truth")
    )
    flags = ["--threshold", "0.9", "--vertices", records, "--output", tmp_path / "out"]
    corrclust("cluster", *engine, "--input", scored, *flags, "--no-cost").done()
    kept = pd.read_parquet(scored).query("match_probability >= 0.9")
    pairs = zip(kept["unique_id_l"], kept["unique_id_r"], strict=True)
    everyone = list(pd.read_parquet(records)["unique_id"])
    assert written_labels(tmp_path / "out") == reference.r_pivot(pairs, vertices=everyone)


@pytest.mark.core
@pytest.mark.classic
@pytest.mark.slow
def test_catalog_tables_go_in_and_out(spark, corrclust):
    frame(spark, [(1, 2), (3, 4)]).write.saveAsTable("pairs")
    command = ["cluster", "--input", "table:pairs", "--no-cost", "--output"]
    nightly = [*command, "table:default.labels", "--overwrite", "--previous", "table:labels"]
    assert "does not exist yet" in corrclust(*nightly).done().err
    assert "2 kept, 0 new" in corrclust(*nightly).done().out
    assert dict(spark.table("labels").collect()) == reference.r_pivot([(1, 2), (3, 4)])
    assert {each.name for each in spark.catalog.listTables() if not each.isTemporary} == {
        "pairs",
        "labels",
    }
    corrclust(*command, "table:labels").refused("--overwrite")
    corrclust(*command, "table:default.pairs", "--overwrite").refused("overlaps an input")
    corrclust("cluster", "--input", "table:nowhere", "--output", "table:x").refused("nowhere")


def test_any_spark_format_goes_by_its_name(spark, corrclust, tmp_path):
    source, out = str(tmp_path / "in"), tmp_path / "out"
    by_class = "org.apache.spark.sql.execution.datasources.parquet"
    frame(spark, [(1, 2)]).write.parquet(source)
    command = ["cluster", "--input", source, "--output", out, "--no-cost"]
    corrclust(*command, "--format", "delta").refused("--packages")
    corrclust(*command, "--output-format", "delta").refused("--packages")
    corrclust(*command, "--format", by_class, "--output-format", by_class).done()
    assert written_labels(out) == reference.r_pivot([(1, 2)])


def test_from_splinks_own_predictions_to_clusters(tmp_path):
    import splink.comparison_library as compare
    from splink import DuckDBAPI, Linker, SettingsCreator, block_on

    rng, fields = random.Random(0), ["name", "born", "street", "phone"]
    records = []
    for person in range(40):
        for copy in range(3):
            values = {field: f"{field}-{person}" for field in fields}
            values[rng.choice(fields)] = f"typo-{person}-{copy}"
            records.append({"unique_id": 3 * person + copy, **values})
    odds = {"m_probabilities": [0.6, 0.4], "u_probabilities": [0.01, 0.99]}
    settings = SettingsCreator(
        link_type="dedupe_only",
        probability_two_random_records_match=0.02,
        comparisons=[compare.ExactMatch(field).configure(**odds) for field in fields],
        blocking_rules_to_generate_predictions=[block_on(field) for field in fields],
    )
    linker = Linker(DuckDBAPI().register(pd.DataFrame(records)), settings)
    linker.inference.predict().to_parquet(str(tmp_path / "predictions.parquet"))

    result = cluster_stream(pq.read_table(tmp_path / "predictions.parquet"), threshold=0.9)
    labels = dict(zip(*result.labels.to_pydict().values(), strict=True))
    assert partition(labels) == partition({record: record // 3 for record in range(120)})


def test_an_output_named_like_a_file_stays_a_folder_with_a_warning(corrclust, pairs, tmp_path):
    command = ["cluster", "--engine", "stream", "--input", pairs, "--overwrite", "--output"]
    assert "--output-format csv" in corrclust(*command, tmp_path / "groups.csv").done().err
    assert len(written_labels(tmp_path / "groups.csv")) == 3
    assert (
        "warning"
        not in corrclust(*command, tmp_path / "g.csv", "--output-format", "csv").done().err
    )
    assert "warning" not in corrclust(*command, tmp_path / "groups.parquet").done().err


@pytest.mark.slow
def test_a_renamed_dataset_column_lasts_from_night_to_night(engine, corrclust, tmp_path):
    names = ("shop_l", "id_l", "shop_r", "id_r", "distance")
    rows = [("a", 1, "b", 1, 0.1), ("a", 2, "b", 1, 0.9), ("a", 2, "b", 2, None)]
    (tmp_path / "p.parquet").write_bytes(table(rows, names))
    reading = [
        "--input",
        tmp_path / "p.parquet",
        "--dataset-col",
        "shop",
        "--max-distance",
        "0.5",
        "--skip-bad-rows",
    ]
    out = tmp_path / "out"
    corrclust("cluster", *reading, "--output", out, "--engine", "stream").done()
    corrclust(
        "cluster", *engine, *reading, "--output", out, "--previous", out, "--overwrite"
    ).done()
    summary = written_summary(out)
    assert (summary["passing_rows"], summary["scored_rows"], summary["skipped_rows"]) == (1, 2, 1)
    assert (summary["vertices"], summary["id_changes"]["kept"]) == (3, 2)
    if "spark" in engine:
        assert (
            '"cost": 0' in corrclust("evaluate", *reading, "--clusters", out, "--json").done().out
        )
