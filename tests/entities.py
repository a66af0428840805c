"""Invented records with known entities and scored pairs, for the tests of the model."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from corrclust_spark import cluster_stream, tune_stream

# Each of its inputs matters, and the scores run from 0 to 1.
MODEL = {
    "version": 1,
    "reads": "scores",
    "column": "score",
    "keys": [],
    "span": [0.0, 1.0],
    "scores": [0.0, 1.0],
    "levels": [0.0, 1.0],
    "coefficients": [-4, 3, 1, -0.2, 0.5, -0.4, -1, 2, -1, 4, 2, -1.5, 0.5],
    "cutoff": 0.4,
    "penalty": 0.05,
}


@dataclass(frozen=True)
class Entities:
    pairs: pa.Table
    entity: dict

    @classmethod
    def of(cls, seed, count=150):
        """Each record is paired with its 8 nearest. Some entities are tight and others loose, so
        that no one threshold suits them all."""
        random = np.random.default_rng(seed)
        entity = np.repeat(np.arange(count), random.integers(1, 7, count))
        spread = random.uniform(0.3, 2, count)[entity, None]
        points = random.normal(size=(count, 12))[entity] + 0.3 * random.normal(
            size=(len(entity), 12)
        )
        points *= spread
        distances = np.linalg.norm(points[:, None] - points, axis=2)
        src = np.repeat(np.arange(len(entity)), 8)
        dst = np.argsort(distances, axis=1)[:, 1:9].ravel()
        pairs = pa.table({"src": src, "dst": dst, "score": np.exp(-distances[src, dst] / 3)})
        return cls(pairs, dict(enumerate(entity.tolist())))

    def as_text(self):
        ends = {end: [f"r{own}" for own in self.pairs[end].to_pylist()] for end in ("src", "dst")}
        pairs = pa.table(self.pairs.to_pydict() | ends)
        return Entities(pairs, {f"r{own}": entity for own, entity in self.entity.items()})

    def rescored(self, name, change):
        ends = self.pairs.select(["src", "dst"])
        scores = name and pa.array(change(self.pairs["score"].to_numpy()))
        return replace(self, pairs=ends.append_column(name, scores) if name else ends)

    def judge(self, src, dst):
        return self.entity[src] == self.entity[dst]

    def tune(self, budget=50, **options):
        return tune_stream(self.pairs, judge=self.judge, budget=budget, **options)

    def labels(self, **options):
        found = cluster_stream(self.pairs, **options).labels
        return dict(zip(*found.to_pydict().values(), strict=True))

    def f1(self, **options):
        labels = self.labels(**options)
        both = [(own, self.entity[record]) for record, own in labels.items()]
        right, found, true = (
            sum(n * (n - 1) for n in Counter(own).values())
            for own in (both, labels.values(), self.entity.values())
        )
        return 2 * right / (found + true)
