"""The benchmark's tables of keys, generated from a seed as Parquet files of shuffled rows.

At scale 1 each has 20M rows [id, band, hash] of 4M records, and one bucket of a million.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.graphs import FILES, Ids

RECORDS, BANDS = 4_000_000, 5
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)
# Gives, band by band, the number of each record's bucket.
Bands = Callable[[int, np.random.Generator], Iterator[Ids]]


def _groups(records: int, exponent: float, most: int, rng: np.random.Generator) -> Ids:
    """Put the records at random into groups of min(Zipf(exponent), most)."""
    sizes = np.minimum(rng.zipf(exponent, records), most)
    sizes = sizes[: np.searchsorted(np.cumsum(sizes), records) + 1]
    return rng.permutation(np.repeat(np.arange(len(sizes)), sizes)[:records])


def duplicates(records: int, rng: np.random.Generator) -> Iterator[Ids]:
    """Like MinHash: a record has its group's key with the chance 0.7, and mostly else its own.

    With 0.02 it has a common one, drawn log-uniformly from a tenth as many as there are records.
    """
    groups = _groups(records, 2.2, 10_000, rng)
    for _ in range(BANDS):
        draw, common = rng.random(records), (records / 10) ** rng.random(records)
        other = np.where(draw < 0.72, 3 * common.astype(np.int64) + 1, 3 * np.arange(records) + 2)
        yield np.where(draw < 0.7, 3 * groups, other)


def tangled(records: int, rng: np.random.Generator) -> Iterator[Ids]:
    """With no groups to find: each band has buckets of its own, of records drawn at random."""
    return (_groups(records, 2.2, 10_000, rng) for _ in range(BANDS))


def stored_keys(folder: Path, bands: Bands, scale: float = 1) -> str:
    """Return the folder that holds a table, generating it unless it is there and whole."""
    if not (folder / "_SUCCESS").exists():
        folder.mkdir(parents=True, exist_ok=True)
        rng, records = np.random.default_rng(0), int(RECORDS * scale)
        buckets = np.concatenate(list(bands(records, rng)))
        buckets[:records:4] = -1  # A quarter of the records have a placeholder in the first band.
        files = np.array_split(rng.permutation(len(buckets)), FILES * max(1, round(scale)))
        for part, rows in enumerate(files):
            band, ids = np.divmod(rows, records)
            hashes = ((buckets[rows] + 1) * BANDS + band).astype(np.uint64) * _SCRAMBLE
            table = {"id": ids, "band": band.astype(np.int32), "hash": hashes.view(np.int64)}
            pq.write_table(pa.table(table), folder / f"part-{part}.parquet")
        (folder / "_SUCCESS").touch()
    return str(folder)
