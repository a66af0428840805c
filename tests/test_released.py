"""Programs and stored data from every release keep working."""

import inspect
import os
import subprocess
import sys

import pytest

from corrclust_spark import tune, tune_stream
from tests.support import CHECKOUT

# The script compares signatures as text, so it lists a parameter as gone once it has a default.
# `truth` has one, since `tune` also learns from answers. Its name and its place are as released.
NOW_OPTIONAL = {"2d7a0dd: gone: tune(truth at 1)", "2d7a0dd: gone: tune_stream(truth at 1)"}


@pytest.mark.slow
def test_no_promise_of_a_release_is_broken(shared):
    ended = subprocess.run(
        [sys.executable, shared / "released" / "check.py"],
        env=os.environ | {"PYTHONPATH": str(CHECKOUT)},
        capture_output=True,
        text=True,
    )
    *broken, total = ended.stdout.splitlines() or [""]
    assert total == f"{len(broken)} promises broken", ended.stderr
    assert set(broken) <= NOW_OPTIONAL
    for function in (tune, tune_stream):
        truth = list(inspect.signature(function).parameters.values())[1]
        assert (truth.name, truth.kind) == ("truth", truth.POSITIONAL_OR_KEYWORD)
