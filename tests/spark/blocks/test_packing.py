"""Packed rows come back whole, each at its address."""

import numpy as np
import pyarrow as pa
import pytest

from corrclust_spark.spark.blocks import packing
from corrclust_spark.spark.blocks.packing import Kind, Parcel, inboxes, pack, shard_of


def shuffled(batches):
    table = pa.Table.from_batches(batches)
    assert max(map(len, table["data"].to_pylist())) <= packing.PACK_BYTES
    return table.sort_by([("address", "ascending"), ("kind", "ascending")]).to_batches(7)


def test_narrow_and_wide_rows_arrive_at_the_shard_of_their_key(monkeypatch):
    monkeypatch.setattr(packing, "_CHUNK_ROWS", 100)
    rng = np.random.default_rng(0)
    narrow = rng.integers(-(2**31), 2**31, (3000, 3))
    parts = [narrow, narrow[:0], np.array([[2**31, 0, 0]]), rng.integers(-(2**63), 2**63, (900, 3))]
    batches = [batch for rows in parts for batch in pack(Parcel(Kind.EDGE, rows, by=rows[:, 1]), 5)]
    found = {inbox.address: inbox.whole(Kind.EDGE, 3) for inbox in inboxes(shuffled(batches))}
    assert all(all(shard_of(rows[:, 1], 5) == address) for address, rows in found.items())
    assert min(map(len, found.values())) > 600
    assert sorted(np.vstack([*found.values()]).tolist()) == sorted(np.vstack(parts).tolist())


def test_a_step_cannot_overlook_a_kind_of_row():
    rows = np.array([[1, 2]])
    batches = [*pack(Parcel(Kind.MEMBER, rows, to=-3), 1), *pack(Parcel(Kind.EDGE, rows, to=-3), 1)]
    with pytest.raises(AssertionError, match="went unread"):
        next(inboxes(shuffled(batches))).whole(Kind.EDGE, 2)
