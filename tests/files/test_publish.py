"""Whatever fails, and whenever, a whole result is there."""

import os
import shutil
import subprocess
import sys
from contextlib import suppress
from itertools import combinations, count

import pytest

from corrclust_spark.core.errors import RunError
from corrclust_spark.files.filesystem import LocalFiles
from corrclust_spark.files.publish import Publication
from tests import reference
from tests.support import write_pairs, written_labels, written_summary

OLD, NEW = [(1, 2)], [(7, 8), (8, 9)]
STEPS = ("write", "make_folder", "rename", "exchange", "delete")


def whole(out):
    """Which result is there, with its own summary."""
    labels = written_labels(out)
    assert (out / "_SUCCESS").exists()
    assert written_summary(out)["vertices"] == len(labels)
    return next(pairs for pairs in (OLD, NEW) if labels == reference.r_pivot(pairs))


@pytest.fixture
def nightly(corrclust, tmp_path):
    def run(pairs, *flags):
        source = write_pairs(tmp_path / "pairs.csv", pairs)
        command = ["cluster", "--engine", "stream", "--input", source, "--overwrite"]
        return corrclust(*command, "--output", tmp_path / "lake" / "out", *flags)

    return run


def fail_at(patch, step, for_good):
    """Make the step-th change to the disk fail; after a kill, none that follows happens either."""
    fail_where(patch, lambda at: at == step or (for_good and at > step))


def fail_where(patch, fails):
    calls = count()

    def failing(method):
        def call(*arguments):
            if fails(next(calls)):
                raise OSError("the disk failed")
            return method(*arguments)

        return call

    for name in STEPS:
        patch.setattr(LocalFiles, name, failing(getattr(LocalFiles, name)))


@pytest.mark.parametrize("killed", [False, True], ids=["failure", "kill"])
@pytest.mark.parametrize("system", ["local disk", "renames alone", "file by file"])
def test_a_fault_at_each_step_leaves_a_whole_result(nightly, tmp_path, monkeypatch, system, killed):
    out, seen, swaps = tmp_path / "lake" / "out", [], system == "local disk"
    if system == "file by file":
        monkeypatch.setattr(LocalFiles, "has_atomic_rename", False)
    if not swaps:
        monkeypatch.setattr(LocalFiles, "exchange", lambda *_: False)
    for step in count():
        nightly(OLD).done()
        assert os.listdir(out.parent) == ["out"]
        with monkeypatch.context() as patch:
            fail_at(patch, step, killed)
            status = nightly(NEW).status
        if status == 0:
            break
        if killed and not swaps and not (out / "_SUCCESS").exists():
            # Between two renames. The next run puts the result in place, even if it then fails.
            assert nightly([(1, "")]).status == 2
        seen.append(whole(out))
    assert whole(out) == NEW
    assert OLD in seen
    assert NEW in seen


def parts_of(out):
    return {str(own.relative_to(out)): own.read_bytes() for own in out.rglob("part-*")}


@pytest.mark.parametrize("system", ["local disk", "renames alone", "file by file"])
def test_after_a_kill_at_each_step_labels_and_history_are_of_one_night(
    nightly, tmp_path, monkeypatch, system
):
    out, nights, seen = tmp_path / "lake" / "out", [], set()
    flags = ["--previous", out, "--history", "--opaque-ids"]
    if system == "file by file":
        monkeypatch.setattr(LocalFiles, "has_atomic_rename", False)
    if system != "local disk":
        monkeypatch.setattr(LocalFiles, "exchange", lambda *_: False)
    for name, pairs in (("first", OLD), ("second", NEW)):
        nightly(pairs, *flags).done()
        nights.append(parts_of(shutil.copytree(out, tmp_path / name)))
    for step in count():
        shutil.rmtree(out)
        shutil.copytree(tmp_path / "first", out)
        with monkeypatch.context() as patch:
            fail_at(patch, step, for_good=True)
            status = nightly(NEW, *flags).status
        left = parts_of(out)
        assert any(left.items() <= own.items() for own in nights)
        assert left in nights or not (system == "local disk" or (out / "_SUCCESS").exists())
        assert nightly([(1, "")], *flags).status == 2  # It mends the output, and then fails.
        night = nights.index(parts_of(out))
        assert (os.listdir(out.parent), written_summary(out)["history"]["redirects"]) == (
            ["out"],
            night,
        )
        seen.add(night)
        if status == 0:
            break
    assert seen == {0, 1}


def test_a_process_killed_while_it_writes_leaves_the_old_result(nightly, tmp_path):
    nightly(OLD).done()
    program = (
        "import os, sys; from corrclust_spark.cli.main import main\n"
        "from corrclust_spark.files.publish import Publication\n"
        "Publication.commit = lambda *_: os.kill(os.getpid(), 9); main(sys.argv[1:])"
    )
    out, source = tmp_path / "lake" / "out", write_pairs(tmp_path / "new.csv", NEW)
    flags = ["cluster", "--engine", "stream", "--input", source, "--output", out, "--overwrite"]
    assert subprocess.run([sys.executable, "-c", program, *flags]).returncode == -9
    assert (whole(out), len(os.listdir(out.parent))) == (OLD, 2)
    nightly(NEW).done()
    assert (whole(out), os.listdir(out.parent)) == (NEW, ["out"])


def test_spark_failing_to_write_leaves_the_old_result_and_no_scratch(
    spark, nightly, tmp_path, monkeypatch
):
    nightly(OLD).done()

    def write_half(labels, url, *_):
        labels.limit(1).write.parquet(url)
        raise OSError("the disk is full")

    monkeypatch.setattr("corrclust_spark.spark.engine.write_folder", write_half)
    told = nightly(NEW, "--engine", "spark", "--checkpoint-dir", tmp_path / "scratch", "--no-cost")
    assert told.status == 1
    assert whole(tmp_path / "lake" / "out") == OLD
    assert (os.listdir(tmp_path / "lake"), os.listdir(tmp_path / "scratch")) == (["out"], [])


@pytest.mark.parametrize(
    ("output", "phrase"),
    [
        ("data", "overlaps an input"),
        ("data/in", "overlaps an input"),
        ("data/in/labels", "overlaps an input"),
        ("link", "overlaps an input"),
        ("theirs", "did not write"),
        ("theirs/part-0.parquet", "is a file"),
    ],
)
def test_an_output_that_would_destroy_data_is_refused(engine, corrclust, tmp_path, output, phrase):
    for folder in ("data/in", "theirs"):
        (tmp_path / folder).mkdir(parents=True)
    write_pairs(tmp_path / "data/in/pairs.csv", OLD)
    (tmp_path / "theirs/part-0.parquet").touch()
    (tmp_path / "link").symlink_to(tmp_path / "data")
    before = sorted(tmp_path.rglob("*"))
    flags = ["--input", tmp_path / "data/in", "--output", tmp_path / output, "--overwrite"]
    corrclust("cluster", *engine, *flags).refused(phrase)
    assert sorted(tmp_path.rglob("*")) == before


def test_two_faults_in_one_move_never_leave_a_part_under_a_marker(tmp_path, monkeypatch):
    monkeypatch.setattr(LocalFiles, "has_atomic_rename", False)
    monkeypatch.setattr(LocalFiles, "exchange", lambda *_: False)

    def publish(out, night):
        with Publication("out", LocalFiles(), str(out)).claimed(True) as target:
            for name in (*(f"part-{part}-{night}" for part in range(3)), "_SUCCESS"):
                target.files.write(f"{target.staging}/{name}", "")
            target.commit('{"format_version": 1}')

    def parts(out):
        return "".join(sorted(path.name[-1] for path in out.glob("part-*")))

    for steps in combinations(range(28), 2):
        out = tmp_path / str(steps) / "out"
        publish(out, "a")
        with monkeypatch.context() as patch, suppress(OSError, RunError):
            fail_where(patch, steps.__contains__)
            publish(out, "b")
        assert parts(out) in ("aaa", "bbb") or not (out / "_SUCCESS").exists(), steps
        with Publication("out", LocalFiles(), str(out)).claimed(True):
            assert parts(out) in ("aaa", "bbb"), steps
            assert (out / "_SUCCESS").exists(), steps
