"""Reading text in chunks."""

import pytest

from corrclust_spark.stream.read import text
from tests import graphs, reference
from tests.support import write_pairs, written_labels


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_chunks_may_end_anywhere_in_a_file(corrclust, tmp_path, monkeypatch, encoding):
    monkeypatch.setattr(text, "CHUNK_BYTES", 37)
    pairs = graphs.as_text(graphs.planted(3, groups=8))
    source = write_pairs(tmp_path / "p.csv", pairs)
    source.write_bytes(source.read_text().replace("\n", "\r\n").strip().encode(encoding))
    corrclust("cluster", "--engine", "stream", "--input", source, "--output", tmp_path / "o").done()
    assert written_labels(tmp_path / "o") == reference.r_pivot(pairs)
