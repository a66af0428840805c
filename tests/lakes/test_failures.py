"""A run that is killed as it publishes, or whose server stops, loses nothing."""

import json
import signal
import sqlite3
import subprocess
import sys
from contextlib import ExitStack, closing, suppress
from itertools import count

import pytest

from corrclust_spark.core.errors import RunError
from corrclust_spark.files.publish import Publication
from corrclust_spark.files.publish_table import TablePublication
from corrclust_spark.spark.catalog import SparkCatalog
from corrclust_spark.spark.runtime.hadoop import HadoopFiles
from corrclust_spark.stream.stores import ArrowFiles
from tests.outputs import HISTORY, Delta, Folder, Iceberg, killed_at, local_nights, nightly

FILES = "_SUCCESS", "_changes/part-0", "_redirects/part-0", "_summary.json", "part-0"
STEPS = "write", "make_folder", "rename", "delete", "delete_if_empty"


def claim(files, out):
    return Publication("out", files, out).claimed(True)


def publish(files, out, night):
    text = json.dumps({"format_version": 1, "night": night})
    with claim(files, out) as target:
        for name in {*FILES} - {"_summary.json"}:
            files.write(f"{target.staging}/{name}", text)
        target.commit(text)


def nights_in(files, out):
    found = [f"{out}/{name}" for name in FILES if files.exists(f"{out}/{name}")]
    return [json.loads(files.open(path).read())["night"] for path in found]


def mended(files, out):
    """Let the next run start. Returns the one night that is then there, whole."""
    with claim(files, out):
        nights = nights_in(files, out)
    assert nights == nights[:1] * len(FILES)
    beside = out.rpartition("/")[0]
    assert not (files.children(beside)[1:] if "hdfs" in out else Folder(beside).leftovers())
    return nights[0]


@pytest.mark.parametrize("store", ["Arrow", "S3A", "HDFS"])
def test_after_a_kill_at_every_third_step_the_next_run_finds_one_whole_night(
    spark, hdfs, prefix, store
):
    out = {"Arrow": "s3:/", "S3A": "s3a:/", "HDFS": hdfs.url}[store] + f"/{prefix}/out"
    files = ArrowFiles(out) if store == "Arrow" else HadoopFiles(spark, out)
    publish(files, out, -1)
    last, kept = -1, set()
    for step in count(0, 3):
        with killed_at(step, type(files), STEPS), suppress(OSError, RunError):
            publish(files, out, step)
            break
        left = nights_in(files, out)
        assert len({*left}) < 2
        assert len(left) == len(FILES) or not files.exists(f"{out}/_SUCCESS")
        night = mended(files, out)
        assert night in (last, step)
        kept.add(night == last)
        last = night
    assert (mended(files, out), kept) == (step, {True, False})


def claim_table(spark, lake):
    name = lake.at("out").removeprefix("table:")
    return TablePublication(SparkCatalog(spark), name, None, with_history=True).claimed(True)


def nights_of(lake):
    return [lake.rows(f"out{part}")["id"][0].as_py() for part in ("", *HISTORY)]


def after_first(patch, owner, name, then):
    """Do something else once a method has been called."""
    method, calls = getattr(owner, name), count()

    def step(*arguments):
        method(*arguments)
        if next(calls) == 0:
            then()

    patch.setattr(owner, name, step)


def test_spark_or_its_catalog_stops_between_the_commits_of_iceberg_tables(spark, home, prefix):
    lake = Iceberg(f"s3://{prefix}")

    def lock():
        catalog = stack.enter_context(closing(sqlite3.connect(home / "catalog.db")))
        catalog.execute("BEGIN EXCLUSIVE")

    def kill():
        stack.enter_context(killed_at(0, SparkCatalog, ["replace", "drop"]))

    for night, fault in enumerate([lock, kill]):
        rows = spark.range(night, night + 1), 1
        with (
            pytest.MonkeyPatch.context() as patch,
            ExitStack() as stack,
            pytest.raises(Exception, match=r"is locked|killed"),
            claim_table(spark, lake) as output,
        ):
            after_first(patch, SparkCatalog, "replace", fault)
            output.publish(rows, lambda: "{}", dict.fromkeys(HISTORY, rows))
    assert nights_of(lake) == [1, 0, 0]
    with claim_table(spark, lake):
        assert nights_of(lake) == [1, 1, 1]
    assert (lake.table("out").location(), lake.leftovers()) == (f"s3://{prefix}/out", [])


# The command, in a process that halts once a method has been called so many times.
HALTING = """
import os, pydoc, signal, sys
from corrclust_spark.cli.main import main
owner, name, calls = pydoc.locate(sys.argv[1]), sys.argv[2], iter(range(int(sys.argv[3]), 0, -1))
method = getattr(owner, name)
def halting(*arguments):
    result = method(*arguments)
    if next(calls, None) == 1:
        print(flush=True)
        sys.stdin.read()
    return result
setattr(owner, name, halting)
sys.exit(main(sys.argv[4:]))
"""
MIDWAY = {
    Folder: ("corrclust_spark.stream.stores.ArrowFiles", "rename", 2),
    Delta: ("corrclust_spark.stream.engine", "write_folder", 3),
    Iceberg: ("corrclust_spark.stream.lakes.catalog.IcebergCatalog", "replace", 3),
}


class Halted:
    """The stream engine's second night on a lake, in the middle of publishing."""

    def __init__(self, corrclust, lake, nights):
        self.corrclust, self.lake, self.nights = corrclust, lake, nights
        self.flags = ["cluster", "--engine", "stream", "--threshold", "0.5", *nightly(lake)]
        corrclust(*self.flags, "--input", lake.put("pairs", nights[0][0])).done()
        self.flags += ["--input", lake.put("pairs", nights[1][0])]
        command = [sys.executable, "-c", HALTING, *map(str, MIDWAY[type(lake)]), *self.flags]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        self.process = subprocess.Popen(command, text=True, **pipes)
        assert self.process.stdout.readline() == "\n", self.process.stderr.read()

    def check_mended(self):
        assert self.lake.leftovers()
        self.corrclust(*self.flags, "--score-col", "absent").refused("absent")
        assert self.lake.night() == self.nights[type(self.lake) is not Folder][1]
        self.corrclust(*self.flags).done()
        assert (self.lake.night().labels, self.lake.leftovers()) == (self.nights[1][1].labels, [])


@pytest.mark.parametrize("kind", MIDWAY)
def test_the_stream_engine_killed_as_it_publishes_is_mended(corrclust, tmp_path, prefix, kind):
    halted = Halted(corrclust, kind(f"s3://{prefix}"), [*local_nights(corrclust, tmp_path, 2)])
    halted.process.kill()
    halted.process.communicate()
    assert halted.process.returncode == -signal.SIGKILL
    halted.check_mended()


def test_the_servers_stop_while_five_runs_publish(spark, corrclust, tmp_path, prefix, s3, hdfs):
    nights = [*local_nights(corrclust, tmp_path, 2)]
    halted = [Halted(corrclust, kind(f"s3://{prefix}_{kind.__name__}"), nights) for kind in MIDWAY]
    outs = [f"s3a://{prefix}_s3a/out", f"{hdfs.url}/{prefix}/out"]
    folders = [(HadoopFiles(spark, out), out) for out in outs]

    def publish_all(files, out, *others):
        """Start each run in the midst of the one before, and stop the servers in the last."""
        with (
            pytest.MonkeyPatch.context() as patch,
            pytest.raises(OSError, match=r"Connection refused|EOFException"),
        ):
            after_first(patch, files, "rename", (lambda: publish_all(*others)) if others else stop)
            publish(files, out, 2)

    def stop():
        for server in (s3, hdfs):
            server.kill()
        for own in halted:
            own.process.stdin.close()

    for own in folders:
        publish(*own, 1)
    try:
        publish_all(*folders[0], *folders[1])
        for own in halted:
            told = own.process.stderr.read()
            assert (own.process.wait(), "Traceback" in told) == (1, False), told
            assert "It is safe to run the job again" in told
    finally:
        for server in (s3, hdfs):
            server.kill()
            server.start()
        for server in (s3, hdfs):
            server.wait()
    for own in halted:
        own.check_mended()
    assert [mended(*own) for own in folders] == [1, 1]
