"""The cache of compiled functions."""

import os
import subprocess
import sys
import zipfile

import pytest

from tests.support import CHECKOUT


@pytest.mark.parametrize("home_is_writable", [True, False])
def test_a_kernel_in_a_zip_is_cached_in_the_users_folder_or_compiled_anew(
    tmp_path, home_is_writable
):
    with zipfile.ZipFile(tmp_path / "package.zip", "w") as zipped:
        for path in (CHECKOUT / "corrclust_spark").rglob("*.py"):
            zipped.write(path, path.relative_to(CHECKOUT))
    # Even root cannot make a folder below a file.
    home = tmp_path if home_is_writable else tmp_path / "package.zip"
    program = (
        "import sys, numpy as np; sys.path.insert(0, 'package.zip')\n"
        "from corrclust_spark.kernels import adjacency as a\n"
        "graph = a.adjacency(np.array([0], np.int32), np.array([1], np.int32), 2)\n"
        "print('.zip' in a.__file__, graph.neighbours, len(a._to_csr.stats.cache_hits))"
    )
    env = {**os.environ, "HOME": str(home), "XDG_CACHE_HOME": str(home / "cache")}
    told = [
        subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, env=env, text=True)
        for _ in range(2)
    ]
    assert told == ["True [1 0] 0\n", f"True [1 0] {int(home_is_writable)}\n"]
