"""How well `CorrelationClustering` finds known classes from 100 answers."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.datasets import load_digits, load_wine, make_blobs
from sklearn.metrics import adjusted_rand_score
from sklearn.preprocessing import scale

from benchmarks.bench import Bench, Row
from corrclust_spark import CorrelationClustering


def _near_duplicates(count: int = 400) -> tuple[Any, Any]:
    """Invent embeddings: noisy copies of documents, which are themselves close within a topic."""
    random = np.random.default_rng(0)
    document = np.repeat(np.arange(count), np.minimum(random.zipf(2, count), 60))
    topics = random.normal(size=(20, 64))[random.integers(0, 20, count)]
    centres = topics + 0.7 * random.normal(size=(count, 64))
    spread = random.uniform(0.2, 0.6, count)[document, None]
    return centres[document] + spread * random.normal(size=(len(document), 64)), document


def _index(vectors: Any, classes: Any, metric: str, seed: int) -> float:
    model = CorrelationClustering(budget=100, metric=metric, random_state=seed)
    labels = model.fit_predict(vectors, judge=lambda i, j: classes[i] == classes[j])
    return float(adjusted_rand_score(classes, labels))


def _rows() -> Iterator[Row]:
    wine, cultivars = load_wine(return_X_y=True)
    sets = {
        "digits": load_digits(return_X_y=True),
        "wine, scaled": (scale(wine), cultivars),
        "near-duplicates": _near_duplicates(),
        "blobs in 10 dimensions": make_blobs(1000, 10, centers=8, cluster_std=3, random_state=0),
        "blobs in a plane": make_blobs(600, 2, centers=5, cluster_std=0.7, random_state=3),
    }
    for name, (vectors, classes) in sets.items():
        cells = []
        for metric in ("cosine", "euclidean"):
            found = [_index(vectors, classes, metric, seed) for seed in range(10)]
            cells.append(f"{np.median(found):.2f} ({min(found):.2f} to {max(found):.2f})")
        yield [name, len(classes), len(set(classes)), *cells]


def run(bench: Bench) -> None:
    """Print the table."""
    header = ["", "rows", "classes", "cosine", "euclidean"]
    bench.table("Adjusted Rand index over ten seeds: the median, and the range", header, _rows())
