"""The options about a vertex table, in a run that has none."""

from tests.support import write_pairs, written_labels


def test_ranks_need_a_vertex_table(engine, corrclust, tmp_path):
    flags = ["--input", write_pairs(tmp_path / "p.csv", [(1, 2)]), "--output", tmp_path / "out"]
    corrclust("cluster", *engine, *flags, "--rank-col", "place").refused("Give --vertices")


def test_the_id_column_does_not_apply_to_declared_vertices(engine, corrclust, tmp_path):
    (tmp_path / "p.gr").write_text("p cep 3 1\n1 2\n")
    flags = ["--input", tmp_path / "p.gr", "--output", tmp_path / "out", "--no-cost"]
    corrclust("cluster", *engine, *flags, "--id-col", "record").done()
    assert set(written_labels(tmp_path / "out")) == {1, 2, 3}
