"""The benchmark's table of keys, generated from a seed as Parquet files of shuffled rows."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.graphs import FILES

RECORDS, BANDS = 4_000_000, 5
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)


def stored_keys(folder: Path, scale: float = 1, seed: int = 0) -> str:
    """Return a folder of [id, band, hash], 20M rows at scale 1. Generate it unless it is there.

    Records come in groups of min(Zipf(2.2), 10,000). In each band a record has its group's hash
    with the chance 0.7, a common one with 0.02, and else its own. A common hash is drawn
    log-uniformly from a tenth as many as there are records. A quarter of the records have a
    placeholder in the first band.
    """
    if (folder / "_SUCCESS").exists():
        return str(folder)
    folder.mkdir(parents=True, exist_ok=True)
    rng, records = np.random.default_rng(seed), int(RECORDS * scale)
    sizes = np.minimum(rng.zipf(2.2, records), 10_000)
    sizes = sizes[: np.searchsorted(np.cumsum(sizes), records) + 1]
    groups = rng.permutation(np.repeat(np.arange(len(sizes)), sizes)[:records])
    files = FILES * max(1, round(scale))
    for part, own in enumerate(np.array_split(rng.permutation(records), files)):
        ids, bands = np.repeat(own, BANDS), np.tile(np.arange(BANDS, dtype=np.int32), len(own))
        draw = rng.random(len(ids))
        common = ((records / 10) ** rng.random(len(ids))).astype(np.int64)
        keys = np.where(
            draw < 0.7, 3 * groups[ids], np.where(draw < 0.72, 3 * common + 1, 3 * ids + 2)
        )
        hashes = ((keys * BANDS + bands + 1).astype(np.uint64) * _SCRAMBLE).view(np.int64)
        hashes[(bands == 0) & (ids % 4 == 0)] = 0
        table = pa.table({"id": ids, "band": bands, "hash": hashes})
        pq.write_table(table.take(rng.permutation(len(ids))), folder / f"part-{part}.parquet")
    (folder / "_SUCCESS").touch()
    return str(folder)
