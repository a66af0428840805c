"""Files, buckets and logins on S3."""

import json
from urllib.parse import quote

import pyarrow as pa
import pytest

from tests import reference
from tests.lakes.servers import KEY, REGION, SECRET
from tests.outputs import Delta, Folder, Iceberg, nightly
from tests.support import written_labels

PAIRS = [(1, 2), (2, 3), (7, 8)]
ROWS = pa.table([*zip(*PAIRS, strict=True)], ["src", "dst"])
STREAM = "cluster", "--engine", "stream"


@pytest.mark.parametrize("flag", ["--input", "--output", "--previous", "--summary"])
def test_a_mistyped_bucket_is_the_users_fault(engine, corrclust, s3, prefix, flag):
    lake = Folder(f"s3a://{prefix}")
    flags = {"--input": lake.put("pairs", ROWS), "--output": lake.at("out"), flag: "s3a://laek/x"}
    told = corrclust("cluster", *engine, *(each for own in flags.items() for each in own))
    told.refused("The bucket of s3a://laek" if "spark" in engine else "The bucket of s3://laek")
    assert not s3.client.get_file_info("laek").type


def test_a_wrong_login_is_the_users_fault_and_stays_secret(corrclust, tmp_path, prefix):
    Folder(f"s3://{prefix}").put("pairs", ROWS)
    flags = ["--input", f"s3://{KEY}:hunter2/x@{prefix}/pairs", "--output", tmp_path / "out"]
    told = corrclust(*STREAM, *flags, "--verbose")
    told.refused(f"No permission for s3://{prefix}/pairs")
    assert "hunter2" not in told.err


@pytest.mark.parametrize(("read", "written"), [(Folder, Delta), (Delta, Folder), (Iceberg, Folder)])
def test_a_url_may_carry_its_login_which_is_never_shown(
    corrclust, monkeypatch, s3, tmp_path, prefix, read, written
):
    read(f"s3://{prefix}").put("pairs", ROWS)
    lake = written(f"s3://{prefix}")
    query = f"?endpoint_override={s3.address}&scheme=http&region={REGION}"
    pairs, out, copy, page = (
        f"s3://{KEY}:{quote(SECRET, safe='')}@{prefix}/{name}{query}"
        for name in ("pairs", "out", "run.json", "report.html")
    )
    with monkeypatch.context() as patch:
        patch.setenv("AWS_SECRET_ACCESS_KEY", "another")
        flags = ["--input", pairs, "--must-link", pairs, "--output", out, "--previous", out]
        flags += ["--overwrite", "--history", "--summary", copy, *lake.flags]
        told = [corrclust(*STREAM, *flags).done() for _ in range(2)]
        flags = ["--engine", "stream", "--input", pairs, "--clusters", out, "--report", page]
        told.append(corrclust("evaluate", *flags, "--json").done())
    assert len({*lake.night().labels.values()}) == 2
    stored = [
        s3.client.open_input_file(f"{prefix}/{own}").read() for own in ("run.json", "report.html")
    ]
    for text in (str(told), str(stored), json.dumps(lake.summary())):
        assert SECRET[-10:] not in text


def test_globs_partitions_and_packed_text_are_read(corrclust, s3, tmp_path, prefix):
    for name, (src, dst) in zip(("a b.csv.zst", "b%20.csv.gz", "c.csv"), PAIRS, strict=True):
        with s3.client.open_output_stream(f"{prefix}/in/src={src}/{name}") as file:
            file.write(f"dst,note\n{dst},x\n".encode())
    for source, pairs in (("in/", PAIRS), ("in/src={1,2}/*.csv.?z", PAIRS[1:2]), ("i*/*", PAIRS)):
        flags = ["--input", f"s3://{prefix}/{source}", "--output", tmp_path / "out", "--overwrite"]
        corrclust(*STREAM, *flags).done()
        assert written_labels(tmp_path / "out") == reference.r_pivot(pairs)


@pytest.mark.parametrize("file_format", ["csv", "orc", "jsonl"])
def test_each_format_is_written_and_read_back(corrclust, prefix, file_format):
    lake = Folder(f"s3://{prefix}")
    flags = ["--input", lake.put("pairs", ROWS), *nightly(lake), "--output-format", file_format]
    for _ in range(2):
        corrclust(*STREAM, *flags).done()
    assert lake.summary()["id_changes"]["kept"] == len({*reference.r_pivot(PAIRS).values()})


def test_an_output_inside_an_input_is_refused_under_either_scheme(corrclust, prefix):
    flags = ["--input", Folder(f"s3://{prefix}").put("pairs", ROWS)]
    corrclust(*STREAM, *flags, "--output", f"s3a://{prefix}/pairs/out").refused("overlaps an input")
