"""`corrclust lp`, and clustering from its distances."""

from statistics import mean

import pyarrow.parquet as pq

from tests import graphs, reference
from tests.support import stream, write_pairs, written_labels, written_summary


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
