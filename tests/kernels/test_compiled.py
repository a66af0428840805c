"""The cache of compiled functions."""

import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.support import CHECKOUT, write_pairs, written_labels

PROGRAM = (
    "import sys, numpy as np; sys.path.insert(0, sys.argv[1])\n"
    "from corrclust_spark.kernels import adjacency as a\n"
    "graph = a.adjacency(np.array([0], np.int32), np.array([1], np.int32), 2)\n"
    "print('.zip' in a.__file__, graph.neighbours, len(a._to_csr.stats.cache_hits))"
)


def zipped(folder, change=lambda text: text):
    folder.mkdir()
    with zipfile.ZipFile(folder / "package.zip", "w") as package:
        for path in (CHECKOUT / "corrclust_spark").rglob("*.py"):
            package.writestr(str(path.relative_to(CHECKOUT)), change(path.read_text()))
    return folder / "package.zip"


def with_folders(tmp_path, *writable):
    """Even root cannot make a folder below a file."""
    (tmp_path / "file").touch()
    names = "NUMBA_CACHE_DIR", "XDG_CACHE_HOME"
    folders = {name: tmp_path / ("" if name in writable else "file") / name for name in names}
    return os.environ | folders | {"TMPDIR": tmp_path}


def told_by(package, env):
    command = [sys.executable, "-c", PROGRAM, package]
    return subprocess.check_output(command, cwd=package.parent, env=env, text=True).strip()


@pytest.mark.parametrize(
    "place", [pytest.param("NUMBA_CACHE_DIR", marks=pytest.mark.slow), "corrclust-kernels-*"]
)
def test_a_kernel_is_found_by_its_content_wherever_its_zip_lies(tmp_path, place):
    env = with_folders(tmp_path, place)
    told = [told_by(zipped(tmp_path / name), env) for name in "ab"]
    assert told == ["True [1 0] 0", "True [1 0] 1"]
    assert list(tmp_path.glob(f"{place}/**/*.nbc"))
    changed = zipped(tmp_path / "c", lambda text: text.replace("]] = high, low", "]] = low, high"))
    assert told_by(changed, env) == "True [0 1] 0"
    tuples = zipped(
        tmp_path / "d", lambda text: text.replace("    highs: Longs", "    tops: Longs")
    )
    assert told_by(tuples, env) == "True [1 0] 0"


def test_a_temporary_folder_that_others_can_write_is_no_cache(tmp_path):
    shared = tmp_path / f"corrclust-kernels-{os.getuid()}"
    shared.mkdir()
    shared.chmod(0o777)
    assert told_by(zipped(tmp_path / "a"), with_folders(tmp_path)) == "True [1 0] 0"
    assert not os.listdir(shared)


@pytest.mark.slow
def test_a_second_application_with_py_files_compiles_nothing(tmp_path):
    pairs = write_pairs(
        tmp_path / "p.csv", [(1, 2, 0.9), (2, 3, 0.6), (3, 4, 0.9)], "src,dst,score"
    )
    env = with_folders(tmp_path, "XDG_CACHE_HOME") | {"NUMBA_DEBUG_CACHE": "1"}
    env |= {"NUMBA_CACHE_DIR": "", "PYTHONUNBUFFERED": "1"}
    logs = []
    for folder in (tmp_path / "first", tmp_path / "second"):
        launch = ["spark-submit", "--master", "local[1]", "--py-files", zipped(folder)]
        job = [
            shutil.copy(CHECKOUT / "jobs/cluster.py", folder),
            "--input",
            pairs,
            "--output",
            "out",
        ]
        command = [*launch, *job, "--threshold", "0.5", "--weighted"]
        ended = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
        assert len(set(written_labels(folder / "out").values())) == 2, ended.stderr
        logs.append(
            [(ended.stdout + ended.stderr).count(f"data {verb}") for verb in ("saved", "loaded")]
        )
    (saved, _), second = logs
    assert saved > 0
    assert second == [0, saved]
