"""Rows merge by their keys, whatever the chunks."""

from collections import defaultdict

import numpy as np
import pytest

from corrclust_spark.kernels import row_sums


@pytest.mark.parametrize("keys", [1, 2])
@pytest.mark.parametrize("merge", [sum, max])
def test_rows_merge_as_in_a_dictionary(keys, merge, monkeypatch):
    monkeypatch.setattr(row_sums, "_WAITING_ROWS", 50)
    rng = np.random.default_rng(keys)
    rows = rng.integers(-9, 9, (2000, 4))
    rows[:, :keys] = rng.choice(
        [-(2**63), 2**63 - 1, 0, -1, *(i << 32 for i in range(9))], (2000, keys)
    )
    groups = defaultdict(list)
    for row in rows.tolist():
        groups[tuple(row[:keys])].append(row[keys:])
    expected = [[*key, *map(merge, zip(*rest, strict=True))] for key, rest in groups.items()]
    merged = row_sums.merge_rows(np.array_split(rows, 30), 4, keys, greatest=merge is max)
    assert sorted(merged.tolist()) == sorted(expected)
    assert row_sums.merge_rows([], 4, keys).shape == (0, 4)
