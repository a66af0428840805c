"""Delta and Iceberg tables on a local disk, as outputs and as --previous."""

from itertools import count

import pyarrow as pa
import pytest

from corrclust_spark.files.filesystem import LocalFiles
from corrclust_spark.stream.lakes.catalog import IcebergCatalog
from tests import reference
from tests.files.test_publish import STEPS
from tests.outputs import Delta, Folder, killed_at, local_nights, nightly
from tests.support import write_pairs

PAIRS = [(1, 2), (2, 3), (7, 200)]
STREAM = "cluster", "--engine", "stream"


def pairs_of(kind):
    ends = [pa.array(own).cast(kind) for own in zip(*PAIRS, strict=True)]
    return pa.table(ends, ["src", "dst"])


def test_each_night_is_one_version_even_if_the_columns_change(corrclust, lake, tmp_path):
    nights = [(pa.uint8(), []), (pa.uint32(), ["--details"]), (pa.string(), ["--opaque-ids"])]
    for kind, flags in nights:
        source = Folder(tmp_path).put("pairs", pairs_of(kind))
        corrclust(*STREAM, "--input", source, *nightly(lake), *flags).done()
    versions = lake.versions()
    assert [(own.column_names[:2], own.num_columns) for own in versions] == [
        (["id", "cluster_id"], width) for width in (2, 7, 2)
    ]
    for own in versions[:2]:
        labels = dict(zip(own["id"].to_pylist(), own["cluster_id"].to_pylist(), strict=True))
        assert labels == reference.r_pivot(PAIRS)
    assert (len(versions[2]), lake.leftovers()) == (5, [])


def test_an_empty_result_replaces_all_rows(corrclust, lake, tmp_path):
    for pairs in (PAIRS, []):
        source = write_pairs(tmp_path / "pairs.csv", pairs)
        corrclust(*STREAM, "--input", source, *nightly(lake), "--max-change", 1).done()
    assert [*map(len, lake.versions())] == [5, 0]


@pytest.mark.slow
def test_after_a_kill_at_each_step_the_history_is_that_of_the_last_commit(
    corrclust, lake, tmp_path
):
    nights, seen = [*local_nights(corrclust, tmp_path / "local", 2)], set()
    sources = [lake.put(f"pairs{night}", pairs) for night, (pairs, _) in enumerate(nights)]
    steps = (LocalFiles, STEPS) if type(lake) is Delta else (IcebergCatalog, ("replace", "drop"))
    for step in count():
        flags = [*STREAM, "--threshold", 0.5, *nightly(lake, f"out{step}")]
        corrclust(*flags, "--input", sources[0]).done()
        with killed_at(step, *steps):
            status = corrclust(*flags, "--input", sources[1]).status
        corrclust(*flags, "--input", sources[1], "--score-col", "absent").refused("absent")
        night = len(lake.versions(f"out{step}")) - 1
        assert (lake.night(f"out{step}"), lake.leftovers()) == (nights[night][1], [])
        seen.add(night)
        if status == 0:
            break
    assert seen == {0, 1}


def test_an_update_and_evaluate_start_from_the_tables_summary(corrclust, lake):
    flags = ["--input", lake.put("pairs", pairs_of(pa.int64())), "--engine", "stream"]
    job = ["cluster", *flags, "--refine", *nightly(lake)]
    job += ["--vertices", lake.put("records", pa.table({"id": [1, 2, 3, 7, 200]}))]
    corrclust(*job).done()
    corrclust(*job, "--update", lake.put("changed", pa.table({"id": [7]}))).done()
    assert lake.summary()["update"]["changed"] == 1
    assert "cost" in corrclust("evaluate", *flags, "--clusters", lake.at("out")).done().out


def test_the_root_of_an_iceberg_output_carries_its_summary(corrclust, iceberg, tmp_path):
    flags = [*STREAM, "--input", write_pairs(tmp_path / "pairs.csv", PAIRS)]
    corrclust(*flags, "--output", iceberg.at("out"), "--opaque-ids").done()
    told = corrclust(*flags, "--previous", f"{iceberg.place}/out", "--dry-run").done()
    assert "--previous has opaque ids" in told.err


def test_what_cannot_be_published_is_refused_before_the_work(corrclust, iceberg, tmp_path):
    flags = [*STREAM, "--input", write_pairs(tmp_path / "pairs.csv", PAIRS), "--overwrite"]
    for output, phrase in (
        ([iceberg.put("theirs", pairs_of(pa.int64()))], "did not write the table"),
        (["table:lake.absent.out"], "database of the table"),
        (["table:leak.db.out"], "pyiceberg knows lake"),
        ([iceberg.at("out"), "--output-format", "delta"], "only Iceberg tables"),
    ):
        told = corrclust(*flags, "--output", *output)
        told.refused(phrase)
        assert "round 1" not in told.err


def test_a_delta_table_that_cannot_be_written_is_the_users_to_fix(corrclust, delta, tmp_path):
    flags = [*STREAM, "--input", write_pairs(tmp_path / "pairs.csv", PAIRS)]
    for name, odd in (("at=00%3A00/out", "%3A"), ("x[1]/out", "[")):
        corrclust(*flags, *nightly(delta, name)).refused(f"has {odd} in it")
    corrclust(*flags, *nightly(delta)).done()
    night = delta.night()
    delta.table("out").alter.set_table_properties({"delta.appendOnly": "true"})
    corrclust(*flags, *nightly(delta)).refused("Alter the table")
    assert (delta.night(), delta.leftovers()) == (night, [])


def test_an_iceberg_table_keeps_the_layout_that_its_user_gave_it(corrclust, iceberg, tmp_path):
    flags = [*STREAM, "--input", write_pairs(tmp_path / "pairs.csv", PAIRS), *nightly(iceberg)]
    corrclust(*flags).done()
    with iceberg.table("out").update_schema(allow_incompatible_changes=True) as update:
        update.update_column("id", required=True).set_identifier_fields("id")
    iceberg.table("out").update_spec().add_field("id", "bucket[2]").commit()
    for _ in range(2):
        corrclust(*flags, "--details").done()
    assert (iceberg.night().labels, len(iceberg.rows("out"))) == (reference.r_pivot(PAIRS), 5)
    assert len([*iceberg.table("out").scan().plan_files()]) == 2
