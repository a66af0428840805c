"""The nightly job on each lake gives what it gives on a local disk."""

from tests.nights import Night
from tests.outputs import Delta, Folder, Iceberg, local_nights, nightly
from tests.support import write_pairs

# Each engine has two nights, and starts one of them from the other's output.
IN_TURN = "stream", "spark", "spark", "stream"


def follow(corrclust, tmp_path, lake, engines, scratch):
    labels = []
    for engine, (pairs, wanted) in zip(engines, local_nights(corrclust, tmp_path, 4), strict=False):
        flags = ["--input", lake.put("pairs", pairs), "--threshold", 0.5, "--no-cost"]
        flags += ["--engine", engine, "--checkpoint-dir", scratch]
        corrclust("cluster", *flags, *nightly(lake)).done()
        assert (lake.night(), lake.summary()["engine"]) == (wanted, engine)
        assert not lake.leftovers()
        labels.append(wanted.labels)
    return labels


def labels_of(versions):
    return [dict(zip(*own.to_pydict().values(), strict=True)) for own in versions]


def test_on_s3_the_engines_take_turns(spark, corrclust, tmp_path, prefix):
    follow(corrclust, tmp_path, Folder(f"s3a://{prefix}"), IN_TURN, f"s3a://{prefix}/scratch")


def test_an_iceberg_table_gets_one_commit_a_night_from_either_engine(
    spark, corrclust, tmp_path, prefix
):
    lake = Iceberg(f"s3://{prefix}")
    labels = follow(corrclust, tmp_path, lake, IN_TURN, f"s3a://{prefix}/scratch")
    assert labels_of(lake.versions()) == labels


def test_a_delta_table_on_s3_gets_one_commit_a_night(corrclust, tmp_path, prefix):
    lake = Delta(f"s3://{prefix}")
    labels = follow(corrclust, tmp_path, lake, ["stream"] * 2, f"s3://{prefix}/scratch")
    assert labels_of(lake.versions()) == labels


def test_on_hdfs_the_output_keeps_its_readers(spark, corrclust, tmp_path, hdfs):
    jvm, out = spark._jvm.org.apache.hadoop.fs, f"{hdfs.url}/nights/out"
    system = jvm.Path(out).getFileSystem(spark._jsc.hadoopConfiguration())
    flags = ["--input", f"{hdfs.url}/pairs.csv", "--threshold", 0.5, "--no-cost", "--history"]
    flags += ["--output", out, "--previous", out, "--overwrite"]

    def rights():
        found = system.getAclStatus(jvm.Path(out))
        return found.getGroup(), found.getPermission().toShort(), found.getEntries().toString()

    for night, (pairs, wanted) in enumerate(local_nights(corrclust, tmp_path, 2)):
        rows = zip(*pairs.to_pydict().values(), strict=True)
        local = write_pairs(tmp_path / "pairs.csv", rows, "src,dst,score")
        system.copyFromLocalFile(False, True, jvm.Path(str(local)), jvm.Path("/pairs.csv"))
        if night:
            system.setOwner(jvm.Path(out), None, "analysts")
            acl = "user::rwx,user:auditor:r-x,group::---,other::---"
            system.setAcl(jvm.Path(out), jvm.permission.AclEntry.parseAclSpec(acl, True))
            before = rights()
        corrclust("cluster", *flags, "--checkpoint-dir", f"{hdfs.url}/nights").done()
        copy = tmp_path / f"copy-{night}"
        system.copyToLocalFile(False, jvm.Path(out), jvm.Path(str(copy)), True)
        assert Night.at(copy) == wanted
        assert len(system.listStatus(jvm.Path("/nights"))) == 1
    assert rights() == before
    assert before[:2] == ("analysts", 0o750)
