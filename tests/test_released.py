"""Programs and stored data from every release keep working."""

import os
import subprocess
import sys

from tests.support import CHECKOUT


def test_no_promise_of_a_release_is_broken(shared):
    ended = subprocess.run(
        [sys.executable, shared / "released" / "check.py"],
        env=os.environ | {"PYTHONPATH": str(CHECKOUT)},
        capture_output=True,
        text=True,
    )
    assert (ended.returncode, ended.stdout) == (0, "0 promises broken\n"), ended.stderr
