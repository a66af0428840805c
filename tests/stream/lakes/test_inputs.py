"""Delta and Iceberg tables on a local disk, as inputs."""

import json
import shutil
import struct
import zlib
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyiceberg.manifest import DataFile, DataFileContent, FileFormat
from pyiceberg.typedef import Record
from pyroaring import BitMap64

from tests import reference
from tests.support import written_labels

PAIRS = [(1, 2), (2, 3), (7, 8)]
# The last row would weld two clusters.
ROWS = pa.table([*zip(*PAIRS, (3, 9), strict=True), [b"unread"] * 4], ["src", "dst", "note"])


@pytest.fixture
def cluster(corrclust, tmp_path):
    def run(source, *flags):
        own = ["--engine", "stream", "--output", tmp_path / "out", "--overwrite"]
        return corrclust("cluster", "--input", source, *own, *flags)

    return run


def test_deleted_rows_stay_deleted_and_other_columns_are_not_read(lake, cluster, tmp_path):
    source = lake.put("pairs", ROWS)
    lake.table("pairs").delete("src = 3")
    for path in Path(lake.place).rglob("*.parquet"):
        note = pq.read_metadata(path).row_group(0).column(2)
        with path.open("r+b") as file:
            file.seek(note.dictionary_page_offset or note.data_page_offset)
            file.write(b"\xff" * note.total_compressed_size)
    cluster(source).done()
    assert written_labels(tmp_path / "out") == reference.r_pivot(PAIRS)


def test_a_damaged_file_is_named_as_such(lake, cluster):
    source = lake.put("pairs", ROWS)
    for path in Path(lake.place).rglob("*.parquet"):
        path.write_bytes(bytes(path.stat().st_size))
    cluster(source).refused("damaged")


def test_lists_of_keys_structs_and_odd_names_are_read(lake, cluster, tmp_path):
    keys = pa.array([["a"], ["a", "b"], ["c"], None])
    rows = pa.table({"The id": [{"own": own} for own in "wxyz"], "keys.all": keys})
    cluster(lake.put("keys", rows), "--id-col", "The id.own", "--key-cols", "keys.all").done()
    labels = written_labels(tmp_path / "out")
    assert (len({*labels.values()}), labels["w"]) == (3, labels["x"])


def test_a_partition_of_a_delta_table_is_a_column(delta, cluster, tmp_path):
    cluster(delta.put("pairs", ROWS[:3], partition_by=["src"])).done()
    assert written_labels(tmp_path / "out") == reference.r_pivot(PAIRS)


def commit(delta, *actions):
    log = Path(delta.place, "pairs/_delta_log")
    (log / f"{1:020}.json").write_text("".join(json.dumps(own) + "\n" for own in actions))


def protocol(feature):
    features = dict.fromkeys(("readerFeatures", "writerFeatures"), (feature,))
    return {"protocol": {"minReaderVersion": 3, "minWriterVersion": 7, **features}}


def test_a_row_in_a_deletion_vector_stays_deleted(delta, cluster, tmp_path):
    source = delta.put("pairs", ROWS)
    first = Path(source, f"_delta_log/{0:020}.json").read_text().splitlines()
    [add] = [own["add"] for own in map(json.loads, first) if "add" in own]
    # The layout is that of "Deletion Vector Format" in Delta's protocol.
    bits = struct.pack("<i", 1681511377) + BitMap64([3]).serialize()
    path = tmp_path / "vector.bin"
    path.write_bytes(struct.pack(">bi", 1, len(bits)) + bits + struct.pack(">I", zlib.crc32(bits)))
    vector = {"storageType": "p", "pathOrInlineDv": path.as_uri(), "offset": 1}
    vector |= {"sizeInBytes": len(bits), "cardinality": 1}
    removal = {"remove": {"path": add["path"], "dataChange": True}}
    commit(delta, protocol("deletionVectors"), removal, {"add": add | {"deletionVector": vector}})
    cluster(source).done()
    assert written_labels(tmp_path / "out") == reference.r_pivot(PAIRS)


def test_a_feature_that_deltalake_lacks_is_refused_by_name(delta, cluster):
    source = delta.put("pairs", ROWS)
    commit(delta, protocol("timeMachine"))
    cluster(source).refused("timeMachine", "--engine spark")


def test_equality_deletes_are_refused_by_name(iceberg, cluster):
    source = iceberg.put("pairs", ROWS)
    deletes = DataFile.from_args(
        content=DataFileContent.EQUALITY_DELETES,
        file_path=f"{iceberg.place}/pairs/data/deletes.parquet",
        file_format=FileFormat.PARQUET,
        partition=Record(),
        record_count=1,
        file_size_in_bytes=1,
        equality_ids=[1],
    )
    with iceberg.table("pairs").transaction() as change:
        change.update_snapshot().fast_append().append_data_file(deletes).commit()
    cluster(source).refused("equality deletes", "--engine spark")


def test_a_table_that_is_not_there_is_the_users_fault(iceberg, cluster, tmp_path):
    cluster(iceberg.at("absent")).refused("db.absent")
    for name in ("delta", "iceberg"):
        cluster(tmp_path / "catalog.db", "--format", name).refused("catalog.db")


def test_a_root_whose_newest_metadata_is_in_doubt_is_refused(iceberg, cluster, tmp_path):
    iceberg.put("pairs", ROWS[:3])
    root, current = f"{iceberg.place}/pairs", iceberg.table("pairs").metadata_location
    rival = shutil.copy(current, f"{root}/metadata/00001-rival.metadata.json")
    cluster(root).refused("only its catalog knows", "table:NAME")
    assert "warning" not in cluster(current).done().err
    assert written_labels(tmp_path / "out") == reference.r_pivot(PAIRS)

    Path(rival).unlink()
    iceberg.catalog.drop_table("db.pairs")
    iceberg.catalog.create_table("db.pairs", ROWS.schema)
    cluster(root).refused("a table that was dropped")


@pytest.mark.parametrize("words", [("yes", "no", "unsure"), ("no", "yes", "")])
def test_of_answers_in_a_table_with_no_order_the_no_counts(lake, cluster, tmp_path, words):
    answers = lake.put("answers", pa.table({"src": [7] * 3, "dst": [8] * 3, "answer": words}))
    assert "so the no counts" in cluster(lake.put("pairs", ROWS), "--answers", answers).done().err
    labels = written_labels(tmp_path / "out")
    assert labels[7] != labels[8]


def test_a_file_that_was_added_to_an_input_from_elsewhere_is_not_replaced(
    iceberg, cluster, tmp_path
):
    cluster(iceberg.put("pairs", ROWS)).done()
    [part] = (tmp_path / "out").glob("part-*")
    iceberg.catalog.create_table("db.added", pq.read_schema(part)).add_files([str(part)])
    flags = ["--src-col", "id", "--dst-col", "cluster_id"]
    cluster(iceberg.at("added"), *flags).refused("overlaps an input")


def test_pyicebergs_settings_are_not_quoted_if_they_are_malformed(iceberg, cluster, tmp_path):
    source = iceberg.put("pairs", ROWS)
    (tmp_path / ".pyiceberg.yaml").write_text("catalog:\n  lake: x\n    token: hunter2\n")
    told = cluster(source)
    told.refused("not valid YAML")
    assert "hunter2" not in told.err
