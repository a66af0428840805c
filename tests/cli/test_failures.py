"""Each failure says what happened, with the status that tells a scheduler whether to retry."""

import errno
import gzip
import io
import os
import resource
import subprocess
import sys
from types import SimpleNamespace

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import csv

from corrclust_spark import InputError, evaluate_stream, tune_stream
from corrclust_spark.cli import config
from corrclust_spark.files.filesystem import LocalFiles
from corrclust_spark.spark.runtime.failures import memory_error
from corrclust_spark.stream import write
from tests.support import CHECKOUT, as_process, write_pairs, written_labels


def stream_with(corrclust, pairs, *flags):
    return corrclust(
        "cluster",
        "--engine",
        "stream",
        "--input",
        pairs,
        "--output",
        pairs.with_name("out"),
        *flags,
    )


def raising(error):
    def call(*_, **__):
        raise error

    return call


def test_python_running_out_of_memory_names_the_setting(corrclust, pairs, monkeypatch):
    monkeypatch.setattr("corrclust_spark.stream.solve.r_pivot", raising(MemoryError()))
    stream_with(corrclust, pairs).failed("out of memory", "--memory")


def test_a_disk_that_fails_is_not_a_damaged_file(corrclust, pairs, monkeypatch):
    stale = OSError(errno.ESTALE, "Stale file handle")
    monkeypatch.setattr("corrclust_spark.stream.read.files.read_cells", raising(stale))
    assert "damaged" not in stream_with(corrclust, pairs).failed("Stale file handle").err


def test_a_full_disk_is_worth_a_retry_and_a_wrong_folder_is_not(corrclust, pairs, monkeypatch):
    (file := pairs.with_name("file")).touch()
    stream_with(corrclust, pairs, "--memory", "0.001k", "--checkpoint-dir", file / "x").refused(
        "cannot take them"
    )
    full = OSError(errno.ENOSPC, "No space left on device")
    monkeypatch.setattr("tempfile.TemporaryFile", raising(full))
    stream_with(corrclust, pairs, "--memory", "0.001k").failed("No space left")


@pytest.mark.parametrize("file_format", ["csv", "jsonl"])
def test_the_stream_engine_counts_what_it_wrote(corrclust, pairs, monkeypatch, file_format):
    count = write._count_written

    def cut_short(file, file_format):
        return count(io.BytesIO(b"".join(file.read().splitlines(True)[:-1])), file_format)

    monkeypatch.setattr(write, "_count_written", cut_short)
    stream_with(corrclust, pairs, "--output-format", file_format).failed(
        "3 rows, but came back with 2"
    )
    assert not pairs.with_name("out").exists()


def test_more_declared_vertices_than_fit_are_refused_at_once(corrclust, tmp_path, monkeypatch):
    monkeypatch.setattr("corrclust_spark.stream.read.table.machine_memory", lambda: 16 << 30)
    (tmp_path / "p.gr").write_text("p cep 1500000000 1\n1 2\n")
    stream_with(corrclust, tmp_path / "p.gr").refused("declares 1,500,000,000 vertices", "memory")


@pytest.mark.parametrize(
    ("text", "setting"),
    [
        (
            "ExecutorLostFailure (executor 3 exited) Reason: Command exited with code 52",
            "spark.executor.memory.",
        ),
        ("java.lang.OutOfMemoryError: Not enough memory to build and broadcast", "--driver-memory"),
        ("Container killed by YARN for exceeding physical memory limits.", "memoryOverhead"),
        ("The executor with id 2 exited with exit code 137(SIGKILL)", "memoryOverhead"),
        ("SparkException: Python worker exited unexpectedly (crashed)", "--block-edges"),
        ("Py4JNetworkError: Answer from Java side is empty", "--driver-memory"),
    ],
)
def test_each_death_for_lack_of_memory_names_its_own_setting(text, setting):
    assert setting in str(memory_error(text, local=False))


@pytest.mark.slow
def test_a_line_larger_than_the_heap_is_refused_as_a_long_line(tmp_path):
    with gzip.open(tmp_path / "p.csv.gz", "wb", compresslevel=1) as file:
        file.write(b"src,dst\n" + b"1,2\n" * 10_000)
        file.writelines([b"7" * 10**6] * 500)
    job = [CHECKOUT / "scripts/submit.sh", "--driver-memory", "512m", "jobs/cluster.py"]
    flags = ["--input", tmp_path / "p.csv.gz", "--output", tmp_path / "out"]
    ended = subprocess.run([*job, *flags], capture_output=True, text=True)
    assert ended.returncode == 2, ended.stdout
    assert "p.csv.gz has a line of more than 1,000,000 characters" in ended.stdout


@pytest.mark.slow
def test_a_heap_that_is_too_small_says_so(tmp_path):
    wide = pa.table({"src": ["7" * 300_000_000], "dst": ["8"]})
    pq.write_table(wide, tmp_path / "p.parquet", compression="zstd", write_statistics=False)
    flags = ["--input", tmp_path / "p.parquet", "--output", tmp_path / "out"]
    told = as_process("cluster", *flags, "--spark-conf", "spark.driver.memory=512m")
    told.failed("Spark ran out of memory", "spark.driver.memory")


def python(program, *arguments):
    command = [sys.executable, "-c", program, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, cwd=CHECKOUT)


def test_an_old_python_is_refused_by_the_job():
    ended = python(
        "import runpy, sys; sys.version_info = (3, 9, 18)\n"
        "runpy.run_path('jobs/cluster.py', run_name='__main__')"
    )
    assert ended.returncode == 2
    assert ended.stderr.startswith("error: corrclust-spark needs Python 3.10 or later")


def test_on_python_3_10_only_a_config_needs_tomli(corrclust, pairs, monkeypatch):
    monkeypatch.setattr(config, "sys", SimpleNamespace(version_info=(3, 10)))
    monkeypatch.setitem(sys.modules, "tomli", None)
    (settings := pairs.with_name("run.toml")).write_text("seed = 1")
    stream_with(corrclust, pairs, "--config", settings).refused("pip install tomli")
    stream_with(corrclust, pairs, "--seed", 1).done()


def test_every_command_keeps_its_scratch_in_the_checkpoint_folder(corrclust, tmp_path):
    keys = write_pairs(tmp_path / "keys.csv", [(at, at // 4) for at in range(40)], "id,cluster_id")
    reading = ["--input", keys, "--key-cols", "cluster_id", "--id-col", "id", "--memory", "0.1k"]
    (blocked := tmp_path / "a file").touch()
    for command in (
        ["explain", "1"],
        ["evaluate", "--engine", "stream", "--clusters", keys],
        ["tune", "--engine", "stream", "--truth", keys],
        ["lp", "--output", tmp_path / "out"],
    ):
        corrclust(*command, *reading, "--checkpoint-dir", blocked).refused("a file cannot take")
    table = csv.read_csv(keys)
    for function in (evaluate_stream, tune_stream):
        with pytest.raises(InputError, match="a file cannot take"):
            function(table, table, key_cols="cluster_id", memory=100, checkpoint_dir=blocked)


def limited(kind, size):
    return lambda: resource.setrlimit(kind, (size, size))


def test_orc_on_a_full_disk_gets_one_message(tmp_path):
    source = write_pairs(tmp_path / "p.csv", [(f"a{at}", f"b{at}") for at in range(2000)])
    flags = ["--input", source, "--output", tmp_path / "out", "--output-format", "orc"]
    full = limited(resource.RLIMIT_FSIZE, 4096)
    as_process("cluster", "--engine", "stream", *flags, preexec_fn=full).failed("File too large")
    assert list(tmp_path.iterdir()) == [source]


def test_a_summary_on_a_full_disk_says_that_the_output_is_there(corrclust, pairs, monkeypatch):
    write_whole, summary = LocalFiles.write, pairs.with_name("run.json")

    def write_half(files, path, text):
        write_whole(files, path, text[:9] if path == str(summary) else text)
        if path == str(summary):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(LocalFiles, "write", write_half)
    stream_with(corrclust, pairs, "--summary", summary).failed("No space", "complete and in place")
    assert (len(written_labels(pairs.with_name("out"))), summary.exists()) == (3, False)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
@pytest.mark.parametrize("flags", [["--engine", "stream", "--weighted"], []], ids=["numba", "java"])
def test_a_cap_on_memory_is_named(tmp_path, flags):
    source = write_pairs(tmp_path / "p.csv", [(1, 2, 0.9), (2, 3, 0.1)], "src,dst,score")
    command = ["cluster", "--input", source, "--threshold", "0.5", "--output", tmp_path / "out"]
    threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
    cap = limited(resource.RLIMIT_AS, 700_000 << 10)
    told = as_process(*command, *flags, preexec_fn=cap, env=os.environ | threads)
    assert "--memory" not in told.failed("cap on memory: ulimit -v 700000").err
