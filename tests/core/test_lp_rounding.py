"""The LP, and rounding it."""

import random
import struct
from itertools import combinations, permutations
from statistics import mean

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xxhash
from scipy.optimize import linprog

from corrclust_spark.kernels.lp import solve_component
from tests import graphs, reference
from tests.support import frame, run, stream, write_pairs, written_labels, written_summary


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


def test_adding_triangles_lazily_gives_the_value_of_the_whole_lp():
    rng, size = random.Random(0), 9
    column = {frozenset(pair): i for i, pair in enumerate(combinations(range(size), 2))}
    triangles = np.zeros((size * (size - 1) * (size - 2), len(column)))
    for row, (u, v, w) in zip(triangles, permutations(range(size), 3), strict=True):
        row[[column[frozenset(pair)] for pair in ((u, v), (u, w), (w, v))]] = 1, -1, -1
    for _ in range(20):
        adjacent = np.zeros((size, size), bool)
        for u, v in graphs.random_graph(rng, size, rng.random()):
            adjacent[u, v] = adjacent[v, u] = True
        signs = 2.0 * adjacent[np.triu_indices(size, 1)] - 1
        whole = linprog(signs, triangles, np.zeros(len(triangles)), bounds=(0, 1))
        x, value = solve_component(adjacent)
        assert value == pytest.approx(whole.fun + (signs < 0).sum())
        assert (triangles @ x).max() < 1e-6


def test_on_pace_the_value_bounds_the_optimum_and_rounding_stays_near_it(
    shared, corrclust, tmp_path
):
    # The benchmark runs all instances of up to 100 vertices.
    small = [each for each in graphs.pace_instances(shared) if each[0] <= 50]
    assert len(small) > 5
    for _, pairs, optimum in small:
        source, out = write_pairs(tmp_path / "p.csv", pairs), tmp_path / "lp"
        corrclust("lp", "--input", source, "--output", out, "--overwrite").done()
        value, distances = written_summary(out)["lp_value"], pq.read_table(out)
        costs = [stream(pairs, seed=seed, lp_solution=distances)[1].cost for seed in range(10)]
        assert value <= optimum <= mean(costs) <= (2.06 + 0.5) * value


def test_the_commands_chain_and_a_large_component_is_refused(corrclust, tmp_path):
    star = [("hub", leaf) for leaf in "abcd"] + [("x", "y")]
    source = write_pairs(tmp_path / "p.csv", star)
    # Half of each of the star's four edges: the LP's gap to the optimum of 3.
    assert (
        "LP value   2,"
        in corrclust("lp", "--input", source, "--output", tmp_path / "lp").done().out
    )
    flags = ["--input", source, "--lp-solution", tmp_path / "lp", "--output", tmp_path / "out"]
    corrclust("cluster", "--engine", "stream", *flags, "--refine").done()
    assert reference.cost(star, written_labels(tmp_path / "out")) == 3
    write_pairs(source, [(0, leaf) for leaf in range(1, 101)])
    corrclust("lp", "--input", source, "--output", tmp_path / "big").refused("101 vertices", "100")
    assert not (tmp_path / "big").exists()
