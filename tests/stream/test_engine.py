"""The stream engine."""

import fcntl
import os
import pty
import random
import struct
import subprocess
import sys
import termios
from contextlib import suppress

import pandas as pd
import pyarrow as pa
import pytest

from corrclust_spark import InputError, cluster_stream
from corrclust_spark.stream import scratch
from corrclust_spark.stream.read import text
from tests import graphs, reference
from tests.spark.mpc.test_rounds import TO_THE_END, check
from tests.support import run, run_ranked, stream, write_pairs, written_labels, written_summary


@pytest.fixture
def small_batches(monkeypatch):
    for module in ("read.table", "read.checks", "graph"):
        monkeypatch.setattr(f"corrclust_spark.stream.{module}.BATCH_ROWS", 300)
    monkeypatch.setattr(scratch, "_PASS_ROWS", 512)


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
    check((labels, summary), pairs, rounds, seed=5, ranks=ranks)
    assert summary.passes == 1 if memory is None else 2 < summary.passes <= 2 * rounds + 1


def test_text_ids_whose_hashes_collide_stay_two_vertices():
    first, second = graphs.colliding_ids()
    pairs = [(second, first), (first, "x"), (second, "y"), ("y", "z")]
    check(stream(pairs), pairs, 9)


@pytest.mark.parametrize("ids", ["integer", "tied text"])
def test_refined_labels_equal_sparks(spark, ids):
    pairs = graphs.planted(9)
    if ids == "integer":
        assert (
            stream(pairs, resolution=0.3, seed=2)[0] == run(spark, pairs, resolution=0.3, seed=2)[0]
        )
    else:
        pairs = graphs.as_text(pairs)
        ranks = graphs.tied_ranks(pairs, 9)
        assert (
            stream(pairs, ranks, refine=True)[0] == run_ranked(spark, pairs, ranks, refine=True)[0]
        )


@pytest.mark.parametrize(
    ("name", "effort", "most"),
    [
        ("CA-GrQc.txt", "high", 1.001 * 6_050),
        ("email-Enron.txt.gz", "normal", 1.003 * 150_427),
        ("com-dblp.ungraph.txt.gz", "normal", 1.003 * 606_731),
        ("cnr-2000.undirected.tsv.gz", "normal", 2_324_976),
    ],
)
def test_refinement_nears_the_best_known_cost(shared, corrclust, tmp_path, name, effort, most):
    flags = ["--input", shared / "data/snap" / name, "--output", tmp_path / "out"]
    corrclust("cluster", "--engine", "stream", *flags, "--effort", effort).done()
    assert written_summary(tmp_path / "out")["cost"] <= most


def test_refinement_past_the_budget_is_refused_but_repeats_do_not_count():
    pairs = graphs.planted(1)
    with pytest.raises(InputError, match=r"over the memory budget.\nRaise it with --memory 1m"):
        stream(pairs, refine=True, memory="10k")
    assert stream(pairs * 20, refine=True, memory="100k")[0] == stream(pairs, refine=True)[0]


def test_pandas_gives_pandas_and_a_reader_is_read_once():
    frame = pd.DataFrame({"src": [1.0, 2.0, None], "dst": [2, "x", 3], "other": [{}, 1, "a"]})
    result = cluster_stream(frame, skip_bad_rows=True)
    assert dict(result.labels.to_numpy()) == reference.r_pivot([("1", "2"), ("2", "x")])
    assert result.summary().skipped_rows == 1
    reader = pa.table({"src": [1, 2], "dst": [2, 3]}).to_reader(1)
    assert cluster_stream(reader, memory=1).summary().edges == 2
    with pytest.raises(InputError, match="Arrow table or a pandas frame"):
        cluster_stream([(1, 2)])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_chunks_may_end_anywhere_in_a_file(corrclust, tmp_path, monkeypatch, encoding):
    monkeypatch.setattr(text, "CHUNK_BYTES", 37)
    pairs = graphs.as_text(graphs.planted(3, groups=8))
    source = write_pairs(tmp_path / "p.csv", pairs)
    source.write_bytes(source.read_text().replace("\n", "\r\n").strip().encode(encoding))
    corrclust("cluster", "--engine", "stream", "--input", source, "--output", tmp_path / "o").done()
    assert written_labels(tmp_path / "o") == reference.r_pivot(pairs)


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
    assert b"%|" in shown


def test_a_named_pandas_index_counts_as_columns():
    counts = pd.DataFrame({"src": [1], "dst": [2], "count": [7], "year": [9]})
    assert set(cluster_stream(counts.set_index(["src", "dst"])).labels["id"]) == {1, 2}
