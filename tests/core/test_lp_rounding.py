"""Both engines round a solution of the LP by the same rule."""

import random
import struct

import pyarrow as pa
import pytest
import xxhash

from tests import graphs, reference
from tests.support import frame, run, stream, write_pairs


def rounded_graph(pairs, distances, seed):
    """The paper's rounding, pair by pair."""
    edges, drawn = {frozenset(pair) for pair in pairs}, []
    for u, v, x in distances:
        state = 42
        for word in (seed, *sorted(reference.rank(end, seed) for end in (u, v))):
            state = xxhash.xxh64_intdigest(struct.pack("<q", word), state)
        plus = 0 if x < 0.19 else 1 if x >= 0.5095 else ((x - 0.19) / (0.5095 - 0.19)) ** 2
        if (state >> 11) / 2**53 >= (plus if {u, v} in edges else x):
            drawn.append((u, v))
    return drawn


@pytest.mark.core
@pytest.mark.parametrize("kind", ["long", "string"])
def test_both_engines_round_as_the_paper_does(spark, kind):
    rng = random.Random(kind)
    pairs = [*graphs.random_graph(rng, 40, 0.15), *((v, v) for v in range(42))]
    listed = graphs.random_graph(rng, 40, 0.3)
    if kind == "string":
        pairs, listed = graphs.as_text(pairs), graphs.as_text(listed)
    distances = [(u, v, rng.choice([0.0, 1.0, rng.random(), rng.random() / 2])) for u, v in listed]
    everyone = reference.neighbours(pairs)
    expected = reference.r_pivot(rounded_graph(pairs, distances, 4), seed=4, vertices=everyone)

    rows = distances + [(v, u, x) for u, v, x in distances[::2]]
    on_spark = run(
        spark, pairs, seed=4, lp_solution=frame(spark, rows, f"src {kind}, dst {kind}, x double")
    )
    table = pa.table(list(zip(*rows, strict=True)), ["src", "dst", "x"])
    for labels, summary in (on_spark, stream(pairs, seed=4, lp_solution=table)):
        assert labels == expected
        assert summary.cost == reference.cost(pairs, labels)
        assert "2.531 times" in summary.guarantee


@pytest.mark.parametrize(
    ("rows", "phrase"),
    [
        ("1,2,1.5\n1,9,0", "1 with a distance that is not a number from 0 to 1; 1 with a vertex"),
        ("1,2,0\n2,1,0.5", "different distances"),
    ],
)
def test_faulty_distances_are_refused(engine, corrclust, tmp_path, rows, phrase):
    (tmp_path / "x.csv").write_text(f"src,dst,x\n{rows}\n")
    flags = ["--input", write_pairs(tmp_path / "p.csv", [(1, 2)]), "--output", tmp_path / "out"]
    corrclust("cluster", *engine, *flags, "--lp-solution", tmp_path / "x.csv").refused(phrase)
