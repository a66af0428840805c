"""What the stream engine is measured against: SciPy's connected components of the scored graph.

`python benchmarks/components.py SOURCE TARGET` goes from Parquet to labels in Parquet.
"""

import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components


def main(source: str, target: str) -> None:
    """Label the records that have a pair at the threshold or above."""
    pairs = pq.read_table(source, filters=pc.field("match_probability") >= 0.5)
    ends = pa.chunked_array([*pairs["src"].chunks, *pairs["dst"].chunks]).dictionary_encode()
    ids = ends.chunks[-1].dictionary
    src, dst = np.split(np.concatenate([chunk.indices for chunk in ends.chunks]), 2)
    graph = coo_matrix((np.ones(len(src), np.bool_), (src, dst)), shape=(len(ids), len(ids)))
    labels = pa.table({"id": ids, "cluster_id": connected_components(graph, directed=False)[1]})
    Path(target).mkdir(parents=True)
    pq.write_table(labels, Path(target, "part-0.parquet"))


if __name__ == "__main__":
    main(*sys.argv[1:])
