"""The stream engine."""

import fcntl
import os
import pty
import random
import re
import struct
import subprocess
import sys
import termios
from contextlib import suppress

import pytest

from corrclust_spark.arrays import scratch, sorting
from tests import graphs
from tests.support import (
    TO_THE_END,
    check_r_pivot,
    stream,
    write_pairs,
)


@pytest.fixture
def small_batches(monkeypatch):
    for module in ("table", "rows"):
        monkeypatch.setattr(f"corrclust_spark.stream.read.{module}.BATCH_ROWS", 300)
    for module in (scratch, sorting):
        monkeypatch.setattr(module, "PASS_ROWS", 512)


@pytest.mark.parametrize("memory", [None, 1, "8k"])
@pytest.mark.parametrize("ids", ["integer", "text", "tied", "tied text"])
@pytest.mark.parametrize("rounds", [1, 2, 3, TO_THE_END])
def test_labels_equal_the_sequential_algorithm_within_2r_plus_1_passes(
    small_batches, rounds, ids, memory
):
    pairs, rng = graphs.assorted(rounds), random.Random(rounds)
    pairs = graphs.as_text(pairs) if "text" in ids else pairs
    ranks = graphs.tied_ranks(pairs, rounds) if "tied" in ids else None
    rows = [pair[:: rng.choice([1, -1])] for pair in pairs for _ in range(rng.randint(1, 3))]
    rng.shuffle(rows)
    labels, summary = stream(rows, ranks, rounds=rounds, seed=5, memory=memory)
    check_r_pivot((labels, summary), pairs, rounds, seed=5, ranks=ranks)
    assert summary.passes == 1 if memory is None else 2 < summary.passes <= 2 * rounds + 1


def test_text_ids_whose_hashes_collide_stay_two_vertices():
    first, second = graphs.colliding_ids()
    pairs = [(second, first), (first, "x"), (second, "y"), ("y", "z")]
    check_r_pivot(stream(pairs), pairs, 9)


def test_it_needs_neither_java_nor_pyspark_and_shows_a_bar_on_a_terminal(tmp_path):
    program = (
        "import sys; sys.modules['pyspark'] = None\n"
        "from corrclust_spark.cli.main import main; sys.exit(main(sys.argv[1:]))"
    )
    source = write_pairs(tmp_path / "p.csv", [(1, 2)])
    flags = ["cluster", "--engine", "stream", "--input", source, "--output", tmp_path / "out"]
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 200, 0, 0))
    ended = subprocess.run([sys.executable, "-c", program, *flags], env={}, stderr=theirs)
    os.close(theirs)
    shown = b""
    with suppress(OSError), open(ours, "rb", buffering=0) as terminal:
        while piece := terminal.read(4096):
            shown += piece
    assert ended.returncode == 0, shown
    assert b"reading " in shown
    assert b"] 0:00, 0%: reading " in shown
    assert shown.endswith(b"\r\x1b[K")


def test_the_first_bad_rows_are_quoted_though_threads_read_ahead(corrclust, tmp_path, monkeypatch):
    monkeypatch.setattr("corrclust_spark.stream.read.text.CHUNK_BYTES", 1024)
    monkeypatch.setattr("corrclust_spark.kernels.threads.thread_count", lambda: 4)
    rows = [(v, v + 1, 1) for v in range(1000)]
    for v in range(200, 1000, 100):
        rows[v] = (v, v + 1, "x") if v < 500 else (v, v + 1)
    source = write_pairs(tmp_path / "p.csv", rows, "src,dst,score")
    flags = "--input", source, "--threshold", "0.5", "--output", tmp_path / "out"
    told = corrclust("cluster", "--engine", "stream", *flags)
    told.refused("8 bad rows")
    assert re.findall(r"(\d00),", told.err) == ["200", "300", "400", "500", "600"]
