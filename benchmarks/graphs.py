"""The benchmark graphs, generated from a seed as Parquet files of shuffled rows."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

Ids = NDArray[np.int64]
FILES = 8


def planted(scale: float = 1, seed: int = 0) -> tuple[Ids, Ids]:
    """Like entity resolution: dense small groups and 5% stray pairs. 10.3M rows at scale 1."""
    return planted_with_groups(scale, seed)[:2]


def planted_with_groups(scale: float = 1, seed: int = 0) -> tuple[Ids, Ids, Ids]:
    """Do as `planted`, and also give the group of each vertex."""
    rng = np.random.default_rng(seed)
    sizes = np.minimum(rng.zipf(2.2, int(600_000 * scale)) + 1, 60)
    starts = np.cumsum(sizes) - sizes
    left, right = [], []
    for size in np.unique(sizes):
        first = starts[sizes == size][:, None]
        i, j = np.triu_indices(size, 1)
        kept = rng.random((len(first), len(i)), dtype=np.float32) < 0.85
        left.append((first + i)[kept])
        right.append((first + j)[kept])
    vertices, stray = int(sizes.sum()), sum(map(len, left)) // 20
    left.append(rng.integers(vertices, size=stray))
    right.append(rng.integers(vertices, size=stray))
    names = rng.permutation(vertices)
    groups = np.empty(vertices, np.int64)
    groups[names] = np.repeat(np.arange(len(sizes)), sizes)
    return names[np.concatenate(left)], names[np.concatenate(right)], groups


def rmat(scale: float = 1, seed: int = 0) -> tuple[Ids, Ids]:
    """Skewed degrees: R-MAT with quadrants 0.57, 0.19, 0.19, 0.05. 10M rows at scale 1."""
    rng = np.random.default_rng(seed)
    rows = int(10_000_000 * scale)
    src, dst = np.zeros(rows, np.int64), np.zeros(rows, np.int64)
    for _ in range(20 + round(np.log2(scale))):
        draw = rng.random(rows, dtype=np.float32)
        src = 2 * src + (draw >= 0.76)
        dst = 2 * dst + (((draw >= 0.57) & (draw < 0.76)) | (draw >= 0.95))
    return src, dst


def uniform(vertices: int, rows: int, seed: int = 0) -> tuple[Ids, Ids]:
    """Pairs drawn uniformly at random."""
    rng = np.random.default_rng(seed)
    return rng.integers(vertices, size=rows), rng.integers(vertices, size=rows)


def nearby(vertices: int, dimensions: int, degree: int, seed: int = 0) -> tuple[Ids, Ids]:
    """Dense, with no clear groups: the closest pairs of normal points, by noisy distances."""
    rng = np.random.default_rng(seed)
    points = rng.normal(size=(vertices, dimensions))
    src, dst = np.triu_indices(vertices, 1)
    distances = np.linalg.norm(points[src] - points[dst], axis=1) * rng.lognormal(0, 0.1, len(src))
    closest = np.argsort(distances)[: vertices * degree // 2]
    return src[closest], dst[closest]


def star(hub: int, leaves: int) -> tuple[Ids, Ids]:
    """Generate one hub and its neighbours 0 to leaves - 1."""
    return np.full(leaves, hub, np.int64), np.arange(leaves, dtype=np.int64)


def as_uuid(ids: Ids) -> pa.Array:
    """Give each integer a distinct 36-character id, shaped like a UUID."""
    odd = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F], np.uint64)
    raw = ((ids.astype(np.uint64)[:, None] + np.uint64(1)) * odd).view(np.uint8)
    digits = np.frombuffer(raw.tobytes().hex().encode(), np.uint8).reshape(-1, 32)
    dashed = np.ascontiguousarray(np.insert(digits, [8, 12, 16, 20], ord("-"), axis=1))
    return pa.array(dashed.view("S36").ravel()).cast(pa.string())


def stored(folder: Path, make: Callable[[], tuple[Ids, Ids]], text: bool = False) -> str:
    """Return the folder that holds the graph, generating it unless it is there and whole."""
    if not (folder / "_SUCCESS").exists():
        folder.mkdir(parents=True, exist_ok=True)
        src, dst = make()
        shuffled = np.random.default_rng(1).permutation(len(src))
        column = as_uuid if text else pa.array
        for part, rows in enumerate(np.array_split(shuffled, FILES)):
            table = pa.table({"src": column(src[rows]), "dst": column(dst[rows])})
            pq.write_table(table, folder / f"part-{part}.parquet")
        (folder / "_SUCCESS").touch()
    return str(folder)


def with_scores(source: str, name: str = "score", beta: tuple[int, int] = (5, 2)) -> str:
    """Return a copy of a stored graph with random scores. Of Beta(5, 2), 11% lie below 0.5."""
    folder, rng = Path(f"{source}-{name}"), np.random.default_rng(2)
    if not (folder / "_SUCCESS").exists():
        folder.mkdir(exist_ok=True)
        for part in sorted(Path(source).glob("*.parquet")):
            table = pq.read_table(part)
            pq.write_table(
                table.append_column(name, [rng.beta(*beta, len(table))]), folder / part.name
            )
        (folder / "_SUCCESS").touch()
    return str(folder)


def records_of(source: str) -> str:
    """Return a table with the `id` of each vertex of a stored graph, in as many files."""
    folder = Path(f"{source}-records")
    if not (folder / "_SUCCESS").exists():
        folder.mkdir(exist_ok=True)
        pairs = pq.read_table(source, columns=["src", "dst"])
        ids = pa.chunked_array([*pairs["src"].chunks, *pairs["dst"].chunks]).unique()
        for part, rows in enumerate(np.array_split(np.arange(len(ids)), FILES)):
            pq.write_table(pa.table({"id": ids.take(rows)}), folder / f"part-{part}.parquet")
        (folder / "_SUCCESS").touch()
    return str(folder)
