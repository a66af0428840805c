"""Python's steps on the executors."""

from types import SimpleNamespace

import numpy as np
import pyarrow as pa

from corrclust_spark.spark.blocks.packing import Kind, unpack
from corrclust_spark.spark.blocks.shards import SHARD_ROWS, Shards


def test_a_task_sends_nothing_until_it_has_read_all_so_its_socket_cannot_fill_both_ways():
    keys = np.arange(SHARD_ROWS)
    unread = iter([pa.record_batch({"key": part}) for part in np.split(keys, 8)])
    table = SimpleNamespace(mapInArrow=lambda task, schema: task(unread))
    sent = Shards(1, 1).pack(table, Kind.EDGE)
    first = next(sent)
    assert next(unread, None) is None
    arrived = np.concatenate([chunk.values[:, 0] for chunk in unpack([first, *sent])])
    assert np.array_equal(arrived, keys)
