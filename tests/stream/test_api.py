"""The tables that `cluster_stream()` takes."""

import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from corrclust_spark import InputError, cluster_stream
from tests import reference
from tests.support import stream


def test_pandas_gives_pandas_and_a_reader_is_read_once():
    frame = pd.DataFrame({"src": [1.0, 2.0, None], "dst": [2, "x", 3], "other": [{}, 1, "a"]})
    result = cluster_stream(frame, skip_bad_rows=True)
    assert dict(result.labels.to_numpy()) == reference.r_pivot([("1", "2"), ("2", "x")])
    assert result.summary().skipped_rows == 1
    reader = pa.table({"src": [1, 2], "dst": [2, 3]}).to_reader(1)
    assert cluster_stream(reader, memory=1).summary().edges == 2
    with pytest.raises(InputError, match="must be an Arrow table, a pandas"):
        cluster_stream("pairs.csv")


def test_a_named_pandas_index_counts_as_columns():
    counts = pd.DataFrame({"src": [1], "dst": [2], "count": [7], "year": [9]})
    assert set(cluster_stream(counts.set_index(["src", "dst"])).labels["id"]) == {1, 2}


def test_a_misspelt_keyword_is_refused():
    with pytest.raises(TypeError, match="treshold"):
        stream([(1, 2)], treshold=0.5)


def test_options_may_be_numpy_numbers():
    pairs = pa.table({"src": [1], "dst": [2], "score": [0.75]})
    summary = cluster_stream(pairs, threshold=np.float32(0.5), seed=np.int8(1)).summary()
    assert json.loads(summary.to_json())["settings"]["options"]["threshold"] == 0.5
