"""A new result can be read by those who could read the old one, and by no others."""

import os
import struct

import pytest

from corrclust_spark.files.publish import Publication
from tests.support import write_pairs


@pytest.fixture
def nightly(corrclust, tmp_path):
    flags = ["--engine", "stream", "--input", write_pairs(tmp_path / "pairs.csv", [(1, 2)])]
    flags += ["--output", tmp_path / "out", "--overwrite"]
    return lambda *more: corrclust("cluster", *flags, *more).done()


def modes(folder):
    paths = [folder, *folder.rglob("*")]
    return {(own.is_dir(), own.stat().st_mode & 0o7777) for own in paths}


def test_the_modes_last_and_guard_the_result_while_it_is_written(nightly, tmp_path, monkeypatch):
    out, commit, guards = tmp_path / "out", Publication.commit, []

    def watched(target, summary):
        guards.append(os.stat(os.path.dirname(target.staging)).st_mode & 0o777)
        commit(target, summary)

    nightly()
    for path in (*out.iterdir(), out):
        path.chmod(0o2750 if path.is_dir() else 0o640)
    monkeypatch.setattr(Publication, "commit", watched)
    assert "who may read" not in nightly("--history", "--output-format", "csv").err
    assert (modes(out), guards) == ({(True, 0o2750), (False, 0o640)}, [0o750])


@pytest.mark.skipif(not hasattr(os, "setxattr"), reason="ACLs are kept on Linux")
def test_an_acl_lasts(nightly, tmp_path):
    name, none = "system.posix_acl_access", 2**32 - 1
    # The owner, the user 1234, the group, the mask and the others.
    entries = [(1, 7, none), (2, 5, 1234), (4, 0, none), (16, 5, none), (32, 0, none)]
    acl = struct.pack("<I", 2) + b"".join(struct.pack("<HHI", *own) for own in entries)
    nightly()
    os.setxattr(tmp_path / "out", name, acl)
    nightly()
    assert os.getxattr(tmp_path / "out", name) == acl


def test_a_group_that_cannot_be_kept_gets_a_warning_and_no_other_gains(
    nightly, tmp_path, monkeypatch
):
    out, stat = tmp_path / "out", os.stat

    def in_another_group(path, **options):
        own = stat(path, **options)
        return os.stat_result((*own[:5], 4321, *own[6:])) if path == str(out) else own

    nightly()
    out.chmod(0o750)
    monkeypatch.setattr(os, "stat", in_another_group)
    monkeypatch.setattr(os, "chown", lambda *_: None)
    assert "who may read" in nightly().err
    assert stat(out).st_mode & 0o777 == 0o700
